// What the traffic managers of a PF, a VF and the DCF have in common. Refusals are in the words of DPDK's drivers,
// which scripts look for.
import {
  type ShaperProfile,
  type TmCapabilities,
  TmError,
  type TmErrorType,
  type TmHierarchy,
  type TmLevelSupport,
  type TmNode,
  type TmNodeCapabilities,
} from "@burstline/ethdev";

export const BYTES_OF_A_MEGABIT = 125_000;
/** In bytes a second: ICE_SCHED_MIN_BW, in the whole kilobytes that DPDK counts in, and ICE_SCHED_MAX_BW. */
export const MIN_RATE = 63_000;
export const MAX_RATE = 100_000 * BYTES_OF_A_MEGABIT;

export const NO_HIERARCHY: TmHierarchy = {
  nodes: new Map(),
  shaperProfiles: new Map(),
  sharedShapers: new Map(),
  wredProfiles: new Map(),
  sharedWredContexts: new Map(),
};

/** In bytes a second. 0 is none. */
export interface Rates {
  readonly committed: number;
  readonly peak: number;
}

export function refuse(type: TmErrorType, reason: string): never {
  throw new TmError("EINVAL", type, reason);
}

export const nodesAt = ({ nodes }: TmHierarchy, level: number): TmNode[] =>
  [...nodes.values()].filter((node) => node.level === level);

export const childrenOf = ({ nodes }: TmHierarchy, id: number | undefined): TmNode[] =>
  [...nodes.values()].filter(({ parent }) => parent === id);

/** How many others the node's parent has. */
export const siblingsOf = (hierarchy: TmHierarchy, node: TmNode): number =>
  childrenOf(hierarchy, node.parent).filter(({ id }) => id !== node.id).length;

export function ratesOf({ shaperProfiles }: TmHierarchy, node: TmNode | undefined): Rates {
  const profile = node?.shaperProfile === undefined ? undefined : shaperProfiles.get(node.shaperProfile);
  return { committed: profile?.committed.rate ?? 0, peak: profile?.peak.rate ?? 0 };
}

export function strictest(...peaks: number[]): number {
  const set = peaks.filter((peak) => peak > 0);
  return set.length === 0 ? 0 : Math.min(...set);
}

export function checkLeastRates(hierarchy: TmHierarchy, kind: keyof Rates): void {
  for (const node of hierarchy.nodes.values()) {
    const rate = ratesOf(hierarchy, node)[kind];
    if (rate > 0 && rate < MIN_RATE)
      refuse(
        `shaper_profile_${kind}_rate`,
        `node ${node.id} has ${rate} bytes a second, and the card's least is ${MIN_RATE}`,
      );
  }
}

export function checkShaperProfile({ committed, peak, lengthAdjust }: ShaperProfile): void {
  if (committed.size > 0) refuse("shaper_profile_committed_size", "committed bucket size not supported");
  if (peak.size > 0) refuse("shaper_profile_peak_size", "peak bucket size not supported");
  if (lengthAdjust !== 0) refuse("shaper_profile_pkt_adjust_len", "packet length adjustment not supported");
}

/** For what no node of the card can do. */
export function checkPlainNode({ sharedShapers, cman }: TmNode): void {
  if (sharedShapers.length > 0) refuse("node_params_shared_shaper_id", "shared shaper not supported");
  if (cman !== "tail_drop") refuse("node_params_cman", "Congestion management not supported");
}

/** One level of a hierarchy. The last is that of the leaves. */
export interface Level {
  readonly nodes: number;
  readonly can: Partial<TmNodeCapabilities>;
}

export const shaperUpTo = (fastest: number, dualRate: boolean): Partial<TmNodeCapabilities> => ({
  shaperPrivateSupported: true,
  shaperPrivateDualRateSupported: dualRate,
  shaperPrivateRateMax: fastest,
  shaperPrivateByteModeSupported: true,
});

export function supportAt(levels: readonly Level[], level: number): TmLevelSupport {
  const { nodes, can } = levels[level];
  const common = { nNodesMax: nodes, nonLeafNodesIdentical: true, leafNodesIdentical: true };
  return level === levels.length - 1
    ? { ...common, nNodesLeafMax: nodes, leaf: can }
    : { ...common, nNodesNonleafMax: nodes, nonleaf: can };
}

export function capabilitiesOf(levels: readonly Level[]): Partial<TmCapabilities> {
  const count = (has?: keyof TmNodeCapabilities): number =>
    levels.reduce((sum, { nodes, can }) => sum + (has === undefined || can[has] ? nodes : 0), 0);
  const most = (name: keyof TmNodeCapabilities): number => Math.max(...levels.map(({ can }) => Number(can[name] ?? 0)));
  return {
    nNodesMax: count(),
    nLevelsMax: levels.length,
    leafNodesIdentical: true,
    shaperNMax: count("shaperPrivateSupported"),
    shaperPrivateNMax: count("shaperPrivateSupported"),
    shaperPrivateDualRateNMax: count("shaperPrivateDualRateSupported"),
    shaperPrivateRateMax: most("shaperPrivateRateMax"),
    shaperPrivateByteModeSupported: true,
    schedNChildrenMax: most("schedNChildrenMax"),
    schedSpNPrioritiesMax: most("schedSpNPrioritiesMax"),
    schedWfqNChildrenPerGroupMax: most("schedWfqNChildrenPerGroupMax"),
    schedWfqNGroupsMax: most("schedWfqNGroupsMax"),
    schedWfqWeightMax: most("schedWfqWeightMax"),
    schedWfqByteModeSupported: most("schedWfqByteModeSupported") > 0,
    statsMask: most("statsMask"),
  };
}
