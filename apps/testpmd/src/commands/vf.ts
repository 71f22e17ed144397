// A PF's control of its VFs. DPDK has these for ixgbe, i40e and bnxt, and each has its own lines for a failure.
import { BurstlineError, custom, uint } from "@burstline/config";
import type { Port, VfSettings, Vfs } from "@burstline/ethdev";
import { showVfStats } from "../display/port-stats.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { choice, macAddress, onOff, port } from "../shell/tokens.ts";
import { type Failure, failingAs } from "./failure.ts";
import { toggled } from "./port-config.ts";

const command = section("ports");
const display = section("display");

const vf = value("vf_id", uint({ max: 0xffff }));
const vlanId = value("vlan_id", uint({ max: 0xffff }));
const megabits = value("Mbit/s", uint({ max: 2 ** 32 - 1 }));
const MASK_BITS = 64;
const mask = (label: string) =>
  value(
    label,
    custom({
      expects: `a mask of ${MASK_BITS} bits, such as 5 or 0x5`,
      parse: (text) =>
        /^(0x[\da-f]{1,16}|\d{1,20})$/i.test(text) && BigInt(text) >> BigInt(MASK_BITS) === 0n
          ? BigInt(text)
          : undefined,
    }),
  );
const percentages = value(
  "(bw1,bw2,...)",
  custom({
    expects: "percentages, such as (40,60)",
    parse: (text) => (/^\(?\d{1,3}(,\d{1,3}){0,7}\)?$/.test(text) ? text.match(/\d+/g)?.map(Number) : undefined),
  }),
);

type Line = (failure: Failure) => string;

const usualLine =
  (invalid: string, unsupported = "function not implemented"): Line =>
  ({ code, strerror }) =>
    ({ EINVAL: `invalid ${invalid}`, ENOTSUP: unsupported })[code] ?? `programming error: (${strerror})`;

function cannot(why: string): never {
  throw new BurstlineError("ENOTSUP", why);
}

function withVfs<T>(context: Context, one: Port, line: Line, work: (vfs: Vfs) => Promise<T>): Promise<T> {
  return failingAs(context, line, () =>
    work(one.vfs ?? cannot(`Port ${one.id}: control of VFs is not supported by this port (${one.driverName})`)),
  );
}

/** For what is always on. */
async function keepOn(vfs: Vfs, id: number, on: boolean, why: string): Promise<void> {
  await vfs.settings(id);
  if (!on) cannot(why);
}

const BROADCASTS = "A VF always gets broadcasts: its PF's driver has no switch for that";
const BY_CLASS = "Its PF's driver limits a VF as a whole. For each class, use the DCF's tm hierarchy";
const DROPS = "No card here has a switch for dropping at a full queue";

type Flag = { [Name in keyof VfSettings]: VfSettings[Name] extends boolean ? Name : never }[keyof VfSettings];

function flagCommand(words: string, flag: Flag, help: string): Command {
  return command([`set vf ${words}`, port, vf, onOff], help, (context, one, id, on) => {
    const invalid = flag === "promiscuous" || flag === "allMulticast" ? `vf_id ${id}` : `vf_id ${id} or is_on ${+on}`;
    return withVfs(context, one, usualLine(invalid), (vfs) => vfs.set(id, { [flag]: on }));
  });
}

function setVlanFilter(context: Context, add: boolean, vlan: number, one: Port, chosen: bigint): Promise<void> {
  const ids = Array.from({ length: MASK_BITS }, (_, id) => id).filter((id) => (chosen >> BigInt(id)) & 1n);
  const line = usualLine(`vlan_id ${vlan} or vf_mask ${chosen}`, "function not implemented or supported");
  return withVfs(context, one, line, async (vfs) => {
    if (ids.length === 0) throw new BurstlineError("EINVAL", "vf_mask names no VF");
    const before = await Promise.all(ids.map((id) => vfs.settings(id)));
    for (const [index, id] of ids.entries()) await vfs.set(id, { vlanIds: toggled(before[index].vlanIds, vlan, add) });
  });
}

/** DPDK prints two lines if it fails. */
function setRate(context: Context, one: Port, id: number, maxTxRate: number, queues: bigint): Promise<void> {
  const first: Line = ({ diag }) => `set_vf_rate_limit for port_id=${one.id} failed diag=${diag}`;
  const second: Line = ({ strerror }) => `vf_rate_limit_cmd error: (${strerror})`;
  return failingAs(context, second, () =>
    withVfs(context, one, first, async (vfs) => {
      if (queues === 0n) throw new BurstlineError("EINVAL", "queue_mask names no queue");
      await vfs.set(id, { maxTxRate });
      context.output.warn(`testpmd: queue_mask has no effect: the limit is on all of VF ${id}'s queues together`);
    }),
  );
}

const RX_MODES = {
  AUPE: (vfs, id, on) => keepOn(vfs, id, on, "A VF always gets untagged frames, unless it is in a port VLAN"),
  ROPE: async (vfs, id, on) => keepOn(vfs, id, !on, "The card has no unicast hash table: use set vf promisc"),
  BAM: (vfs, id, on) => keepOn(vfs, id, on, BROADCASTS),
  MPE: (vfs, id, allMulticast) => vfs.set(id, { allMulticast }),
} satisfies Record<string, (vfs: Vfs, id: number, on: boolean) => Promise<void>>;

