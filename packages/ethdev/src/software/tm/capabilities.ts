import { type TmCapabilities, type TmLevelSupport, type TmNodeCapabilities, TmUpdate } from "../../tm/capabilities.ts";
import { TmStats } from "../../tm/hierarchy.ts";

const MAX_NODES = 1 << 16;
const MAX_LEVELS = 8;
const MAX_PRIORITIES = 16;
const MAX_SHARED_SHAPERS = 4096;
const MAX_SHARED_SHAPERS_OF_NODE = 4;
/** 1 Tbit/s. */
const MAX_RATE = 125e9;

const everyFlagOf = (flags: Record<string, number>): number => Object.values(flags).reduce((all, flag) => all | flag);

const SHAPING = {
  shaperPrivateRateMin: 1,
  shaperPrivateRateMax: MAX_RATE,
  shaperPrivatePacketModeSupported: true,
  shaperPrivateByteModeSupported: true,
  shaperSharedPacketModeSupported: true,
  shaperSharedByteModeSupported: true,
};

const SCHEDULING = {
  schedNChildrenMax: MAX_NODES - 1,
  schedSpNPrioritiesMax: MAX_PRIORITIES,
  schedWfqNChildrenPerGroupMax: MAX_NODES - 1,
  schedWfqNGroupsMax: MAX_PRIORITIES,
  schedWfqWeightMax: 1000,
  schedWfqPacketModeSupported: true,
  schedWfqByteModeSupported: true,
};

const CONGESTION = { cmanWredPacketModeSupported: true, cmanWredByteModeSupported: true };

export const SOFTWARE_TM: Partial<TmCapabilities> = {
  ...SHAPING,
  ...SCHEDULING,
  ...CONGESTION,
  nNodesMax: MAX_NODES,
  nLevelsMax: MAX_LEVELS,
  nonLeafNodesIdentical: true,
  leafNodesIdentical: true,
  shaperNMax: MAX_NODES + MAX_SHARED_SHAPERS,
  shaperPrivateNMax: MAX_NODES,
  shaperPrivateDualRateNMax: MAX_NODES,
  shaperSharedNMax: MAX_SHARED_SHAPERS,
  shaperSharedNNodesPerShaperMax: MAX_NODES,
  shaperSharedNShapersPerNodeMax: MAX_SHARED_SHAPERS_OF_NODE,
  shaperSharedRateMin: 1,
  shaperSharedRateMax: MAX_RATE,
  shaperPktLengthAdjustMin: -60,
  shaperPktLengthAdjustMax: 255,
  cmanWredContextNMax: MAX_NODES - 1,
  cmanWredContextPrivateNMax: MAX_NODES - 1,
  dynamicUpdateMask: everyFlagOf(TmUpdate),
  statsMask: everyFlagOf(TmStats),
  namedLeavesSupported: true,
};

const ANY_NODE: Partial<TmNodeCapabilities> = {
  ...SHAPING,
  shaperPrivateSupported: true,
  shaperPrivateDualRateSupported: true,
  shaperSharedNMax: MAX_SHARED_SHAPERS_OF_NODE,
};

export function softwareLevel(level: number): TmLevelSupport {
  const nNodesMax = level === 0 ? 1 : MAX_NODES - level;
  return {
    nNodesMax,
    nNodesNonleafMax: level < MAX_LEVELS - 1 ? nNodesMax : 0,
    nNodesLeafMax: level > 0 ? nNodesMax : 0,
    nonLeafNodesIdentical: true,
    leafNodesIdentical: true,
    nonleaf: { ...ANY_NODE, ...SCHEDULING, statsMask: TmStats.Packets | TmStats.Bytes },
    leaf: { ...ANY_NODE, ...CONGESTION, cmanWredContextPrivateSupported: true, statsMask: everyFlagOf(TmStats) },
  };
}
