import {
  completeLevel,
  type TmCapabilities,
  type TmLevelCapabilities,
  type TmNodeCapabilities,
  TmUpdate,
} from "./capabilities.ts";
import { capabilitiesOf, capabilitiesOfNode, checkId, checkNode, checkOptions, levelUnder } from "./check-node.ts";
import { checkShaperProfile, readShaperProfile, readWredProfile } from "./check-profiles.ts";
import { Draft, find } from "./draft.ts";
import type { TmEngine } from "./engine.ts";
import {
  type ShaperProfileOptions,
  STAT_NAMES,
  type TmCman,
  type TmColor,
  type TmHierarchy,
  type TmLeafOptions,
  type TmMark,
  type TmNode,
  type TmNodeOptions,
  type TmNodeStats,
  type TmPlace,
  type TmWeightMode,
  type WredProfile,
} from "./hierarchy.ts";
import { checkRange, invalid, MAX_ID, TmError, type TmErrorType, unsupported } from "./tm-error.ts";

/** What traffic management needs of its port. */
export interface TmHost {
  engine(): TmEngine;
  /** How many it has, or will have at its next start. */
  txQueues(): number;
  /** By transmit queue. */
  heldPackets(): readonly number[];
  /** In Mbit/s; 0 if it is not known. */
  linkSpeed(): number;
  /** In turn with the port's other operations. */
  operate<T>(operation: () => Promise<T>): Promise<T>;
}

const MAX_QUEUE_RATE = 0xffffffff;

function requireFree(all: ReadonlyMap<number, unknown>, id: number, type: TmErrorType, what: string): void {
  checkRange(type, `a ${what}'s id`, id, 0, MAX_ID);
  if (all.has(id)) throw new TmError("EEXIST", type, `there is a ${what} ${id} already`);
}

function requireUnshared(users: ReadonlyMap<number, number>, profile: number, type: TmErrorType, what: string): void {
  for (const [id, used] of users)
    if (used === profile) throw new TmError("EBUSY", type, `profile ${profile} is in use by ${what} ${id}`);
}

const toggled = (ids: readonly number[], id: number, present: boolean): number[] =>
  ids.filter((other) => other !== id).concat(present ? [id] : []);

/**
 * A port's traffic management, as DPDK's `rte_tm`: a tree of nodes that shape and schedule what it sends. Nothing is in
 * force until `commit`. After that each change is, at once, and all of it outlasts a stop and a reset.
 */
export class TrafficManager {
  private readonly host: TmHost;
  private draft = new Draft();
  private inForce = this.draft.snapshot();
  private live = false;
  private readonly zeros = new Map<number, TmNodeStats>();
  private readonly queueRates = new Map<number, number>();

  /** @internal Programs use `port.tm`. */
  constructor(host: TmHost) {
    this.host = host;
  }

  get capabilities(): TmCapabilities {
    return capabilitiesOf(this.engine);
  }

  levelCapabilities(level: number): TmLevelCapabilities {
    checkRange("level_id", "the level", level, 0, this.capabilities.nLevelsMax - 1);
    return completeLevel(this.engine.level(level));
  }

  nodeCapabilities(id: number): TmNodeCapabilities {
    const node = this.node(id);
    return { ...capabilitiesOfNode(this.engine, node), ...this.engine.node?.(node, this.draft) };
  }

  /** A copy of all that has been added, committed or not. */
  get hierarchy(): TmHierarchy {
    return this.draft.snapshot();
  }

  /** True while `hierarchy` has nodes and is in force. */
  get committed(): boolean {
    return this.live;
  }

  /** Those that the software scheduler has taken and not yet sent. Stopping the port drops them. */
  get heldPackets(): number {
    return this.host.heldPackets().reduce((sum, packets) => sum + packets, 0);
  }

  /** @internal The transmit queues by which those will leave. */
  get holdingQueues(): number[] {
    return this.host.heldPackets().flatMap((packets, queue) => (packets > 0 ? [queue] : []));
  }

  node(id: number): TmNode {
    return this.draft.node(id);
  }

  addShaperProfile(id: number, options: ShaperProfileOptions): Promise<void> {
    return this.host.operate(async () => {
      const profile = readShaperProfile(options);
      this.engine.checkShaperProfile?.(profile);
      checkShaperProfile(profile, this.capabilities);
      requireFree(this.draft.shaperProfiles, id, "shaper_profile_id", "shaper profile");
      this.draft.shaperProfiles.set(id, profile);
    });
  }

