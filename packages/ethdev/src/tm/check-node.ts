import { completeLevel, NO_CAPABILITIES, type TmCapabilities, type TmNodeCapabilities } from "./capabilities.ts";
import { type Draft, find } from "./draft.ts";
import type { TmEngine } from "./engine.ts";
import type { TmNode } from "./hierarchy.ts";
import { checkMembers, checkRange, invalid, MAX_ID, TmError, type TmErrorType, unsupported } from "./tm-error.ts";

export const capabilitiesOf = (engine: TmEngine): TmCapabilities => ({ ...NO_CAPABILITIES, ...engine.capabilities });

export function capabilitiesOfNode(
  engine: TmEngine,
  { level, leaf }: Pick<TmNode, "level" | "leaf">,
): TmNodeCapabilities {
  return completeLevel(engine.level(level))[leaf ? "leaf" : "nonleaf"];
}

const PLACE = ["parent", "priority", "weight"];
const COMMON = [...PLACE, "level", "shaperProfile", "sharedShapers", "stats"];
const MEMBERS = {
  place: PLACE,
  node: [...COMMON, "priorities", "weightModes"],
  leaf: [...COMMON, "named", "cman", "wredProfile", "sharedWredContexts"],
};
const LISTS = ["sharedShapers", "weightModes", "sharedWredContexts"];

export function checkOptions(kind: keyof typeof MEMBERS, options: object): void {
  checkMembers("node_params", `a ${kind}`, options, MEMBERS[kind]);
  for (const [name, value] of Object.entries(options))
    if (LISTS.includes(name) && !Array.isArray(value ?? [])) throw invalid("node_params", `${name} must be an array`);
}

/** The ids below the number of transmit queues are those queues', and are leaves, unless the driver has its own `leaves`. */
export function checkId(
  { id, leaf, named }: Pick<TmNode, "id" | "leaf" | "named">,
  txQueues: number,
  leaves?: number,
): void {
  checkRange("node_id", "a node's id", id, 0, MAX_ID);
  if (id < (leaves ?? txQueues) === (leaf && !named)) return;
  if (leaves !== undefined) throw invalid("node_id", `the ids below ${leaves}, and no others, are for leaves`);
  if (id >= txQueues) throw invalid("node_id", `leaf ${id} is no transmit queue: the port has ${txQueues}`);
  throw invalid("node_id", `${id} is the id of a transmit queue, so give this node one from ${txQueues} on`);
}

/** The level that a node has under this parent. */
export function levelUnder(draft: Draft, parent: number | undefined): number {
  if (parent === undefined) {
    if (draft.nodes.size > 0) throw invalid("node_parent_node_id", "there is a root already, so it needs a parent");
    return 0;
  }
  const { leaf, level } = find(draft.nodes, parent, "node_parent_node_id", "node");
  if (leaf) throw invalid("node_parent_node_id", `node ${parent} is a leaf`);
  return level + 1;
}

function checkRoom(node: TmNode, draft: Draft, engine: TmEngine, can: TmCapabilities): void {
  const { id, leaf, level, parent } = node;
  const old = draft.nodes.get(id);
  const full = (what: string): TmError => new TmError("ENOSPC", "node_id", `${what} can have no more`);
  if (level >= can.nLevelsMax) throw invalid("level_id", `this port has only ${can.nLevelsMax} levels`);
  if (leaf && parent === undefined) throw invalid("node_parent_node_id", "a leaf needs a parent");
  const room = completeLevel(engine.level(level));
  if ((leaf ? room.nNodesLeafMax : room.nNodesNonleafMax) === 0)
    throw invalid("level_id", `level ${level} can have ${leaf ? "no" : "only"} leaves`);
  if (!old && draft.nodes.size >= can.nNodesMax) throw full(`with ${can.nNodesMax} nodes, the port`);
  if (old?.level !== level && draft.nodesAt(level) >= room.nNodesMax)
    throw full(`with ${room.nNodesMax} nodes, level ${level}`);
}

