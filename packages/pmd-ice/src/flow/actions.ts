// A rule's actions in the card's terms.
import { type FlowAction, type FlowActionType, FlowError } from "@burstline/ethdev";
import { FLAG_MARK, NO_MARK } from "../queues/rx.ts";

const MAX_GROUP_POWER = 7;

export type Fate =
  | { readonly kind: "pass" | "drop" }
  /** Two to the power of `power` queues in a row. */
  | { readonly kind: "queues"; readonly first: number; readonly power: number }
  | { readonly kind: "vsi"; readonly vsi: number };

export type ToFunction = FlowAction & { readonly type: "vf" | "represented_port" | "port_representor" };
type VsiFinder = (action: ToFunction, refuse: (reason: string) => never) => number;

export class Actions {
  readonly fate: Fate;
  readonly mark: number | undefined;
  private readonly list: readonly FlowAction[];

  /** `vsiOf` is for an engine that has the actions which name a function. */
  constructor(list: readonly FlowAction[], vsiOf?: VsiFinder) {
    this.list = list;
    let fate: Fate = { kind: "pass" };
    for (const action of list) {
      if (action.type === "drop") fate = { kind: "drop" };
      else if (action.type === "queue") fate = { kind: "queues", first: action.index, power: 0 };
      else if (action.type === "rss") fate = this.group(action.queues ?? []);
      else if (action.type === "mark") this.mark = action.id;
      else if (vsiOf && (action.type === "vf" || "port" in action))
        fate = { kind: "vsi", vsi: vsiOf(action, (reason) => this.refuse(action.type, reason)) };
    }
    if (this.mark === NO_MARK) this.refuse("mark", `the card reports ${NO_MARK} for a packet with no mark`);
    if (this.has("flag")) this.mark ??= FLAG_MARK;
    this.fate = fate;
  }

  /** It flags packets without giving them a number. */
  get onlyFlags(): boolean {
    return this.has("flag") && !this.has("mark");
  }

  has(type: FlowActionType): boolean {
    return this.list.some((action) => action.type === type);
  }

  refuse(type: FlowActionType, reason: string): never {
    const index = this.list.findIndex((action) => action.type === type);
    throw FlowError.ofAction("EINVAL", this.list, index, reason);
  }

  private group(queues: readonly number[]): Fate {
    const power = Math.log2(queues.length);
    if (queues.length === 0) this.refuse("rss", "with no queues it only says how to hash, and must be the only action");
    if (!Number.isInteger(power) || power < 1 || power > MAX_GROUP_POWER)
      this.refuse("rss", `a queue group has 2, 4, 8, 16, 32, 64 or 128 queues, not ${queues.length}`);
    const stray = queues.findIndex((queue, index) => queue !== queues[0] + index);
    if (stray >= 0)
      this.refuse("rss", `a group's queues must be in a row, and ${queues[stray]} follows ${queues[stray - 1]}`);
    return { kind: "queues", first: queues[0], power };
  }
}
