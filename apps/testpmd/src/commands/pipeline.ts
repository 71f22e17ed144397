// The commands that the user's pipeline declares. They stand behind one word, so that none can hide one of testpmd's.
import type { CommandInfo } from "@burstline/graph";
import { showData } from "../display/data.ts";
import { lines } from "../display/format.ts";
import { type Command, section, type Token } from "../shell/grammar.ts";

const WORD = /(?:"[^"]*"|'[^']*'|\[[^[\]]*\]|\S)+/g;

const command = section("pipeline");

/** At a prompt, spaces part arguments as commas do. Quotes keep a space in a value. */
function withCommas(text: string): string {
  const words = (text.match(WORD) ?? []).map((word) => word.replace(/(?<=^|=)(["'])(.*)\1(?=,?$)/, "$2"));
  return words
    .map((word) => word.replace(/^,|,$/g, ""))
    .filter(Boolean)
    .join(",");
}

const name: Token<string> = {
  label: "command",
  read: (word) => () => word,
  complete: ({ runtime }) => runtime.commands().map((each) => each.name),
};

const args: Token<string> = {
  label: "key=value ...",
  greedy: true,
  read: (text) => () => withCommas(text),
  complete({ runtime }, partial, { line }) {
    const typed = line.split(/\s+/)[1].toLowerCase();
    const earlier = partial.slice(0, partial.lastIndexOf(",") + 1);
    const declared = runtime.commands().find((each) => each.name === typed)?.args ?? [];
    return declared.map(({ key }) => `${earlier}${key}=`);
  },
};

function describe({ name, help, args }: CommandInfo): string {
  const usage = args.map(({ key, required }) => (required ? `${key}=...` : `[${key}=...]`));
  const details = args.map(({ key, help, expects, default: fallback }) => {
    const about = [help, expects, fallback !== undefined && `default ${fallback}`].filter(Boolean);
    return `    ${key}: ${about.join("; ")}`;
  });
  return lines(["pipeline", name, ...usage].join(" "), `    ${help.replace(/\.?$/, ".")}`, details, "");
}

function showCommands(commands: CommandInfo[]): string {
  return commands.length === 0 ? "The forwarding engine declares no commands" : lines("", commands.map(describe));
}

export const pipelineCommands: Command[] = [
  command(
    ["pipeline"],
    "List the commands that your pipeline declares",
    ({ runtime }) => runtime.commands(),
    showCommands,
  ),
  command(
    ["help pipeline"],
    "List the commands that your pipeline declares",
    ({ runtime }) => runtime.commands(),
    showCommands,
  ),
  command(["pipeline", name], "Run one of them", ({ runtime }, word) => runtime.call(word), showData),
  command(
    ["pipeline", name, args],
    "Run one with arguments",
    ({ runtime }, word, text) => runtime.call(word, text),
    showData,
  ),
];
