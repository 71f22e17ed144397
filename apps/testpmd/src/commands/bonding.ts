import { BurstlineError, uint } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { Port } from "@burstline/ethdev";
import type { Bond, BondStatus, XmitPolicy } from "@burstline/pmd-bonding";
import { type BondReport, showBond } from "../display/bonding.ts";
import { rewording } from "../rewording.ts";
import { type Command, type Context, section, type Token, value } from "../shell/grammar.ts";
import { choice, macAddress, port } from "../shell/tokens.ts";
import { requireIdle } from "./guards.ts";

const command = section("ports");

/** DPDK renamed its words in release 23.11. */
const OLD_WORDS = { member: "slave", bonding: "bonded", main: "master" };
const NEW_WORDS = { member: "member", bonding: "bonding", main: "main" };
type Words = typeof OLD_WORDS;

/** A script that builds a bond in the new words reads its configuration in them. */
const builtInNewWords = new WeakSet<Port>();

const member: Token<Port> = { ...port, label: "member_id" };
const modeNumber = value("mode", uint({ max: 255 }));
const policy = choice<XmitPolicy>({ l2: "l2", l23: "l23", l34: "l34" });

const loadDriver = () => loadLazily("the driver net_bonding", () => import("@burstline/pmd-bonding"));

/** If the work fails, DPDK's line for that comes first, and then the reason. */
const orFail = <T>(line: string, work: () => Promise<T>): Promise<T> =>
  rewording((cause) => new BurstlineError(cause.code, `${line}\n  ${cause.message.trim()}`, { cause }), work);

export function onBond<T>(one: Port, line: string, work: (bond: Bond) => T | Promise<T>): Promise<T> {
  return orFail(line, async () => {
    const bond = (await loadDriver()).bondOf(one);
    if (bond) return work(bond);
    throw new BurstlineError("EINVAL", `Port ${one.id} is not a bond: its driver is ${one.driverName}`);
  });
}

/** For the commands that name the bond last, while the others name it first. */
async function onLastBond(first: Port | undefined, one: Port, line: string, work: (bond: Bond) => Promise<void>) {
  const { bondOf } = await loadDriver();
  if (!first || !bondOf(first) || bondOf(one)) return onBond(one, line, work);
  const reason = `Port ${one.id} is not a bond, but port ${first.id} is: this command names the bond last`;
  throw new BurstlineError("EINVAL", `${line}\n  ${reason}`);
}

async function modeNumbered(number: number): Promise<BondStatus["mode"]> {
  const { BONDING_MODES } = await loadDriver();
  if (number < BONDING_MODES.length) return BONDING_MODES[number];
  const valid = BONDING_MODES.map((name, each) => `${each} (${name})`).join(", ");
  throw new BurstlineError("EINVAL", `There is no mode ${number}. Valid: ${valid}`);
}

async function create(context: Context, words: Words, mode: number, socket: number) {
  const { runtime, output } = context;
  requireIdle(context);
  let number = 0;
  while (runtime.registry.get(`net_bonding_testpmd_${number}`)) number++;
  const [made] = await orFail(`\t Failed to create ${words.bonding} device.`, async () => {
    const devargs = `net_bonding_testpmd_${number},mode=${await modeNumbered(mode)},socket_id=${socket}`;
    return runtime.attach(devargs, { start: false });
  });
  if (words === NEW_WORDS) builtInNewWords.add(made);
  output.print(`Created new ${words.bonding} device ${made.name} on (port ${made.id}).`);
  return { port: made.id, name: made.name };
}

function add({ forwarding }: Context, words: Words, joining: Port, one: Port): Promise<void> {
  const line = `\t Failed to add ${words.member} ${joining.id} to ${words.main} port = ${one.id}.`;
  return onLastBond(joining, one, line, async (bond) => {
    if (forwarding.uses(joining))
      throw new BurstlineError("EBUSY", `Please remove port ${joining.id} from forwarding configuration.`);
    await bond.add(joining);
    if (words === NEW_WORDS) builtInNewWords.add(one);
  });
}

