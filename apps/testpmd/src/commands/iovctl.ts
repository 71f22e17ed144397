// FreeBSD's iovctl(8), for modelled cards.
import {
  BurstlineError,
  defineOptions,
  flag,
  type IovctlConf,
  type IovSchema,
  quote,
  readIovctlConf,
  text,
  within,
} from "@burstline/config";
import { splitWords } from "@burstline/config/internal";
import { readLinesAsync } from "@burstline/core";
import type { Sriov } from "@burstline/pci";
import { lines } from "../display/format.ts";
import { type Command, type Context, section, type Token } from "../shell/grammar.ts";
import type { Testpmd } from "../testpmd.ts";

const USAGE = "Usage: iovctl -C -f FILE [-n], iovctl -D [-d DEVICE | -f FILE] [-n], or iovctl -S [-d DEVICE | -f FILE]";

const command = section("ports");
const options = defineOptions(
  { C: flag({}), D: flag({}), S: flag({}), n: flag({}), f: text(), d: text() },
  { advice: USAGE },
);

interface Outcome {
  readonly data: object;
  readonly text?: string;
}

const misuse = (problem: string): BurstlineError => new BurstlineError("EINVAL", `${problem}. ${USAGE}`);
const pfsOf = ({ runtime }: Testpmd): Sriov[] => runtime.cards.flatMap(({ sriov }) => sriov ?? []);

/** With only one card, it need not be named. */
function findPf(testpmd: Testpmd, device: string | undefined): Sriov {
  const pfs = pfsOf(testpmd);
  if (pfs.length === 0)
    throw new BurstlineError(
      "ENODEV",
      "it needs a card of --emulate: a real card's VFs are made by the kernel's driver",
    );
  const found = pfs.find((pf) => (device === undefined ? pfs.length === 1 : pf.answersTo(device)));
  if (found) return found;
  const problem = device === undefined ? "name a PF with -d or -f" : `there is no PF named ${quote(device)}`;
  throw new BurstlineError("ENODEV", `${problem}. Valid: ${pfs.map((pf) => pf.device).join(", ")}, or its PCI address`);
}

const spelt = (value: unknown, type: string): string =>
  type === "unicast-mac" ? `${value}`.toLowerCase() : `${value}`;

function showSchema({ pf, vf }: IovSchema): string {
  const rows = (table: IovSchema["pf"]): string[] =>
    Object.entries(table).map(([name, { type, required, default: value }]) => {
      const otherwise = value === undefined ? "optional" : `default = ${spelt(value, type)}`;
      return `\t${name} : ${type} (${required ? "required" : otherwise})`;
    });
  return lines(
    "The following configuration parameters may be configured on the PF:",
    rows(pf),
    "\nThe following configuration parameters may be configured on a VF:",
    rows(vf),
  );
}

/** The parameters come out as an iovctl.conf with every default filled in. */
function showPlan(pf: Sriov, conf: IovctlConf): string {
  const { config, vfs } = pf.plan(conf);
  const block = (heading: string, table: IovSchema["pf"], values: object): string[] => [
    heading,
    ...Object.entries(values).flatMap(([name, value]) => {
      const plain = spelt(value, table[name].type);
      return value === undefined ? [] : `\t${name} : ${typeof value === "string" ? quote(plain) : plain};`;
    }),
    "}",
  ];
  return lines(
    `Would enable SR-IOV on device '${pf.device}'.`,
    "The following configuration parameters would be used:",
    block("PF {", pf.schema.pf, config.pf),
    vfs.flatMap(({ id, address }) => block(`VF-${id} { # ${address}`, pf.schema.vf, config.vfs[id])),
  );
}

async function create(pf: Sriov, conf: IovctlConf): Promise<Outcome> {
  await pf.create(conf);
  const vfs = pf.vfs.map(({ address }, id) => ({ id, address }));
  return {
    data: { device: pf.device, vfs },
    text: lines(vfs.map(({ id, address }) => `VF ${id} of ${pf.device} is at ${address}`)),
  };
}

/** The VFs' ports are closed before the next command, which may want their names. */
async function remove({ runtime }: Context, pf: Sriov): Promise<void> {
  const orphans = runtime.ports.filter(({ name }) => pf.vfs.some(({ address }) => address === name));
  await pf.delete();
  for (const port of orphans) await port.close();
}

async function iovctl(context: Context, words: string[]): Promise<Outcome> {
  const { values, rest } = options.parse(words);
  const { C, D, S, n: dryRun, f: file, d: device } = values;
  if (rest.length > 0) throw misuse(`unexpected word ${quote(rest[0])}`);
  if ([C, D, S].filter(Boolean).length !== 1) throw misuse("give one of -C, -D and -S");
  if (file !== undefined && device !== undefined) throw misuse("give -d or -f, not both");
  if (C && file === undefined) throw misuse("-C needs -f");
  if (S && dryRun) throw misuse("-n does not go with -S");
  const conf =
    file === undefined ? undefined : readIovctlConf(await readLinesAsync(file, context.runtime.ending), file);
  const pf = conf ? within(conf.devicePlace, () => findPf(context, conf.device)) : findPf(context, device);
  if (S) return { data: pf.schema, text: showSchema(pf.schema) };
  if (C && conf && !dryRun) return create(pf, conf);
  if (C && conf) return { data: { device: pf.device, ...pf.plan(conf).config }, text: showPlan(pf, conf) };
  const data = { device: pf.device, vfs: pf.vfs.map(({ address }, id) => ({ id, address })) };
  if (dryRun) return { data, text: `Would attempt to delete all VF children of '${pf.device}'` };
  await remove(context, pf);
  return { data };
}

const words: Token<string[]> = {
  label: "-C|-D|-S [-f file|-d device] [-n]",
  greedy: true,
  read: (line) => () => splitWords(line),
  complete: () => ["-C", "-D", "-S"],
};

export const iovctlCommands: Command[] = [
  command(
    ["iovctl", words],
    "Create (-C) or delete (-D) a modelled card's VFs, or show what iovctl.conf may set (-S). -n is a dry run",
    async (context, given) => {
      const { data, text } = await within("iovctl", () => iovctl(context, given));
      if (text) context.output.print(text);
      return data;
    },
  ),
];