function checkPlace({ id, parent, priority, weight }: TmNode, draft: Draft, engine: TmEngine): void {
  if (parent === undefined) return;
  const can = capabilitiesOfNode(engine, draft.node(parent));
  const siblings = draft.childrenOf(parent);
  if (!siblings.has(id) && siblings.size >= can.schedNChildrenMax)
    throw new TmError("ENOSPC", "node_parent_node_id", `node ${parent} has ${siblings.size} children, its limit`);
  checkRange("node_priority", "the priority", priority, 0, Math.max(can.schedSpNPrioritiesMax, 1) - 1);
  checkRange("node_weight", "the weight", weight, 1, Math.max(can.schedWfqWeightMax, 1));
}

function checkShared(ids: readonly number[], most: number, type: TmErrorType, what: string): void {
  if (ids.length > 0 && most === 0) throw unsupported(type, `${what} here`);
  checkRange(type, `the number of ${what}`, ids.length, 0, most);
  if (new Set(ids).size < ids.length) throw invalid(type, `one of the ${what} is named twice`);
}

function checkShapers({ shaperProfile, sharedShapers }: TmNode, can: TmNodeCapabilities): void {
  if (shaperProfile !== undefined && !can.shaperPrivateSupported)
    throw unsupported("node_params_shaper_profile_id", "a shaper at this level");
  checkShared(sharedShapers, can.shaperSharedNMax, "node_params_n_shared_shapers", "shared shapers");
}

function checkScheduling({ priorities, weightModes = [] }: TmNode, can: TmNodeCapabilities): void {
  const most = Math.max(can.schedSpNPrioritiesMax, 1);
  checkRange("node_params_n_sp_priorities", "the number of priorities", priorities, 1, most);
  for (const mode of weightModes) {
    if (mode !== "bytes" && (mode !== "packets" || !can.schedWfqPacketModeSupported))
      throw unsupported("node_params_wfq_weight_mode", `weights by ${String(mode)}`);
  }
}

function checkCongestion({ cman, wredProfile, sharedWredContexts }: TmNode, can: TmNodeCapabilities): void {
  const modes = {
    tail_drop: true,
    head_drop: can.cmanHeadDropSupported,
    wred: can.cmanWredContextPrivateSupported || can.cmanWredContextSharedNMax > 0,
  };
  if (modes[cman] !== true) throw unsupported("node_params_cman", `congestion management by ${String(cman)}`);
  const most = can.cmanWredContextSharedNMax;
  checkShared(sharedWredContexts, most, "node_params_n_shared_wred_contexts", "shared WRED contexts");
  if (cman === "wred" && wredProfile === undefined && sharedWredContexts.length === 0)
    throw invalid("node_params_wred_profile_id", "WRED needs a profile");
}

function checkReferences(node: TmNode, draft: Draft): void {
  const { shaperProfile, wredProfile } = node;
  if (shaperProfile !== undefined)
    find(draft.shaperProfiles, shaperProfile, "node_params_shaper_profile_id", "shaper profile");
  for (const id of node.sharedShapers) find(draft.sharedShapers, id, "node_params_shared_shaper_id", "shared shaper");
  if (wredProfile !== undefined) find(draft.wredProfiles, wredProfile, "node_params_wred_profile_id", "WRED profile");
  for (const id of node.sharedWredContexts)
    find(draft.sharedWredContexts, id, "node_params_shared_wred_context_id", "shared WRED context");
}

/** Of a node that is to be added to the draft, or to replace one of it. */
export function checkNode(node: TmNode, draft: Draft, engine: TmEngine): void {
  engine.checkNode?.(node, draft);
  const port = capabilitiesOf(engine);
  if (node.named && !port.namedLeavesSupported) throw unsupported("node_id", "leaves other than its transmit queues");
  checkRoom(node, draft, engine, port);
  checkPlace(node, draft, engine);
  const can = capabilitiesOfNode(engine, node);
  checkShapers(node, can);
  if (node.leaf) checkCongestion(node, can);
  else checkScheduling(node, can);
  checkReferences(node, draft);
  checkRange("node_params_stats", "the mask of statistics", node.stats, 0, Number.MAX_SAFE_INTEGER);
  if ((node.stats & can.statsMask) !== node.stats)
    throw unsupported("node_params_stats", `statistics beyond the mask 0x${can.statsMask.toString(16)} here`);
}
