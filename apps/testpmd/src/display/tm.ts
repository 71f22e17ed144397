import type { TmCapabilities, TmLevelCapabilities, TmNode, TmNodeCapabilities, TmNodeStats } from "@burstline/ethdev";
import { COLOR_NAMES } from "@burstline/ethdev/internal";
import { capabilityLines, counterLines } from "./capability-lines.ts";
import { lines } from "./format.ts";

// In DPDK's order. Each is printed under its name in C.
const PRIVATE_RATES = [
  "shaperPrivateRateMin",
  "shaperPrivateRateMax",
  "shaperPrivatePacketModeSupported",
  "shaperPrivateByteModeSupported",
  "shaperSharedNMax",
] as const;
const SHARED_MODES = ["shaperSharedPacketModeSupported", "shaperSharedByteModeSupported"] as const;
const IDENTICAL = ["nonLeafNodesIdentical", "leafNodesIdentical"] as const;
const SHAPING = [
  "shaperPrivateSupported",
  "shaperPrivateDualRateSupported",
  ...PRIVATE_RATES,
  ...SHARED_MODES,
] as const;
const SCHEDULING = [
  "schedNChildrenMax",
  "schedSpNPrioritiesMax",
  "schedWfqNChildrenPerGroupMax",
  "schedWfqNGroupsMax",
  "schedWfqWeightMax",
  "schedWfqPacketModeSupported",
  "schedWfqByteModeSupported",
] as const;
const CONGESTION = ["cmanHeadDropSupported", "cmanWredContextPrivateSupported", "cmanWredContextSharedNMax"] as const;
const OF_PORT = [
  "nNodesMax",
  "nLevelsMax",
  ...IDENTICAL,
  "shaperNMax",
  "shaperPrivateNMax",
  "shaperPrivateDualRateNMax",
  ...PRIVATE_RATES,
  "shaperSharedNNodesPerShaperMax",
  "shaperSharedNShapersPerNodeMax",
  "shaperSharedDualRateNMax",
  "shaperSharedRateMin",
  "shaperSharedRateMax",
  ...SHARED_MODES,
  "shaperPktLengthAdjustMin",
  "shaperPktLengthAdjustMax",
  ...SCHEDULING,
  "cmanHeadDropSupported",
  "cmanWredContextNMax",
  "cmanWredContextPrivateNMax",
  "cmanWredContextSharedNMax",
  "cmanWredContextSharedNNodesPerContextMax",
  "cmanWredContextSharedNContextsPerNodeMax",
] as const;
const MARKS = [
  "markVlanDeiSupported",
  "markIpEcnTcpSupported",
  "markIpEcnSctpSupported",
  "markIpDscpSupported",
] as const;

/** DPDK's shell shows a level down to this one as having no leaves, whatever the port. */
const LAST_NONLEAF_LEVEL = 3;

const COUNTERS: Record<keyof TmNodeStats, string> = {
  packets: "Pkts scheduled from node",
  bytes: "Bytes scheduled from node",
  greenPacketsDropped: "Pkts dropped (green)",
  yellowPacketsDropped: "Pkts dropped (yellow)",
  redPacketsDropped: "Pkts dropped (red)",
  greenBytesDropped: "Bytes dropped (green)",
  yellowBytesDropped: "Bytes dropped (yellow)",
  redBytesDropped: "Bytes dropped (red)",
  packetsQueued: "Pkts queued",
  bytesQueued: "Bytes queued",
};

const CMAN_NAMES = { tail_drop: "Tail Drop", head_drop: "Head Drop", wred: "WRED" };

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function fields<Name extends string>(of: Record<Name, unknown>, names: readonly Name[], prefix = ""): string[] {
  const text = (name: Name): number | string =>
    name.endsWith("Mask") ? Number(of[name]).toString(16) : Number(of[name]);
  return capabilityLines(Object.fromEntries(names.map((name) => [prefix + snakeCase(name), text(name)])));
}

export function showTmCapabilities(can: TmCapabilities): string {
  const marks = COLOR_NAMES.flatMap((color) =>
    fields<string>(Object.fromEntries(MARKS.map((name) => [name, can[name].includes(color)])), MARKS),
  );
  return lines(
    "\n****   Port TM Capabilities ****\n",
    fields(can, OF_PORT),
    marks,
    fields(can, ["dynamicUpdateMask", "statsMask"]),
  );
}

export const showLevel = (can: TmLevelCapabilities & { readonly level: number }): string =>
  lines(
    `\n**   Port TM Hierarchy level ${can.level} Capability **\n`,
    fields(can, ["nNodesMax", "nNodesNonleafMax", "nNodesLeafMax", ...IDENTICAL]),
    can.level <= LAST_NONLEAF_LEVEL
      ? fields(can.nonleaf, [...SHAPING, ...SCHEDULING, "statsMask"], "nonleaf.")
      : fields(can.leaf, [...SHAPING, ...CONGESTION, "statsMask"], "leaf."),
  );

export const showNodeCapabilities = (can: TmNodeCapabilities & Pick<TmNode, "id" | "leaf">): string =>
  lines(
    `\n**   Port TM Hierarchy node ${can.id} Capability **\n`,
    fields(can, SHAPING),
    can.leaf ? fields(can, CONGESTION, "leaf.") : fields(can, SCHEDULING, "nonleaf."),
    fields(can, ["statsMask"]),
  );

export const showNodeStats = (stats: TmNodeStats): string => counterLines(stats, COUNTERS);

const listed = (items: readonly (number | string)[]): string => items.map((item) => `${item} `).join("") || "<none>";

const leafLines = ({ cman, wredProfile, sharedWredContexts }: TmNode): string[] => [
  "  Leaf Node Parameters",
  `    CMAN Mode: ${CMAN_NAMES[cman]}`,
  `    WRED Profile ID: ${wredProfile ?? "<none>"}`,
  `    Shared WRED Context Ids: ${listed(sharedWredContexts)}`,
];

const nonleafLines = ({ priorities, weightModes }: TmNode): string[] => [
  "  Nonleaf Node Parameters",
  `    Num Strict Priorities: ${priorities}`,
  `    WFQ Weights Mode: ${weightModes ? listed(weightModes.map((mode) => (mode === "bytes" ? "Bytes(1)" : "Packet(0)"))) : "WFQ"}`,
];

export const showNode = (node: TmNode & { readonly port: number }): string =>
  lines(
    `Port ${node.port} TM Node ${node.id}`,
    `  Parent Node ID: ${node.parent ?? "<NULL>"}`,
    `  Level ID: ${node.level}`,
    `  Priority: ${node.priority}`,
    `  Weight: ${node.weight}`,
    `  Shaper Profile ID: ${node.shaperProfile ?? "<none>"}`,
    `  Shared Shaper IDs: ${listed(node.sharedShapers)}`,
    `  Stats Mask: ${node.stats}`,
    node.leaf ? leafLines(node) : nonleafLines(node),
  );
