import { formatDefault, type Parameter } from "../arguments/parameter.ts";
import { type OptionTable, spell } from "./option.ts";

const PAGE_WIDTH = 100;
const HELP_COLUMN = 32;

function wrap(text: string, indent: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + 1 + word.length <= PAGE_WIDTH) lines[last] += ` ${word}`;
    else lines.push(" ".repeat(indent) + word);
  }
  return lines;
}

function names(key: string, short: string | undefined): string[] {
  return [...new Set([short ?? key, key])].map(spell);
}

function describe(key: string, option: Parameter): string[] {
  const { help = "", short, placeholder = "VALUE" } = option.settings;
  const value = option.takesValue === "optional" ? `[=${placeholder}]` : ` ${placeholder}`;
  const usage = `  ${names(key, short).join(", ")}${option.takesValue ? value : ""}`;
  const fallback = option.takesValue ? formatDefault(option) : undefined;
  const lines = wrap(fallback === undefined ? help : `${help} (default: ${fallback})`.trim(), HELP_COLUMN);
  if (usage.length + 2 > HELP_COLUMN) return [usage, ...lines.filter((line) => line.trim() !== "")];
  return [(usage + lines[0].slice(usage.length)).trimEnd(), ...lines.slice(1)];
}

/** One entry for each option that has an effect, then the names of the others. */
export function formatHelp(table: OptionTable): string {
  const lines: string[] = [];
  const withoutEffect: string[] = [];
  for (const [key, option] of Object.entries(table)) {
    if ("ignored" in option) withoutEffect.push(names(key, option.settings.short).join("/"));
    else lines.push(...describe(key, option));
  }
  if (withoutEffect.length > 0)
    lines.push("", ...wrap(`Accepted, with no effect here: ${withoutEffect.join(", ")}`, 2));
  return lines.join("\n");
}
