import { BurstlineError } from "@burstline/config";
import type { MeterProfile } from "@burstline/core";
import { METER_PARAMETERS } from "@burstline/core/internal";
import {
  type ColorProtocol,
  type Meter,
  MeterError,
  type MeterOptions,
  type Meters,
  type Port,
} from "@burstline/ethdev";
import {
  COLOR_PROTOCOLS,
  METER_COUNTERS,
  type MeterFault,
  nextFlowWords,
  type ParsedPolicy,
  readPolicy,
  resolvePolicy,
} from "@burstline/ethdev/internal";
import { showMeterCapabilities, showMeterStats, showProtocols } from "../display/meters.ts";
import { textOptions } from "../flow/text-options.ts";
import { rewording } from "../rewording.ts";
import { type Command, section, type Token } from "../shell/grammar.ts";
import { choice, port } from "../shell/tokens.ts";
import { flag, lowBits, unsigned } from "./c-numbers.ts";
import { input, tableFor, withPriority } from "./meter-colors.ts";

const command = section("traffic_management");

const PROTOCOLS = Object.keys(COLOR_PROTOCOLS) as ColorProtocol[];

/** testpmd's words for each `rte_mtr_error_type`, and its number. */
const CAUSES: Record<MeterFault, [string, number]> = {
  port: ["cause unspecified", 1],
  "profile-id": ["meter profile id", 2],
  profile: ["meter profile null", 3],
  "meter-id": ["meter id", 5],
  options: ["meter params null", 6],
  green: ["policer action(green)", 7],
  yellow: ["policer action(yellow)", 8],
  red: ["policer action(red)", 9],
  "policy-id": ["meter policy id", 13],
  policy: ["meter policy null", 14],
};

const meterId = unsigned("mtr_id");
const profileId = unsigned("profile_id");
const policyId = unsigned("policy_id");
const statsMask = lowBits("stats_mask");
const yesNo = choice({ yes: true, no: false });
const protocol = choice(Object.fromEntries(PROTOCOLS.map((name) => [name, name])));

const policy: Token<ParsedPolicy> = {
  label: "g_actions ACTION / ... / end y_actions ... / end r_actions ... / end",
  greedy: true,
  read(text) {
    const parsed = readPolicy(text);
    return () => parsed;
  },
  complete: (_testpmd, _partial, { own }) => nextFlowWords(own, readPolicy),
};

/** As in DPDK's manual, 0xffff is all of them. */
const countersIn = (mask: number) => METER_COUNTERS.filter((_, bit) => mask & (1 << bit));

function asComplaint(error: BurstlineError): BurstlineError {
  const fault = error instanceof MeterError ? error.fault : "port";
  const [cause, number] = CAUSES[fault];
  const line = (reason: string): string => `${cause}: ${reason} (error ${number})`;
  const lacksMeters = fault === "port" && error.code === "ENOTSUP";
  const text = lacksMeters ? `${line("Function not implemented")}\n  ${error.message}` : line(error.message);
  return new BurstlineError(error.code, text);
}

const on = <T>({ meters }: Port, action: (meters: Meters) => T | Promise<T>): Promise<T> =>
  rewording(asComplaint, () => action(meters));

const change = (one: Port, id: number, changes: (meter: Meter) => Partial<MeterOptions>): Promise<void> =>
  on(one, (meters) => meters.update(id, changes(meters.get(id))));

/** With the packet mode, and without it as before DPDK 21.05. */
function profileCommands(algorithm: MeterProfile["algorithm"], help: string): Command[] {
  const names = METER_PARAMETERS[algorithm];
  const parts = [`add port meter profile ${algorithm}`, port, profileId, ...names.map((name) => unsigned(name, 64))];
  const add = (_: unknown, ...values: unknown[]): Promise<void> => {
    const [one, id, ...rest] = values as [Port, number, ...unknown[]];
    const given = Object.fromEntries([...names, "packetMode"].map((name, index) => [name, rest[index]]));
    return on(one, (meters) => meters.addProfile(id, { algorithm, ...given } as MeterProfile));
  };
  return [
    command([...parts, flag("packet_mode")], `${help}. It counts bytes, or in packet mode packets`, add),
    command(parts, "Add a profile that counts bytes", add),
  ];
}

