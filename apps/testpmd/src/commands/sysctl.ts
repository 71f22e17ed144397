import { BurstlineError, quote, within } from "@burstline/config";
import { parseAssignment } from "@burstline/config/internal";
import { lines } from "../display/format.ts";
import { type Command, type Context, section } from "../shell/grammar.ts";
import { restOfLine } from "../shell/tokens.ts";
import { parseSysctlRequest } from "../sysctl/command-line.ts";
import { runDmesg } from "../sysctl/dmesg.ts";
import { runSysctl, type SysctlRow, warnOfNoEffect } from "../sysctl/run.ts";
import type { Testpmd } from "../testpmd.ts";

const command = section("ports");

/** Up to the next dot, so that the tree is walked one level at a time. */
function completeName({ runtime }: Testpmd, partial: string): string[] {
  return runtime.bus.sysctls
    .names("", "all")
    .map((name) => name.slice(0, name.indexOf(".", partial.length) + 1 || undefined));
}

/** With its quotes, which may be those of a value or of a file's name. */
const words = (label: string) => ({ ...restOfLine(label), read: (text: string) => () => text, complete: completeName });

async function variables({ runtime }: Context): Promise<Record<string, string>> {
  return Object.fromEntries(runtime.bus.sysctls.environment.list().map(({ name, value }) => [name, value]));
}

async function kenv(context: Context, text: string): Promise<string | undefined> {
  const { environment } = await context.runtime.bus.declareSysctls();
  if (!text.includes("=")) {
    const value = environment.get(text.toLowerCase())?.value;
    if (value === undefined) throw new BurstlineError("ENOENT", `unable to get ${quote(text)}: it is not set`);
    return value;
  }
  const assignment = parseAssignment(text);
  const foreign = environment.set([assignment]);
  const acts = environment.hasEffect(assignment.name);
  if (!acts) warnOfNoEffect([assignment], context.output);
  if (foreign.length > 0) return undefined;
  if (acts && context.runtime.bus.sysctls.names().some((name) => name.startsWith("dev.")))
    context.output.warn("It takes effect when a card is attached: see port detach and port attach");
  return `${assignment.name}=${quote(assignment.value)}`;
}

async function sysctl({ runtime, output }: Context, text: string): Promise<SysctlRow[]> {
  const before = runtime.ports;
  try {
    return await runSysctl(
      await runtime.bus.declareSysctls(),
      await parseSysctlRequest(text, runtime.ending),
      output,
      runtime.ending,
    );
  } finally {
    for (const { id } of before.filter(({ state }) => state === "closed")) output.print(`Port ${id} is closed`);
    for (const { id } of await runtime.adoptPorts())
      output.print(`Port ${id} is attached. Now total ports is ${runtime.ports.length}`);
  }
}

const dmesg = ({ runtime, output }: Context, text = ""): Promise<string[]> =>
  within("dmesg", () => runDmesg(runtime.bus.sysctls, text, output, runtime.ending));

export const sysctlCommands: Command[] = [
  command(
    ["sysctl", words("[-abdeNn] name[=value]... [> file]")],
    "Show or set a card's settings, by the names of FreeBSD's ice(4)",
    (context, text) => within("sysctl", () => sysctl(context, text)),
  ),
  command(["dmesg"], "Show the cards' firmware logs", (context) => dmesg(context), lines),
  command(
    ["dmesg", { ...words("[-bc] [> file]"), complete: () => [] }],
    "Save them for testpmd decode; -c also empties them",
    dmesg,
    lines,
  ),
  command(["kenv"], "The settings for cards that are attached from now on", variables, (all) =>
    lines(Object.entries(all).map(([name, value]) => `${name}=${quote(value)}`)),
  ),
  command(["kenv -u", words("name")], "Take one away", ({ runtime }, name) =>
    within("kenv", () => runtime.bus.sysctls.environment.unset(name.toLowerCase())),
  ),
  command(
    ["kenv", words("name[=value]")],
    "Show or set one",
    (context, text) => within("kenv", () => kenv(context, text)),
    (line) => line ?? "",
  ),
];
