import { within } from "@burstline/config";
import { MAX_UINT32 } from "../flow/check-actions.ts";
import { checkInteger } from "../flow/values.ts";
import { faulting } from "./check.ts";
import { MeterError, type MeterFault } from "./meter.ts";

export const MAX_METERS = 65536;

/** A port's profiles, its policies or its meters, by the ids that the user gave. None goes while it is in use. */
export class Catalog<Entry> {
  private readonly kind: string;
  private readonly fault: MeterFault;
  private readonly usedBy: string;
  private readonly entries = new Map<number, Entry>();
  private readonly users = new Map<number, number>();

  constructor(kind: string, fault: MeterFault, usedBy: string) {
    this.kind = kind;
    this.fault = fault;
    this.usedBy = usedBy;
  }

  all(): [id: number, entry: Entry][] {
    return [...this.entries].sort(([a], [b]) => a - b);
  }

  find(id: number): Entry | undefined {
    return this.entries.get(id);
  }

  get(id: number): Entry {
    const entry = this.entries.get(id);
    if (entry === undefined) throw new MeterError("ENOENT", this.fault, `there is no ${this.kind} ${id}`);
    return entry;
  }

  add(id: number, make: () => Entry): void {
    faulting(this.fault, () => within(`a ${this.kind}'s id`, () => checkInteger(id, MAX_UINT32)));
    if (this.entries.has(id)) throw new MeterError("EEXIST", this.fault, `there is a ${this.kind} ${id} already`);
    if (this.entries.size === MAX_METERS)
      throw new MeterError("ENOSPC", this.fault, `no room for another ${this.kind}: a port holds ${MAX_METERS}`);
    this.entries.set(id, make());
  }

  delete(id: number): Entry {
    const entry = this.get(id);
    if (this.isUsed(id)) throw new MeterError("EBUSY", this.fault, `${this.kind} ${id} is in use by ${this.usedBy}`);
    this.entries.delete(id);
    return entry;
  }

  /** Returns what it had. */
  clear(): Entry[] {
    const all = [...this.entries.values()];
    this.entries.clear();
    this.users.clear();
    return all;
  }

  isUsed(id: number): boolean {
    return this.users.has(id);
  }

  /** Returns the function that lets go of it. */
  hold(id: number): () => void {
    const count = (change: number): void => {
      const users = (this.users.get(id) ?? 0) + change;
      if (users > 0) this.users.set(id, users);
      else this.users.delete(id);
    };
    count(1);
    return () => count(-1);
  }
}