  deleteShaperProfile(id: number): Promise<void> {
    return this.host.operate(async () => {
      const { draft } = this;
      find(draft.shaperProfiles, id, "shaper_profile_id", "shaper profile");
      draft.requireUnused("shaper_profile_id", `profile ${id}`, (node) => node.shaperProfile === id);
      requireUnshared(draft.sharedShapers, id, "shaper_profile_id", "shared shaper");
      draft.shaperProfiles.delete(id);
    });
  }

  /** Adds a shaper that limits the sum of its nodes, or gives it another profile. */
  setSharedShaper(id: number, profile: number): Promise<void> {
    return this.edit((draft) => {
      const { shaperSharedNMax: most, shaperSharedDualRateNMax } = this.capabilities;
      if (most === 0) throw unsupported("unspecified", "shared shapers");
      checkRange("shared_shaper_id", "a shared shaper's id", id, 0, MAX_ID);
      const { committed, peak } = find(draft.shaperProfiles, profile, "shaper_profile_id", "shaper profile");
      if (committed.rate > 0 && committed.rate !== peak.rate && shaperSharedDualRateNMax === 0)
        throw unsupported("shaper_profile_committed_rate", "a committed rate in a shared shaper");
      if (!draft.sharedShapers.has(id) && draft.sharedShapers.size >= most)
        throw new TmError("ENOSPC", "shared_shaper_id", `the port has ${most} shared shapers, its limit`);
      draft.sharedShapers.set(id, profile);
    });
  }

  deleteSharedShaper(id: number): Promise<void> {
    return this.edit((draft) => {
      find(draft.sharedShapers, id, "shared_shaper_id", "shared shaper");
      draft.requireUnused("shared_shaper_id", `shared shaper ${id}`, (node) => node.sharedShapers.includes(id));
      draft.sharedShapers.delete(id);
    });
  }

  /** A colour that is left out is dropped only when the leaf is full. */
  addWredProfile(id: number, options: Partial<WredProfile>): Promise<void> {
    return this.host.operate(async () => {
      const profile = readWredProfile(options, this.capabilities);
      requireFree(this.draft.wredProfiles, id, "wred_profile_id", "WRED profile");
      this.draft.wredProfiles.set(id, profile);
    });
  }

  deleteWredProfile(id: number): Promise<void> {
    return this.host.operate(async () => {
      const { draft } = this;
      find(draft.wredProfiles, id, "wred_profile_id", "WRED profile");
      draft.requireUnused("wred_profile_id", `profile ${id}`, (node) => node.wredProfile === id);
      draft.wredProfiles.delete(id);
    });
  }

  /** Adds a node that is not a leaf. The first is the root. */
  addNode(id: number, options: TmNodeOptions = {}): Promise<void> {
    return this.add(id, false, options);
  }

  /** Puts the transmit queue of this id into the hierarchy, or adds a leaf that packets name. */
  addLeaf(id: number, options: TmLeafOptions): Promise<void> {
    return this.add(id, true, options);
  }

  deleteNode(id: number): Promise<void> {
    return this.reshape((draft) => {
      const node = draft.node(id);
      if (draft.childrenOf(id).size > 0) throw new TmError("EBUSY", "node_id", `node ${id} has children`);
      draft.remove(node);
    });
  }

  /** Puts the hierarchy into force. With `clearOnFail`, a refusal leaves no nodes or profiles to start again from. */
  commit({ clearOnFail = false }: { readonly clearOnFail?: boolean } = {}): Promise<void> {
    return this.host.operate(async () => {
      try {
        if (this.draft.nodes.size + this.inForce.nodes.size === 0) throw invalid("unspecified", "there are no nodes");
        for (const node of this.draft.nodes.values()) checkId(node, this.host.txQueues(), this.engine.leaves);
        await this.enforce(this.draft);
      } catch (error) {
        if (clearOnFail) [this.draft, this.live] = [new Draft(), false];
        throw error;
      }
    });
  }

  /** Ends the hierarchy, and forgets every node and profile. Queues keep their own rates. */
  clear(): Promise<void> {
    return this.host.operate(async () => {
      if (this.inForce.nodes.size > 0) await this.enforce(new Draft());
      this.draft = new Draft();
    });
  }

  /** It sends nothing until it is resumed. Its leaves go on taking packets until they are full. */
  suspendNode(id: number): Promise<void> {
    return this.update(id, TmUpdate.SuspendResume, "suspending a node", () => ({ suspended: true }));
  }

