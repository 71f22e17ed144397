import type { TmCapabilities, TmLevelSupport, TmNodeCapabilities } from "./capabilities.ts";
import type { ShaperProfile, TmColor, TmHierarchy, TmMark, TmNode, TmNodeStats } from "./hierarchy.ts";

/**
 * A driver's side of traffic management. The port keeps the hierarchy and holds it to the capabilities, so the driver
 * only puts it into force. It gets one call at a time, whether the port is started or not, and refuses with a
 * `TmError`. What it has taken outlasts a stop and a reset.
 */
export interface TmEngine {
  /** What is left out is 0 or false. Read at each call, as is `level`. */
  readonly capabilities: Partial<TmCapabilities>;
  /** Asked only of levels below `nLevelsMax`. */
  level(level: number): TmLevelSupport;
  /** Where one node's capabilities differ from its level's. They are told, and nothing is held to them. */
  node?(node: TmNode, hierarchy: TmHierarchy): Partial<TmNodeCapabilities>;
  /** For a driver whose leaves are not its transmit queues: the ids below this are theirs. */
  readonly leaves?: number;
  /** Asks the card for what `checkNode` needs, before a node is added or deleted. */
  refresh?(): Promise<void>;
  /** For what capabilities cannot express. Each is asked before the port's own checks against them. */
  checkShaperProfile?(profile: ShaperProfile): void;
  /** A new node, which `hierarchy` does not have yet, or a changed one. */
  checkNode?(node: TmNode, hierarchy: TmHierarchy): void;
  /**
   * Replaces the hierarchy in force, or refuses and keeps it. It is called for each update after a commit too. One with
   * no nodes ends traffic management. The driver may keep the object, which never changes.
   */
  commit(hierarchy: TmHierarchy, txQueues: number): void | Promise<void>;
  /** Running totals of a node of the hierarchy in force. They go on from one commit to the next. */
  stats?(node: number): TmNodeStats;
  /** In Mbit/s; 0 ends the limit. It holds beside the hierarchy. */
  setQueueRate?(queue: number, rate: number): void | Promise<void>;
  /** Asked only for colours that the capabilities name. */
  mark?(field: TmMark, colors: readonly TmColor[]): void | Promise<void>;
}
