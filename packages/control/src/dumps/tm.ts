// A port's traffic management, as dpdk-proc-info describes it.
import type { Port } from "@burstline/ethdev";
import { hex } from "./format.ts";

type Manager = Port["tm"];
type Capabilities = Manager["capabilities"];
type NodeCapabilities = ReturnType<Manager["nodeCapabilities"]>;

const COLORS = ["green", "yellow", "red"] as const;

/** `a (1) b (0)` */
const figures = (all: Record<string, number | boolean | undefined>): string[] =>
  Object.entries(all).map(([name, value]) => `${name} (${Number(value ?? 0)})`);
const row = (start: string, all: Parameters<typeof figures>[0]): string => `${start}${figures(all).join(" ")}`;
const column = (start: string, all: Parameters<typeof figures>[0]): string[] => figures(all).map((one) => start + one);

const ITEM = "\t  -- ";
const DETAIL = "\t\t  + ";

/** A port that lacks a part of it refuses the question. */
function ifSupported<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch (error) {
    if (["ENOTSUP", "EINVAL"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

const fairQueuing = (can: Capabilities | NodeCapabilities): Record<string, number> => ({
  "wfq children per group": can.schedWfqNChildrenPerGroupMax,
  "wfq groups": can.schedWfqNGroupsMax,
  "wfq weight": can.schedWfqWeightMax,
});

function describeLimits(can: Capabilities): string[] {
  const marks = (field: string, colors: readonly string[]): string =>
    row(`${ITEM}${field}: `, Object.fromEntries(COLORS.map((color) => [color.toUpperCase(), colors.includes(color)])));
  return [
    row("  - MAX: ", { nodes: can.nNodesMax, levels: can.nLevelsMax, children: can.schedNChildrenMax }),
    row("  - identical nodes: ", { "non leaf": can.nonLeafNodesIdentical, leaf: can.leafNodesIdentical }),
    "  - Shaper MAX:",
    row(ITEM, { total: can.shaperNMax }),
    row(ITEM, { private: can.shaperPrivateNMax, "private dual": can.shaperPrivateDualRateNMax }),
    row(ITEM, { shared: can.shaperSharedNMax, "shared dual": can.shaperSharedDualRateNMax }),
    "  - mark support:",
    marks("vlan dei", can.markVlanDeiSupported),
    marks("ip ecn tcp", can.markIpEcnTcpSupported),
    marks("ip ecn sctp", can.markIpEcnSctpSupported),
    marks("ip dscp", can.markIpDscpSupported),
    `  - mask stats (${hex(can.statsMask)}) dynamic update (${hex(can.dynamicUpdateMask)})`,
    "  - sched MAX:",
    ...column(ITEM, { total: can.schedSpNPrioritiesMax, "sp levels": can.schedSpNPrioritiesMax, ...fairQueuing(can) }),
    "  - CMAN support:",
    row(`${ITEM}WRED mode: `, { pkt: can.cmanWredPacketModeSupported, byte: can.cmanWredByteModeSupported }),
    row(ITEM, { "head drop": can.cmanHeadDropSupported }),
    row(`${ITEM}MAX WRED CONTEXT: `, {
      total: can.cmanWredContextNMax,
      private: can.cmanWredContextPrivateNMax,
      shared: can.cmanWredContextSharedNMax,
    }),
  ];
}

function describeNode(id: number, leaf: boolean, can: NodeCapabilities): string[] {
  const details = leaf
    ? {
        "wred pkt mode": can.cmanWredPacketModeSupported,
        "wred byte mode": can.cmanWredByteModeSupported,
        "head drop": can.cmanHeadDropSupported,
        "wred context private": can.cmanWredContextPrivateSupported,
        "wred context shared": can.cmanWredContextSharedNMax,
      }
    : { children: can.schedNChildrenMax, "sp priorities": can.schedSpNPrioritiesMax, ...fairQueuing(can) };
  return [
    `  NODE ${id}`,
    row("\t  - ", { "shaper private:": can.shaperPrivateSupported, "dual rate": can.shaperPrivateDualRateSupported }),
    row("\t  - ", { "shaper shared max:": can.shaperSharedNMax }),
    `\t  - stats mask ${can.statsMask.toString(16)}`,
    `${ITEM}${leaf ? "leaf cman support" : "nonleaf sched max"}:`,
    ...column(DETAIL, details),
  ];
}

function describeLevel(level: number, can: ReturnType<Manager["levelCapabilities"]>): string[] {
  return [
    `  - Level ${level}`,
    `${ITEM}node MAX: ${can.nNodesMax} non leaf ${can.nNodesNonleafMax} leaf ${can.nNodesLeafMax}`,
    `${ITEM}identical: non leaf ${Number(can.nonLeafNodesIdentical)} leaf ${Number(can.leafNodesIdentical)}`,
  ];
}

function describeLeafStats(id: number, stats: ReturnType<Manager["stats"]>): string[] {
  const dropped = {
    GREEN: [stats.greenPacketsDropped, stats.greenBytesDropped],
    YELLOW: [stats.yellowPacketsDropped, stats.yellowBytesDropped],
    RED: [stats.redPacketsDropped, stats.redBytesDropped],
  };
  return [
    `  - STATS for node (${id})`,
    row("  -- ", { pkts: stats.packets, bytes: stats.bytes }),
    row("  -- leaf queued: ", { pkts: stats.packetsQueued, bytes: stats.bytesQueued }),
    "  - dropped:",
    ...Object.entries(dropped).map(([color, [pkts, bytes]]) => row(`${ITEM}${color}: `, { pkts, bytes })),
  ];
}

export function* describeTm({ id, driverName, capabilities, setup, tm }: Port): Iterable<string> {
  yield `  - Generic for port (${id})\n${ITEM}driver name ${driverName}`;
  yield* column(ITEM, {
    "max vf": 0,
    "max tx queues": capabilities.maxTxQueues,
    "number of tx queues": setup?.tx.length,
  });
  const can = ifSupported(() => tm.capabilities);
  if (!can) return;
  yield* describeLimits(can);
  const nodes = [...tm.hierarchy.nodes.values()].sort((one, other) => one.id - other.id);
  for (const node of nodes) yield* describeNode(node.id, node.leaf, tm.nodeCapabilities(node.id));
  for (let level = 0; level < can.nLevelsMax; level++) yield* describeLevel(level, tm.levelCapabilities(level));
  const leaves = nodes.filter(({ leaf }) => leaf);
  if (nodes.length > 0) yield `  - leaf nodes (${leaves.length})`;
  for (const leaf of leaves) yield* ifSupported(() => describeLeafStats(leaf.id, tm.stats(leaf.id))) ?? [];
}