  resumeNode(id: number): Promise<void> {
    return this.update(id, TmUpdate.SuspendResume, "resuming a node", () => ({ suspended: false }));
  }

  /** Moves a node, with all below it, or changes its priority or weight. What is left out stays. */
  setNodeParent(id: number, place: TmPlace): Promise<void> {
    return this.edit((draft) => {
      checkOptions("place", place);
      const [node, ...below] = draft.subtree(id);
      const { parent = node.parent, priority = node.priority, weight = node.weight } = place;
      if (node.parent === undefined) throw invalid("node_id", `node ${id} is the root`);
      if (parent === id || below.some((other) => other.id === parent))
        throw invalid("node_parent_node_id", `node ${id} cannot be below itself`);
      const shift = levelUnder(draft, parent) - node.level;
      if (shift === 0) this.requireUpdate(TmUpdate.ParentKeepLevel, "moving a node");
      else this.requireUpdate(TmUpdate.ParentChangeLevel, "moving a node to another level");
      const moved = [{ ...node, parent, priority, weight }, ...(shift === 0 ? [] : below)];
      const trial = new Draft(draft);
      for (const each of moved) this.put(trial, { ...each, level: each.level + shift });
      for (const each of moved) draft.put(trial.node(each.id));
    });
  }

  /** Undefined takes its shaper away. */
  setNodeShaper(id: number, shaperProfile: number | undefined): Promise<void> {
    return this.edit((draft) => this.put(draft, { ...draft.node(id), shaperProfile }));
  }

  setNodeSharedShaper(id: number, sharedShaper: number, member: boolean): Promise<void> {
    return this.edit((draft) => {
      const node = draft.node(id);
      find(draft.sharedShapers, sharedShaper, "shared_shaper_id", "shared shaper");
      this.put(draft, { ...node, sharedShapers: toggled(node.sharedShapers, sharedShaper, member) });
    });
  }

  /** Chooses its counters, by a mask of `TmStats`. */
  setNodeStats(id: number, stats: number): Promise<void> {
    return this.update(id, TmUpdate.Stats, "changing a node's statistics", () => ({ stats }));
  }

  /** One for each priority of its children. */
  setNodeWeightModes(id: number, modes: readonly TmWeightMode[]): Promise<void> {
    return this.update(id, TmUpdate.WfqWeightMode, "changing what weights share out", ({ leaf }) => {
      if (leaf) throw invalid("node_id", `node ${id} is a leaf`);
      if (!Array.isArray(modes)) throw invalid("node_params_wfq_weight_mode", "the modes must be an array");
      return { weightModes: [...modes], priorities: modes.length };
    });
  }

  setLeafCman(id: number, cman: TmCman, wredProfile?: number): Promise<void> {
    return this.update(id, TmUpdate.Cman, "changing congestion management", (node) => {
      if (!node.leaf) throw invalid("node_id", `node ${id} is not a leaf`);
      return { cman, wredProfile: cman === "wred" ? (wredProfile ?? node.wredProfile) : undefined };
    });
  }

  /** The counters of a committed node that its `stats` mask names, since they were last cleared. */
  stats(id: number, { clear = false }: { readonly clear?: boolean } = {}): TmNodeStats {
    const { engine } = this;
    if (!engine.stats) throw unsupported("unspecified", "statistics of nodes");
    if (!this.inForce.nodes.has(id) && this.node(id)) throw invalid("unspecified", `node ${id} is not committed`);
    const mask = this.inForce.nodes.get(id)?.stats ?? 0;
    const [totals, zero] = [engine.stats(id), this.zeros.get(id)];
    if (clear) this.zeros.set(id, { ...totals, packetsQueued: 0, bytesQueued: 0 });
    const kept = STAT_NAMES.filter((name, bit) => mask & (1 << bit) && totals[name] !== undefined);
    return Object.fromEntries(kept.map((name) => [name, (totals[name] ?? 0) - (zero?.[name] ?? 0)]));
  }

  /** Has packets of these colours, and no others, marked in a header field. */
  mark(field: TmMark, colors: readonly TmColor[]): Promise<void> {
    return this.host.operate(async () => {
      const { engine, capabilities: can } = this;
      const fields = {
        vlan_dei: can.markVlanDeiSupported,
        ip_ecn: [...can.markIpEcnTcpSupported, ...can.markIpEcnSctpSupported],
        ip_dscp: can.markIpDscpSupported,
      };
      if (!engine.mark || !fields[field]?.length) throw unsupported("unspecified", `marking ${String(field)}`);
      const stranger = colors.find((color) => !fields[field].includes(color));
      if (stranger) throw unsupported("unspecified", `marking ${field} in ${stranger} packets`);
      await engine.mark(field, [...colors]);
    });
  }

