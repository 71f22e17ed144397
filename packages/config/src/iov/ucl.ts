// The part of UCL that iovctl.conf needs: sections of keys and values.
import { BurstlineError, type ErrorCode, quote } from "../errors.ts";
import { plainDashes } from "../typography.ts";

const MAX_CHARACTERS = 1 << 20;
const MAX_WORD = 4096;
const MAX_COMMENT_DEPTH = 32;

interface Entry {
  readonly name: string;
  readonly line: number;
  readonly value: string;
}

export interface Section {
  readonly name: string;
  readonly line: number;
  readonly entries: readonly Entry[];
}

const CLOSING_QUOTES: Readonly<Record<string, string>> = { '"': '"', "'": "'", "“": "”", "”": "”", "‘": "’", "’": "’" };
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };
const NAME = /(?:[^\s:=;,{}[\]#/]|\/(?!\*))+/y;
const WORD = /(?:[^\s;,{}[\]#/]|\/(?!\*))+/y;
/** A value without quotes may have spaces in it, but ends before what can only be the next key. */
const NEXT_WORD = /[ \t]+(?!["']?[a-z][\w-]*["']?[ \t]*[:=])(?:[^\s;,{}[\]#/]|\/(?!\*))+/iy;

class Reader {
  private readonly text: string;
  private readonly file: string;
  private at = 0;
  private line = 1;

  constructor(text: string, file: string) {
    this.text = text;
    this.file = file;
  }

  /** As in JSON, the whole file may be in braces. */
  sections(): Section[] {
    this.skip(/\s/);
    const sections = this.take("{") ? this.block("the file", () => this.section()) : [];
    while (this.skip(/[\s;,]/)) sections.push(this.section());
    return sections;
  }

  private section(): Section {
    const { line } = this;
    const name = this.name("a section, such as PF { ... }");
    this.skip(/[\s:=]/);
    if (!this.take("{")) {
      throw this.error(
        `${quote(name)} is outside any section: a section is PF, DEFAULT or VF-n, and then { ... }`,
        line,
      );
    }
    return { name, line, entries: this.block(quote(name), () => this.entry(name)) };
  }

  private block<T>(title: string, item: () => T): T[] {
    const { line } = this;
    const items: T[] = [];
    while (this.skip(/[\s;,]/)) {
      if (this.take("}")) return items;
      items.push(item());
    }
    throw this.error(`the { of ${title} is never closed with }`, line);
  }

  private entry(section: string): Entry {
    const { line } = this;
    const name = this.name("a parameter, such as num_vfs : 4");
    this.skip(/[^\S\n]/);
    if (this.take(":") || this.take("=")) this.skip(/[^\S\n]/);
    const value = this.quoted() ?? this.bareValue();
    if (value !== undefined) return { name, line, value };
    this.skip(/\s/);
    const next = this.text[this.at];
    if (next === "{")
      throw this.error(`sections do not nest: close ${quote(section)} with } before ${quote(name)}`, line);
    throw this.error(`${quote(name)} needs ${next === "[" ? "one value, not a list" : "a value on its line"}`, line);
  }

  private name(expected: string): string {
    const name = this.quoted() ?? this.match(NAME);
    if (name === undefined) throw this.error(`found ${quote(this.text[this.at])}, and expected ${expected}`);
    return plainDashes(this.limited(name));
  }

  private bareValue(): string | undefined {
    let value = this.match(WORD);
    if (value === undefined) return undefined;
    for (let more = this.match(NEXT_WORD); more !== undefined; more = this.match(NEXT_WORD))
      value = this.limited(value + more);
    return this.limited(value);
  }

  private quoted(): string | undefined {
    const closing = CLOSING_QUOTES[this.text[this.at]];
    if (closing === undefined) return undefined;
    let value = "";
    for (this.at++; !this.take(closing); value = this.limited(value)) {
      const escaped = this.take("\\");
      const character = this.text[this.at++];
      if (character === undefined || character === "\n")
        throw this.error(`the line ends before the closing ${closing}`);
      value += escaped ? this.unescape(character) : character;
    }
    return value;
  }

  private unescape(character: string): string {
    const code = character === "u" ? this.match(/[\da-f]{4}/iy) : undefined;
    return code === undefined ? (ESCAPES[character] ?? character) : String.fromCharCode(Number.parseInt(code, 16));
  }

  /** Passes over comments and these characters. False at the end of the file. */
  private skip(blank: RegExp): boolean {
    while (this.at < this.text.length) {
      if (this.take("/*")) this.skipComment();
      else if (blank.test(this.text[this.at])) this.step();
      else if (this.match(/#[^\n]*/y) === undefined) return true;
    }
    return false;
  }

  private skipComment(): void {
    const { line } = this;
    for (let depth = 1; depth > 0; ) {
      if (this.at === this.text.length) throw this.error("the comment is never closed: each /* needs its */", line);
      if (this.take("*/")) depth--;
      else if (this.take("/*")) depth++;
      else this.step();
      if (depth > MAX_COMMENT_DEPTH) throw this.error(`comments nest at most ${MAX_COMMENT_DEPTH} deep`, line, "E2BIG");
    }
  }

  private step(): void {
    if (this.text[this.at++] === "\n") this.line++;
  }

  private take(text: string): boolean {
    const found = this.text.startsWith(text, this.at);
    if (found) this.at += text.length;
    return found;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private limited(word: string): string {
    if (word.length <= MAX_WORD) return word;
    throw this.error(`a name or a value has at most ${MAX_WORD} characters`, this.line, "E2BIG");
  }

  private error(message: string, line = this.line, code: ErrorCode = "EINVAL"): BurstlineError {
    return new BurstlineError(code, `${this.file}:${line}: ${message}`);
  }
}

export function readSections(lines: readonly string[], file: string): Section[] {
  const text = lines.join("\n");
  if (text.length > MAX_CHARACTERS)
    throw new BurstlineError("E2BIG", `${file}: it has over ${MAX_CHARACTERS} characters`);
  return new Reader(text, file).sections();
}
