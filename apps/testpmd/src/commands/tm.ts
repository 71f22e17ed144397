import { BurstlineError } from "@burstline/config";
import { type Port, type TmCman, TmError, type TrafficManager } from "@burstline/ethdev";
import { COLOR_NAMES } from "@burstline/ethdev/internal";
import { showLevel, showNode, showNodeCapabilities, showNodeStats, showTmCapabilities } from "../display/tm.ts";
import { rewording } from "../rewording.ts";
import { type Command, type Context, section, type Token } from "../shell/grammar.ts";
import { choice, port, queueId } from "../shell/tokens.ts";
import { flag, idOrNone, lowBits, parsedBy, parseUnsigned, signed, unsigned } from "./c-numbers.ts";
import { type Failure, failingAs } from "./failure.ts";
import { requireQueue } from "./guards.ts";
import { asTmComplaint } from "./tm-errors.ts";

const command = section("traffic_management");

const MAX_SHARED_SHAPERS = 255;
const CMAN_MODES: readonly TmCman[] = ["tail_drop", "head_drop", "wred"];

const nodeId = unsigned("node_id");
const profileId = unsigned("shaper_profile_id");
const sharedShaperId = unsigned("shared_shaper_id");
const wredProfileId = unsigned("wred_profile_id");
const statsMask = lowBits("stats_mask");

const sharedShapers: Token<number[]> = {
  ...parsedBy("n_shared_shapers", (text) => {
    const [count, ...ids] = text.split(/\s+/).map((word) => parseUnsigned(word));
    if (count > MAX_SHARED_SHAPERS) throw new BurstlineError("E2BIG", `the limit is ${MAX_SHARED_SHAPERS}`);
    if (count !== ids.length) throw new BurstlineError("EINVAL", `it is ${count}, but is followed by ${ids.length}`);
    return ids;
  }),
  label: "n_shared_shapers [shared_shaper_id ...]",
  greedy: true,
};

const newNode = [
  port,
  nodeId,
  idOrNone("parent_node_id"),
  unsigned("priority"),
  unsigned("weight"),
  idOrNone("level_id"),
  idOrNone("shaper_profile_id"),
] as const;

const newProfile = [
  "add port tm node shaper profile",
  port,
  profileId,
  ...([unsigned("cmit_tb_rate", 64), unsigned("cmit_tb_size", 64)] as const),
  ...([unsigned("peak_tb_rate", 64), unsigned("peak_tb_size", 64)] as const),
  signed("packet_length_adjust"),
] as const;

const redParams = (color: string) =>
  [
    color,
    unsigned(`min_th_${color}`, 64),
    unsigned(`max_th_${color}`, 64),
    unsigned(`maxp_inv_${color}`, 16),
    unsigned(`wq_log2_${color}`, 16),
  ] as const;

const on = <T>({ tm }: Port, action: (tm: TrafficManager) => T | Promise<T>): Promise<T> =>
  rewording(asTmComplaint, () => action(tm));

/** The library needs neither state, but DPDK's shell does. */
function whileIt(state: "started" | "stopped", one: Port): Port {
  if (one.state !== state) throw new BurstlineError("EBUSY", ` Port ${one.id} not ${state} (error)`);
  return one;
}

function addProfile(one: Port, id: number, numbers: readonly number[], packetMode: boolean): Promise<void> {
  const [committed, peak] = [0, 2].map((at) => ({ rate: numbers[at], size: numbers[at + 1] }));
  return on(one, (tm) => tm.addShaperProfile(id, { committed, peak, lengthAdjust: numbers[4], packetMode }));
}

function addWredProfile(one: Port, id: number, numbers: readonly number[]): Promise<void> {
  const [green, yellow, red] = [0, 4, 8].map((at) => {
    const [minThreshold, maxThreshold, maxProbabilityInverse, weightLog2] = numbers.slice(at);
    return { minThreshold, maxThreshold, maxProbabilityInverse, weightLog2 };
  });
  return on(one, (tm) => tm.addWredProfile(id, { green, yellow, red, packetMode: false }));
}

