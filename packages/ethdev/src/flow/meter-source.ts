import type { FlowRss } from "./rule.ts";

/** What an lcore needs to know of a port's meters, beside their addresses. */
export interface MeterPlan {
  /** Whoever reads or writes any of them holds it. */
  readonly lock: number;
  /** Some meter takes its input colour from within a tunnel. */
  readonly readsTunnels: boolean;
  /** The rss actions of the policies, by the number that a policy knows each by. */
  readonly hashings: readonly (readonly [id: number, rss: FlowRss])[];
}

/** The meters that a rule's actions name. They may be those of a port that this one is a member of. */
export interface MeterSource {
  /** When it changes, the port that has the meters asks for new queues. */
  readonly plan: MeterPlan;
  addressOf(id: number): number;
  /** Throws unless the meter can have one more user. */
  requireAvailable(id: number): void;
  /** Returns the function that lets go of it. */
  hold(id: number): () => void;
}
