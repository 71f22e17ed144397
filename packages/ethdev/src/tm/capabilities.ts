// The fields are those of DPDK's rte_tm_capabilities and its kin, in camel case.
import type { TmColor } from "./hierarchy.ts";

/** DPDK's `rte_tm_dynamic_update_type`: what may change after a commit. */
export const TmUpdate = {
  ParentKeepLevel: 1 << 0,
  ParentChangeLevel: 1 << 1,
  AddDelete: 1 << 2,
  SuspendResume: 1 << 3,
  WfqWeightMode: 1 << 4,
  SpPriorities: 1 << 5,
  Cman: 1 << 6,
  Stats: 1 << 7,
} as const;

/** What a port and a single node both tell. */
interface CommonCapabilities {
  readonly shaperPrivateRateMin: number;
  readonly shaperPrivateRateMax: number;
  readonly shaperPrivatePacketModeSupported: boolean;
  readonly shaperPrivateByteModeSupported: boolean;
  readonly shaperSharedNMax: number;
  readonly shaperSharedPacketModeSupported: boolean;
  readonly shaperSharedByteModeSupported: boolean;
  readonly schedNChildrenMax: number;
  readonly schedSpNPrioritiesMax: number;
  readonly schedWfqNChildrenPerGroupMax: number;
  readonly schedWfqNGroupsMax: number;
  readonly schedWfqWeightMax: number;
  readonly schedWfqPacketModeSupported: boolean;
  readonly schedWfqByteModeSupported: boolean;
  readonly cmanWredPacketModeSupported: boolean;
  readonly cmanWredByteModeSupported: boolean;
  readonly cmanHeadDropSupported: boolean;
  readonly cmanWredContextSharedNMax: number;
  readonly statsMask: number;
}

export interface TmCapabilities extends CommonCapabilities {
  readonly nNodesMax: number;
  readonly nLevelsMax: number;
  readonly nonLeafNodesIdentical: boolean;
  readonly leafNodesIdentical: boolean;
  readonly shaperNMax: number;
  readonly shaperPrivateNMax: number;
  readonly shaperPrivateDualRateNMax: number;
  readonly shaperSharedNNodesPerShaperMax: number;
  readonly shaperSharedNShapersPerNodeMax: number;
  readonly shaperSharedDualRateNMax: number;
  readonly shaperSharedRateMin: number;
  readonly shaperSharedRateMax: number;
  readonly shaperPktLengthAdjustMin: number;
  readonly shaperPktLengthAdjustMax: number;
  readonly cmanWredContextNMax: number;
  readonly cmanWredContextPrivateNMax: number;
  readonly cmanWredContextSharedNNodesPerContextMax: number;
  readonly cmanWredContextSharedNContextsPerNodeMax: number;
  readonly markVlanDeiSupported: readonly TmColor[];
  readonly markIpEcnTcpSupported: readonly TmColor[];
  readonly markIpEcnSctpSupported: readonly TmColor[];
  readonly markIpDscpSupported: readonly TmColor[];
  /** A mask of `TmUpdate`. */
  readonly dynamicUpdateMask: number;
  /** A leaf need not be a transmit queue. DPDK has no such thing. */
  readonly namedLeavesSupported: boolean;
}

/** The `sched` fields are about a node's children, and the `cman` fields are a leaf's. */
export interface TmNodeCapabilities extends CommonCapabilities {
  readonly shaperPrivateSupported: boolean;
  readonly shaperPrivateDualRateSupported: boolean;
  readonly cmanWredContextPrivateSupported: boolean;
}

export interface TmLevelCapabilities {
  readonly nNodesMax: number;
  readonly nNodesNonleafMax: number;
  readonly nNodesLeafMax: number;
  readonly nonLeafNodesIdentical: boolean;
  readonly leafNodesIdentical: boolean;
  readonly nonleaf: TmNodeCapabilities;
  readonly leaf: TmNodeCapabilities;
}

const NO_COMMON: CommonCapabilities = {
  shaperPrivateRateMin: 0,
  shaperPrivateRateMax: 0,
  shaperPrivatePacketModeSupported: false,
  shaperPrivateByteModeSupported: false,
  shaperSharedNMax: 0,
  shaperSharedPacketModeSupported: false,
  shaperSharedByteModeSupported: false,
  schedNChildrenMax: 0,
  schedSpNPrioritiesMax: 0,
  schedWfqNChildrenPerGroupMax: 0,
  schedWfqNGroupsMax: 0,
  schedWfqWeightMax: 0,
  schedWfqPacketModeSupported: false,
  schedWfqByteModeSupported: false,
  cmanWredPacketModeSupported: false,
  cmanWredByteModeSupported: false,
  cmanHeadDropSupported: false,
  cmanWredContextSharedNMax: 0,
  statsMask: 0,
};

export const NO_CAPABILITIES: TmCapabilities = {
  ...NO_COMMON,
  nNodesMax: 0,
  nLevelsMax: 0,
  nonLeafNodesIdentical: false,
  leafNodesIdentical: false,
  shaperNMax: 0,
  shaperPrivateNMax: 0,
  shaperPrivateDualRateNMax: 0,
  shaperSharedNNodesPerShaperMax: 0,
  shaperSharedNShapersPerNodeMax: 0,
  shaperSharedDualRateNMax: 0,
  shaperSharedRateMin: 0,
  shaperSharedRateMax: 0,
  shaperPktLengthAdjustMin: 0,
  shaperPktLengthAdjustMax: 0,
  cmanWredContextNMax: 0,
  cmanWredContextPrivateNMax: 0,
  cmanWredContextSharedNNodesPerContextMax: 0,
  cmanWredContextSharedNContextsPerNodeMax: 0,
  markVlanDeiSupported: [],
  markIpEcnTcpSupported: [],
  markIpEcnSctpSupported: [],
  markIpDscpSupported: [],
  dynamicUpdateMask: 0,
  namedLeavesSupported: false,
};

const NO_NODE: TmNodeCapabilities = {
  ...NO_COMMON,
  shaperPrivateSupported: false,
  shaperPrivateDualRateSupported: false,
  cmanWredContextPrivateSupported: false,
};

/** As a driver tells it: what it leaves out is 0 or false. */
export interface TmLevelSupport extends Partial<Omit<TmLevelCapabilities, "nonleaf" | "leaf">> {
  readonly nonleaf?: Partial<TmNodeCapabilities>;
  readonly leaf?: Partial<TmNodeCapabilities>;
}

export function completeLevel(level: TmLevelSupport): TmLevelCapabilities {
  return {
    nNodesMax: 0,
    nNodesNonleafMax: 0,
    nNodesLeafMax: 0,
    nonLeafNodesIdentical: false,
    leafNodesIdentical: false,
    ...level,
    nonleaf: { ...NO_NODE, ...level.nonleaf },
    leaf: { ...NO_NODE, ...level.leaf },
  };
}