const addNonleaf = (words: string, help: string, countsPackets: boolean): Command =>
  command(
    [words, ...newNode, unsigned("n_sp_priorities", 16), statsMask, sharedShapers],
    help,
    (_, one, id, parent, priority, weight, level, shaperProfile, priorities, stats, sharedShapers) => {
      const weightModes = countsPackets ? Array<"packets">(priorities).fill("packets") : undefined;
      const options = { parent, priority, weight, level, shaperProfile, priorities, stats, sharedShapers, weightModes };
      return on(one, (tm) => tm.addNode(id, options));
    },
  );

function cmanOf(mode: number): TmCman {
  if (mode < CMAN_MODES.length) return CMAN_MODES[mode];
  throw new TmError("EINVAL", "node_params_cman", `it must be 0 (tail drop), 1 (head drop) or 2 (WRED), not ${mode}`);
}

function setQueueRate(context: Context, one: Port, queue: number, rate: number): Promise<void> {
  const { speed } = one.link;
  if (speed !== 0 && rate > speed)
    throw new BurstlineError("EINVAL", `Invalid rate value:${rate} bigger than link speed: ${speed}`);
  // DPDK prints two lines if it fails.
  const first = ({ diag }: Failure): string => `rte_eth_set_queue_rate_limit for port_id=${one.id} failed diag=${diag}`;
  const second = ({ strerror }: Failure): string => `queue_rate_limit_cmd error: (${strerror})`;
  return failingAs(context, second, () => failingAs(context, first, () => one.tm.setQueueRate(queue, rate)));
}

const showCommands: Command[] = [
  command(
    ["show port tm cap", port],
    "Show what a port's traffic manager can do",
    (_, one) => on(one, (tm) => tm.capabilities),
    showTmCapabilities,
  ),
  command(
    ["show port tm level cap", port, unsigned("level_id")],
    "Show what the nodes of one level can do",
    (_, one, level) => on(one, (tm) => ({ level, ...tm.levelCapabilities(level) })),
    showLevel,
  ),
  command(
    ["show port tm node cap", port, nodeId],
    "Show what a node can do",
    (_, one, id) => on(one, (tm) => ({ id, leaf: tm.node(id).leaf, ...tm.nodeCapabilities(id) })),
    showNodeCapabilities,
  ),
  command(
    ["show port tm node type", port, nodeId],
    "Show whether a node is a leaf",
    (_, one, id) => on(one, (tm) => ({ leaf: tm.node(id).leaf })),
    ({ leaf }) => (leaf ? "leaf node" : "nonleaf node"),
  ),
  command(
    ["show port tm node stats", port, nodeId, flag("clear")],
    "Show the counters that a node's stats_mask names, and with 1 clear them",
    (_, one, id, clear) => on(whileIt("started", one), (tm) => tm.stats(id, { clear })),
    showNodeStats,
  ),
  command(
    ["show port tm node", port, nodeId],
    "Show a node's place and parameters",
    (_, one, id) => on(one, (tm) => ({ port: one.id, ...tm.node(id) })),
    showNode,
  ),
];

const profileCommands: Command[] = [
  command(
    [...newProfile, flag("packet_mode")],
    "Add a shaper profile. Rates are in bytes a second, or in packet mode in packets a second",
    (_, one, id, committed, committedSize, peak, peakSize, adjust, packetMode) =>
      addProfile(one, id, [committed, committedSize, peak, peakSize, adjust], packetMode),
  ),
  command(newProfile, "Add a shaper profile that counts bytes", (_, one, id, ...numbers) =>
    addProfile(one, id, numbers, false),
  ),
  command(["del port tm node shaper profile", port, profileId], "Delete a shaper profile", (_, one, id) =>
    on(one, (tm) => tm.deleteShaperProfile(id)),
  ),
  command(
    ["add port tm node shared shaper", port, sharedShaperId, profileId],
    "Add a shaper that limits the sum of several nodes, on a stopped port",
    (_, one, id, profile) => on(whileIt("stopped", one), (tm) => tm.setSharedShaper(id, profile)),
  ),
  command(
    ["set port tm node shared shaper", port, sharedShaperId, profileId],
    "Add a shared shaper or change its profile, on a started port",
    (_, one, id, profile) => on(whileIt("started", one), (tm) => tm.setSharedShaper(id, profile)),
  ),
  command(["del port tm node shared shaper", port, sharedShaperId], "Delete a shared shaper", (_, one, id) =>
    on(one, (tm) => tm.deleteSharedShaper(id)),
  ),
  command(
    ["add port tm node wred profile", port, wredProfileId, ...redParams("g"), ...redParams("y"), ...redParams("r")],
    "Add a WRED profile, whose thresholds are in bytes",
    (_, one, id, ...numbers) => addWredProfile(one, id, numbers),
  ),
  command(["del port tm node wred profile", port, wredProfileId], "Delete a WRED profile", (_, one, id) =>
    on(one, (tm) => tm.deleteWredProfile(id)),
  ),
];

