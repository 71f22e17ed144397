import type { LogLevel, LogRule } from "@burstline/config";
import { LOG_LEVELS, matchesLogType, printableMessage } from "@burstline/config/internal";
import { readDirectory, updateDirectory } from "../arena/directory.ts";
import { writeNow } from "../output/output.ts";

const DEFAULT_LEVEL = LOG_LEVELS.indexOf("notice") + 1;

/** This thread's, by name. */
const known = new Map<string, LogType>();

/** A named source of messages, such as `pmd.net.pcap`. They go to standard error, from any thread. */
export class LogType {
  readonly name: string;
  private readonly family: string;
  private rules: readonly LogRule[] | undefined;
  private level = DEFAULT_LEVEL;

  /** A rule for the `family` counts too, for a type that is one port's. */
  constructor(name: string, family = name) {
    this.name = name;
    this.family = family;
    known.set(name, this);
  }

  /** Cheap enough for the data path: ask before building a message there. */
  enabled(level: LogLevel): boolean {
    const { logRules } = readDirectory();
    if (logRules !== this.rules) this.follow(logRules);
    return LOG_LEVELS.indexOf(level) < this.level;
  }

  log(level: LogLevel, message: string): void {
    if (this.enabled(level)) writeNow("stderr", `${printableMessage(String(message))}\n`);
  }

  error(message: string): void {
    this.log("error", message);
  }

  warning(message: string): void {
    this.log("warning", message);
  }

  notice(message: string): void {
    this.log("notice", message);
  }

  info(message: string): void {
    this.log("info", message);
  }

  debug(message: string): void {
    this.log("debug", message);
  }

  private follow(rules: readonly LogRule[]): void {
    const applies = (rule: LogRule): boolean =>
      rule.pattern === undefined || matchesLogType(rule, this.name) || matchesLogType(rule, this.family);
    this.rules = rules;
    this.level = rules.findLast(applies)?.level ?? DEFAULT_LEVEL;
  }
}

/** Applies to every thread, and to log types that are made later. The last rule that matches a type decides. */
export function setLogLevel(rule: LogRule): void {
  updateDirectory((directory) => {
    const others = directory.logRules.filter(({ pattern, kind }) => pattern !== rule.pattern || kind !== rule.kind);
    directory.logRules = [...others, rule];
  });
}

/** The types whose code this thread has loaded, each with the most detailed level that it prints. */
export function logLevels(): { readonly name: string; readonly level: LogLevel | "disabled" }[] {
  return [...known.values()]
    .map((type) => ({ name: type.name, level: LOG_LEVELS.findLast((it) => type.enabled(it)) ?? ("disabled" as const) }))
    .sort((one, other) => one.name.localeCompare(other.name));
}