async function remove({ runtime }: Context, words: Words, leaving: Port, one: Port): Promise<void> {
  const line = `\t Failed to remove ${words.member} ${leaving.id} from ${words.main} port = ${one.id}.`;
  const wasStarted = leaving.state === "started";
  await onLastBond(leaving, one, line, (bond) => bond.remove(leaving));
  // As in DPDK it stays started, so that the next `start` finds no port stopped.
  if (wasStarted) await runtime.startPorts([leaving]);
}

function setMode({ runtime }: Context, mode: number, one: Port): Promise<void> {
  const line = `\t Failed to set bonding mode for port = ${one.id}.`;
  return onLastBond(runtime.registry.get(mode), one, line, async (bond) => {
    if (one.state === "started")
      throw new BurstlineError("EBUSY", `Error: Can't set bonding mode when port ${one.id} is not stopped`);
    await bond.set({ mode: await modeNumbered(mode) });
  });
}

function setPolicy({ output }: Context, one: Port, xmitPolicy: XmitPolicy): Promise<void> {
  return onBond(one, `\t Failed to set bonding balance xmit policy for port = ${one.id}.`, async (bond) => {
    await bond.set({ xmitPolicy });
    const { mode } = bond.status();
    if (mode !== "balance" && mode !== "802.3ad") output.warn(`${one.name}: the policy has no effect in ${mode} mode`);
  });
}

function report(one: Port): Promise<BondReport> {
  return onBond(one, `\tFailed to get bonding mode for port = ${one.id}`, async (bond) => {
    const status = bond.status();
    const modeNumber = (await loadDriver()).BONDING_MODES.indexOf(status.mode);
    const newWords = builtInNewWords.has(one) || /(^|,)member=/.test(one.devargs.args);
    return { ...status, lacp: bond.lacp(), port: one.id, modeNumber, newWords };
  });
}

const inWords = (words: Words): Command[] => [
  command(
    [`create ${words.bonding} device`, modeNumber, value("socket", uint({ max: 255 }))],
    "Make a bond with no members",
    (context, mode, socket) => create(context, words, mode, socket),
  ),
  command([`add bonding ${words.member}`, member, port], "Put a port in a bond", (context, joining, one) =>
    add(context, words, joining, one),
  ),
  command([`remove bonding ${words.member}`, member, port], "Take a port out of a bond", (context, leaving, one) =>
    remove(context, words, leaving, one),
  ),
];

export const bondingCommands: Command[] = [
  ...inWords(OLD_WORDS),
  ...inWords(NEW_WORDS),
  command(
    ["set bonding mode", modeNumber, port],
    "0 is round-robin, 1 active-backup, 2 balance, 3 broadcast, 4 802.3ad, 5 TLB and 6 ALB",
    setMode,
  ),
  command(["set bonding primary", member, port], "Choose a bond's primary member", (_, primary, one) =>
    onLastBond(primary, one, `\t Failed to set primary slave for port = ${one.id}.`, (bond) => bond.set({ primary })),
  ),
  command(["set bonding mac_addr", port, macAddress], "Give a bond an address of its own", (_, one, address) =>
    onBond(one, "set_bond_mac_addr error: (Invalid argument)", () => one.set({ macAddress: address })),
  ),
  command(["set bonding balance_xmit_policy", port, policy], "Choose the headers that a bond hashes", setPolicy),
  command(
    ["set bonding mon_period", port, value("period_ms", uint({ max: 2 ** 31 - 1 }))],
    "How often a bond looks at its members' links, beside hearing their events",
    (_, one, monitorPeriod) =>
      onBond(one, `\t Failed to set the monitoring period for port = ${one.id}.`, (bond) =>
        bond.set({ monitorPeriod }),
      ),
  ),
  section("display")(["show bonding config", port], "A bond's mode and members", (_, one) => report(one), showBond),
];