const nodeCommands: Command[] = [
  addNonleaf("add port tm nonleaf node", "Add a node that will have children. -1 is no parent, or no shaper", false),
  addNonleaf("add port tm nonleaf node pktmode", "Add a node whose weights share out packets and not bytes", true),
  command(
    ["add port tm leaf node", ...newNode, unsigned("cman_mode"), idOrNone("wred_profile_id"), statsMask, sharedShapers],
    "Add the transmit queue of this id as a leaf. cman_mode is 0 for tail drop, 1 for head drop or 2 for WRED",
    (_, one, id, parent, priority, weight, level, shaperProfile, mode, wredProfile, stats, sharedShapers) => {
      const options = { parent, priority, weight, level, shaperProfile, wredProfile, stats, sharedShapers };
      return on(one, (tm) => tm.addLeaf(id, { ...options, cman: cmanOf(mode) }));
    },
  ),
  command(["del port tm node", port, nodeId], "Delete a node that has no children, on a stopped port", (_, one, id) =>
    on(whileIt("stopped", one), (tm) => tm.deleteNode(id)),
  ),
  command(
    ["set port tm node shaper profile", port, nodeId, idOrNone("shaper_profile_id")],
    "Give a node another shaper, or with -1 none, on a started port",
    (_, one, id, profile) => on(whileIt("started", one), (tm) => tm.setNodeShaper(id, profile)),
  ),
  command(
    ["set port tm node parent", port, nodeId, unsigned("parent_node_id"), unsigned("priority"), unsigned("weight")],
    "Move a node, or change its priority or weight, on a started port",
    (_, one, id, parent, priority, weight) =>
      on(whileIt("started", one), (tm) => tm.setNodeParent(id, { parent, priority, weight })),
  ),
  command(["suspend port tm node", port, nodeId], "Have a node send nothing", (_, one, id) =>
    on(one, (tm) => tm.suspendNode(id)),
  ),
  command(["resume port tm node", port, nodeId], "Let a node send again", (_, one, id) =>
    on(one, (tm) => tm.resumeNode(id)),
  ),
];

export const tmCommands: Command[] = [
  ...showCommands,
  ...profileCommands,
  ...nodeCommands,
  command(
    ["port tm hierarchy commit", port, choice({ yes: true, no: false })],
    "Put the nodes into force. With yes, a refusal clears them",
    (_, one, clearOnFail) => on(one, (tm) => tm.commit({ clearOnFail })),
  ),
  command(
    [
      "set port tm mark",
      choice({ ip_ecn: "ip_ecn", ip_dscp: "ip_dscp", vlan_dei: "vlan_dei" }),
      port,
      ...([flag("green"), flag("yellow"), flag("red")] as const),
    ],
    "Have a header field tell the colour of the packets whose colour has a 1 here",
    (_, field, one, ...wanted) => {
      const colors = COLOR_NAMES.filter((_name, color) => wanted[color]);
      return on(one, (tm) => tm.mark(field, colors));
    },
  ),
  command(
    ["set port", port, "queue", queueId, "rate", unsigned("rate_value")],
    "Limit a transmit queue, in Mbit/s. 0 ends the limit",
    setQueueRate,
  ),
  command(
    ["show port", port, "queue", queueId, "rate"],
    "A transmit queue's limit",
    (_, one, queue) => {
      requireQueue(one, "tx", queue);
      return { port: one.id, queue, rate: one.tm.queueRate(queue) };
    },
    ({ port: id, queue, rate }) => `Port ${id} Queue ${queue} rate limit: ${rate === 0 ? "disabled" : `${rate} Mbps`}`,
  ),
];