const tableCommand = (kind: "DSCP" | "VLAN", outer: ColorProtocol, index: string): Command =>
  command(
    [`set port meter ${kind.toLowerCase()} table`, port, meterId, tableFor(kind, outer)],
    `Have a meter take the input colour from ${index}. With no colours, all are green`,
    (_, one, id, { protocol, table }) =>
      change(one, id, ({ inputColors }) => ({
        inputColors: { ...inputColors, [protocol]: { ...inputColors[protocol], table } },
      })),
  );

function priorityOf({ id, inputColors }: Meter, wanted: ColorProtocol): { priority: number } {
  const priority = inputColors[wanted]?.priority;
  if (priority === undefined) throw new MeterError("ENOENT", "meter-id", `meter ${id} does not look at ${wanted}`);
  return { priority };
}

export const meterCommands: Command[] = [
  command(
    ["show port meter cap", port],
    "Show what a port's meters can do",
    (_, one) => on(one, (meters) => meters.capabilities),
    showMeterCapabilities,
  ),
  ...profileCommands("srtcm_rfc2697", "Add a profile with one rate and two burst sizes"),
  ...profileCommands("trtcm_rfc2698", "Add a profile with a committed rate and a peak rate"),
  ...profileCommands("trtcm_rfc4115", "Add a profile with a committed rate and an excess rate on top of it"),
  command(["del port meter profile", port, profileId], "Delete a meter profile", (_, one, id) =>
    on(one, (meters) => meters.deleteProfile(id)),
  ),
  command(
    ["add port meter policy", port, policyId, policy],
    "Say what becomes of green, yellow and red packets: drop, color, queue, rss, mark, flag or meter",
    (context, one, id, parsed) =>
      on(one, (meters) => meters.addPolicy(id, resolvePolicy(parsed, textOptions(context, one)))),
  ),
  command(["del port meter policy", port, policyId], "Delete a meter policy", (_, one, id) =>
    on(one, (meters) => meters.deletePolicy(id)),
  ),
  command(
    ["create port meter", port, meterId, profileId, policyId, yesNo, statsMask, flag("shared"), input],
    "Create a meter, enabled or not, for the flow action meter. Colours are g, y or r",
    (_, one, id, profile, policy, enabled, mask, shared, colors) =>
      on(one, (meters) =>
        meters.create(id, { profile, policy, enabled, counters: countersIn(mask), shared, ...colors }),
      ),
  ),
  command(["del port meter", port, meterId], "Delete a meter that no rule uses", (_, one, id) =>
    on(one, (meters) => meters.destroy(id)),
  ),
  command(["enable port meter", port, meterId], "Have a meter colour packets by their rate", (_, one, id) =>
    change(one, id, () => ({ enabled: true })),
  ),
  command(["disable port meter", port, meterId], "Let packets keep their input colour", (_, one, id) =>
    change(one, id, () => ({ enabled: false })),
  ),
  command(["set port meter profile", port, meterId, profileId], "Give a meter another profile", (_, one, id, profile) =>
    change(one, id, () => ({ profile })),
  ),
  tableCommand("DSCP", "outer_ip", "a packet's DSCP"),
  tableCommand("VLAN", "outer_vlan", "the PCP and DEI of a packet's tag"),
  command(
    ["set port meter proto", port, meterId, protocol, unsigned("prio")],
    "Have a meter take the input colour from a header. Of those that a packet has, the lowest prio counts",
    (_, one, id, wanted, priority) => change(one, id, (meter) => withPriority(meter, wanted, priority)),
  ),
  command(
    ["get port meter proto", port, meterId],
    "List the headers that a meter takes the input colour from",
    (_, one, id) => on(one, (meters) => PROTOCOLS.filter((each) => meters.get(id).inputColors[each])),
    showProtocols,
  ),
  command(
    ["get port meter proto_prio", port, meterId, protocol],
    "Show the priority of one of those",
    (_, one, id, wanted) => on(one, (meters) => priorityOf(meters.get(id), wanted)),
    ({ priority }) => `Priority: ${priority}`,
  ),
  command(["set port meter stats mask", port, meterId, statsMask], "Choose a meter's counters", (_, one, id, mask) =>
    change(one, id, () => ({ counters: countersIn(mask) })),
  ),
  command(
    ["show port meter stats", port, meterId, yesNo],
    "Show a meter's counters, and with yes clear them",
    (_, one, id, reset) => on(one, (meters) => meters.stats(id, { reset })),
    showMeterStats,
  ),
];