export const vfCommands: Command[] = [
  command(["set vf mac addr", port, vf, macAddress], "Give a VF its address", (context, one, id, mac) =>
    withVfs(context, one, usualLine(`vf_id ${id} or mac_addr`), (vfs) => vfs.set(id, { macAddress: mac })),
  ),
  command(
    ["mac_addr add port", port, "vf", vf, macAddress],
    "Have a VF receive for another address",
    (context, one, id, mac) =>
      withVfs(
        context,
        one,
        ({ strerror }) => `vf_mac_addr_cmd error: (${strerror})`,
        async (vfs) => {
          const { extraMacAddresses } = await vfs.settings(id);
          await vfs.set(id, { extraMacAddresses: toggled(extraMacAddresses, mac, true) });
        },
      ),
  ),
  flagCommand("mac antispoof", "macAntiSpoof", "Let a VF send only from its own addresses"),
  flagCommand("vlan antispoof", "vlanAntiSpoof", "Let a VF send only in its own VLANs"),
  flagCommand("vlan stripq", "vlanStrip", "Strip the tag from what a VF receives"),
  flagCommand("vlan tag", "vlanTagging", "Let a VF send frames with tags of its own"),
  flagCommand("promisc", "promiscuous", "Give a VF every unicast frame from the wire"),
  flagCommand("allmulti", "allMulticast", "Give a VF every multicast frame"),
  command(
    ["set vf vlan insert", port, vf, vlanId],
    "Put a VF in a VLAN, or with 0 take it out",
    (context, one, id, portVlan) =>
      withVfs(context, one, usualLine(`vf_id ${id} or vlan_id ${portVlan}`), (vfs) => vfs.set(id, { portVlan })),
  ),
  command(
    ["rx_vlan", choice({ add: true, rm: false }), vlanId, "port", port, "vf", mask("vf_mask")],
    "Let a VLAN through to some VFs, or no longer",
    setVlanFilter,
  ),
  command(
    ["set vf broadcast", port, vf, onOff],
    "Give a VF broadcasts. It cannot be turned off",
    (context, one, id, on) =>
      withVfs(context, one, usualLine(`vf_id ${id} or is_on ${+on}`), (vfs) => keepOn(vfs, id, on, BROADCASTS)),
  ),
  command(
    ["set port", port, "vf", vf, "rxmode", choice(RX_MODES), onOff],
    "Give a VF all multicast (MPE). Untagged frames (AUPE) and broadcasts (BAM) are always on",
    (context, one, id, mode, on) =>
      withVfs(
        context,
        one,
        ({ diag }) => `bad VF receive mode parameter, return code = ${diag}`,
        (vfs) => mode(vfs, id, on),
      ),
  ),
  command(
    ["set port", port, "vf", vf, choice({ rx: "rx", tx: "tx" }), onOff],
    "Let a VF receive or send. It cannot be turned off",
    (context, one, id, side, on) =>
      withVfs(
        context,
        one,
        ({ diag }) => `rte_pmd_ixgbe_set_vf_${side} for port_id=${one.id} failed diag=${diag}`,
        (vfs) => keepOn(vfs, id, on, "Only a VF's own driver stops its queues"),
      ),
  ),
  command(
    ["set vf tx max-bandwidth", port, vf, megabits],
    "Limit what a VF sends, or with 0 no longer",
    (context, one, id, maxTxRate) =>
      withVfs(context, one, usualLine(`vf_id ${id} or bandwidth ${maxTxRate}`), (vfs) => vfs.set(id, { maxTxRate })),
  ),
  command(
    ["set port", port, "vf", vf, "rate", megabits, "queue_mask", mask("mask")],
    "Limit what all of a VF's queues send together",
    setRate,
  ),
  command(
    ["set vf tc tx max-bandwidth", port, vf, value("tc_no", uint({ max: 0xff })), megabits],
    "Limit what a VF sends. It takes only class 0, which stands for the whole VF",
    (context, one, id, trafficClass, maxTxRate) =>
      withVfs(context, one, usualLine(`vf_id ${id}, tc_no ${trafficClass} or bandwidth ${maxTxRate}`), async (vfs) => {
        if (trafficClass !== 0) cannot(BY_CLASS);
        await vfs.set(id, { maxTxRate });
      }),
  ),
  command(
    ["set vf tc tx min-bandwidth", port, vf, percentages],
    "Share a VF's rate among its classes. It takes only 100, all for class 0",
    (context, one, id, shares) =>
      withVfs(context, one, usualLine(`vf_id ${id} or bandwidth`), async (vfs) => {
        if (shares.reduce((sum, share) => sum + share) !== 100)
          throw new BurstlineError("EINVAL", "The shares must add up to 100");
        await keepOn(vfs, id, shares.length === 1, BY_CLASS);
      }),
  ),
  command(
    ["set tx loopback", port, onOff],
    "Switch frames between a card's functions, or send all to the wire",
    (context, one, on) => withVfs(context, one, usualLine(`is_on ${+on}`), (vfs) => vfs.setTxLoopback(on)),
  ),
  command(["set vf split drop", port, vf, onOff], "Refused: only ixgbe has it", (context, one) =>
    failingAs(
      context,
      () => `not supported on port ${one.id}`,
      () => cannot(DROPS),
    ),
  ),
  command(["set all queues drop", port, onOff], "Refused: only ixgbe and bnxt have it", (context) =>
    failingAs(
      context,
      () => "function not implemented",
      () => cannot(DROPS),
    ),
  ),
  display(
    ["show vf stats", port, vf],
    "Show what the card has counted for a VF",
    (context, one, id) =>
      withVfs(context, one, usualLine(`vf_id ${id}`), async (vfs) => ({
        port: one.id,
        vf: id,
        ...(await vfs.stats(id)),
      })),
    showVfStats,
  ),
  display(["clear vf stats", port, vf], "Count from zero for a VF", (context, one, id) =>
    withVfs(context, one, usualLine(`vf_id ${id}`), (vfs) => vfs.resetStats(id)),
  ),
];