  /** Limits a transmit queue, in Mbit/s, at once and with no hierarchy. 0 ends the limit. */
  setQueueRate(queue: number, rate: number): Promise<void> {
    return this.host.operate(async () => {
      const { engine, host } = this;
      if (!engine.setQueueRate) throw unsupported("unspecified", "a rate for a queue");
      checkRange("node_id", "the transmit queue", queue, 0, host.txQueues() - 1);
      checkRange("shaper_profile_peak_rate", "the rate in Mbit/s", rate, 0, host.linkSpeed() || MAX_QUEUE_RATE);
      await engine.setQueueRate(queue, rate);
      this.queueRates.set(queue, rate);
    });
  }

  /** In Mbit/s; 0 if it has no limit. */
  queueRate(queue: number): number {
    return this.queueRates.get(queue) ?? 0;
  }

  private get engine(): TmEngine {
    return this.host.engine();
  }

  private add(id: number, leaf: boolean, options: TmNodeOptions & TmLeafOptions): Promise<void> {
    return this.reshape((draft) => {
      checkOptions(leaf ? "leaf" : "node", options);
      const { parent, priority = 0, weight = 1, priorities = 1, cman = "tail_drop", shaperProfile } = options;
      const named = Boolean(options.named);
      checkId({ id, leaf, named }, this.host.txQueues(), this.engine.leaves);
      requireFree(draft.nodes, id, "node_id", "node");
      const level = levelUnder(draft, parent);
      if ((options.level ?? level) !== level)
        throw invalid("level_id", `its parent puts it at level ${level}, not ${options.level}`);
      const exists = level < this.capabilities.nLevelsMax;
      this.put(draft, {
        ...{ id, leaf, named, parent, level, priority, weight, priorities, cman, shaperProfile },
        sharedShapers: [...(options.sharedShapers ?? [])],
        stats: options.stats ?? (exists ? capabilitiesOfNode(this.engine, { level, leaf }).statsMask : 0),
        suspended: false,
        weightModes: options.weightModes && [...options.weightModes],
        // DPDK ignores both unless the mode is WRED, and scripts pass anything there.
        wredProfile: cman === "wred" ? options.wredProfile : undefined,
        sharedWredContexts: cman === "wred" ? [...(options.sharedWredContexts ?? [])] : [],
      });
    });
  }

  private put(draft: Draft, node: TmNode): void {
    checkNode(node, draft, this.engine);
    draft.put(node);
  }

  private supports(update: number): boolean {
    return (this.capabilities.dynamicUpdateMask & update) !== 0;
  }

  private requireUpdate(update: number, what: string): void {
    const needed = this.live || update === TmUpdate.SuspendResume;
    if (needed && !this.supports(update)) throw unsupported("unspecified", this.live ? `${what} after a commit` : what);
  }

  private update(id: number, kind: number, what: string, changes: (node: TmNode) => Partial<TmNode>): Promise<void> {
    return this.edit((draft) => {
      const node = draft.node(id);
      this.requireUpdate(kind, what);
      this.put(draft, { ...node, ...changes(node) });
    });
  }

  /** On a port that cannot add and delete nodes as it runs, that begins a new draft, which needs its own commit. */
  private reshape(change: (draft: Draft) => void): Promise<void> {
    return this.host.operate(async () => {
      await this.engine.refresh?.();
      if (this.live && this.supports(TmUpdate.AddDelete)) return this.apply(change);
      change(this.draft);
      this.live = false;
    });
  }

  private edit(change: (draft: Draft) => void): Promise<void> {
    return this.host.operate(() => this.apply(change));
  }

  /** `change` checks before it alters anything. The engine may still refuse, so a live change is made on a copy. */
  private async apply(change: (draft: Draft) => void): Promise<void> {
    if (!this.live) return change(this.draft);
    const draft = new Draft(this.draft);
    change(draft);
    await this.enforce(draft);
  }

  private async enforce(draft: Draft): Promise<void> {
    const hierarchy = draft.snapshot();
    await this.engine.commit(hierarchy, this.host.txQueues());
    [this.draft, this.inForce, this.live] = [draft, hierarchy, hierarchy.nodes.size > 0];
    for (const id of this.zeros.keys()) if (!hierarchy.nodes.has(id)) this.zeros.delete(id);
  }
}
