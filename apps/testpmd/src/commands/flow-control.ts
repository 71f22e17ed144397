import { uint } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { lines } from "../display/format.ts";
import { type Command, type Context, section, type Token, value } from "../shell/grammar.ts";
import { onOff, port } from "../shell/tokens.ts";

const command = section("ports");

interface Pauses {
  /** It obeys pause frames. */
  readonly rx: boolean;
  /** It sends them. */
  readonly tx: boolean;
}

const level = (label: string): Token<number> => value(label, uint({ max: 0xffff_ffff }));
const half = (label: string): Token<number> => value(label, uint({ max: 0xffff }));

/** What DPDK lets one ask for, and the port decides for itself. */
const FIXED = {
  high_water: level("high_water"),
  low_water: level("low_water"),
  pause_time: half("pause_time"),
  send_xon: half("send_xon"),
  mac_ctrl_frame_fwd: onOff,
  autoneg: onOff,
};

function pausesOf({ settings: { flowControl } }: Port): Pauses {
  return { rx: flowControl === "rx" || flowControl === "full", tx: flowControl === "tx" || flowControl === "full" };
}

function setPauses(one: Port, changes: Partial<Pauses>): Promise<void> {
  const { rx, tx } = { ...pausesOf(one), ...changes };
  const modes = rx ? (["rx", "full"] as const) : (["none", "tx"] as const);
  return one.set({ flowControl: modes[Number(tx)] });
}

function sayFixed({ output }: Context, one: Port, names: readonly string[]): void {
  const [verb, them] = names.length === 1 ? ["has", "it"] : ["have", "them"];
  output.warn(`testpmd: ${names.join(", ")} ${verb} no effect: port ${one.id} chooses ${them} itself`);
}

const BORDER = "*".repeat(21);
const word = (on: boolean): string => (on ? "on" : "off");

export const flowControlCommands: Command[] = [
  command(["set flow_ctrl rx", onOff, port], "Obey pause frames", (_, rx, one) => setPauses(one, { rx })),
  command(["set flow_ctrl tx", onOff, port], "Send pause frames", (_, tx, one) => setPauses(one, { tx })),
  command(
    [
      "set flow_ctrl rx",
      onOff,
      "tx",
      onOff,
      FIXED.high_water,
      FIXED.low_water,
      FIXED.pause_time,
      FIXED.send_xon,
      "mac_ctrl_frame_fwd",
      onOff,
      "autoneg",
      onOff,
      port,
    ],
    "Set both ways of flow control. The other fields have no effect",
    async (context, rx, tx, _high, _low, _time, _xon, _forward, _autoneg, one) => {
      await setPauses(one, { rx, tx });
      sayFixed(context, one, Object.keys(FIXED));
    },
  ),
  ...Object.entries<Token<unknown>>(FIXED).map(([name, token]) =>
    command([`set flow_ctrl ${name}`, token, port], "Has no effect", (context, _, one) =>
      sayFixed(context, one, [name]),
    ),
  ),
  section("display")(
    ["show port", port, "flow_ctrl"],
    "Show a port's flow control",
    (_, one) => ({ port: one.id, ...pausesOf(one), autoneg: one.link.autonegotiated }),
    ({ port: id, rx, tx, autoneg }) =>
      lines(
        `\n${BORDER} Flow control infos for port ${String(id).padEnd(2)} ${BORDER}`,
        "FC mode:",
        `   Rx pause: ${word(rx)}`,
        `   Tx pause: ${word(tx)}`,
        `Autoneg: ${word(autoneg)}`,
        ["Pause time", "High waterline", "Low waterline", "Send XON"].map((name) => `${name}: the port's own choice`),
        "Forward MAC control frames: off",
        `\n${BORDER}**************   End  ***********${BORDER}`,
      ),
  ),
];
