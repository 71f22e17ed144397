import { FLOW_ACTIONS } from "../flow/check-actions.ts";
import type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "../flow/engine.ts";
import { FLOW_ITEMS, type FlowItemType } from "../flow/items.ts";
import type { CheckedRule } from "../flow/rule.ts";
import type { Port } from "../port/port.ts";
import type { Member } from "./member.ts";

const NOTHING: FlowCount = { hits: 0, bytes: 0 };

interface Host<M> {
  present(): readonly M[];
  isolated(): boolean;
  /** Gives a member the port's queues, which a rule may name. */
  prepare(port: Port): Promise<void>;
  remove(failures: ReadonlyMap<M, unknown>): Promise<void>;
}

/** Bytes are known only if every member has counted them. */
function combine(a: FlowCount, b: FlowCount, how: (a: number, b: number) => number): FlowCount {
  const hits = how(a.hits, b.hits);
  return a.bytes === undefined || b.bytes === undefined ? { hits } : { hits, bytes: how(a.bytes, b.bytes) };
}

const add = (a: FlowCount, b: FlowCount): FlowCount => combine(a, b, (one, other) => one + other);

/** One rule on one member. */
class Copy {
  private readonly port: Port;
  private readonly id: number;
  private highest = NOTHING;

  constructor(port: Port, id: number) {
    this.port = port;
    this.id = id;
  }

  get count(): FlowCount {
    try {
      this.highest = combine(this.highest, this.port.flows.query(this.id), Math.max);
    } catch {
      // A device that has gone may have taken its counters along. What it last said stands.
    }
    return this.highest;
  }

  /** That of a device which has been removed ends with the device. */
  async destroy(): Promise<void> {
    await this.port.flows.destroyFor(this.id).catch((error) => (this.port.removed ? undefined : Promise.reject(error)));
  }
}

class SharedRule<M> {
  private readonly rule: CheckedRule;
  private readonly copies = new Map<M, Copy>();
  private departed = NOTHING;

  constructor(rule: CheckedRule) {
    this.rule = rule;
  }

  get count(): FlowCount {
    return Array.from(this.copies.values(), ({ count }) => count).reduce(add, this.departed);
  }

  async putOn(member: M, port: Port): Promise<void> {
    this.copies.set(member, new Copy(port, (await port.flows.createFor(this.rule)).id));
  }

  leave(member: M): void {
    const counts = this.rule.actions.some(({ type }) => type === "count");
    if (counts) this.departed = add(this.departed, this.copies.get(member)?.count ?? NOTHING);
    this.copies.delete(member);
  }

  /** Returns the members that still have it. */
  async destroy(): Promise<Map<M, unknown>> {
    const failures = new Map<M, unknown>();
    for (const [member, copy] of this.copies) await copy.destroy().catch((error) => failures.set(member, error));
    return failures;
  }
}

/** Keeps every member's rules the same as the port's. */
export class MemberFlows<M extends Member> implements Required<FlowEngine> {
  private readonly host: Host<M>;
  /** In the order of their making, which ranks those of one priority. */
  private readonly rules = new Set<SharedRule<M>>();

  constructor(host: Host<M>) {
    this.host = host;
  }

  /** With no member there is nothing to go by. One that comes later and refuses a rule is not used. */
  get support(): FlowSupport {
    const all = this.host.present().map(({ port }) => (port as Port).flows.support);
    return {
      items: (Object.keys(FLOW_ITEMS) as FlowItemType[]).filter((item) =>
        all.every(({ items }) => items.includes(item)),
      ),
      actions: FLOW_ACTIONS.filter((action) => all.every(({ actions }) => actions.includes(action))),
      ...(all.every(({ flags }) => flags) && { flags: true }),
    };
  }

  validate(checked: CheckedRule): Promise<void> {
    return this.onEach((port) => port.flows.validateFor(checked));
  }

  async create(checked: CheckedRule): Promise<InstalledFlow> {
    const rule = new SharedRule<M>(checked);
    const destroy = async (): Promise<void> => {
      this.rules.delete(rule);
      await this.host.remove(await rule.destroy());
    };
    try {
      // A rule that any member is sure to refuse should not act on the others for a moment first.
      if (this.host.present().length > 1) await this.onEach((port) => port.flows.validateFor(checked));
      await this.onEach((port, member) => rule.putOn(member, port));
    } catch (error) {
      await destroy();
      throw error;
    }
    this.rules.add(rule);
    return { count: () => rule.count, destroy };
  }

  async isolate(isolated: boolean): Promise<void> {
    try {
      await this.onEach((port) => port.flows.isolate(isolated));
    } catch (error) {
      await Promise.allSettled(this.host.present().map(({ port }) => port?.flows.isolate(this.host.isolated())));
      throw error;
    }
  }

  /** For a member that is on its way in, before it starts. One that was taken over loses the rules that it had. */
  async replay(member: M, port: Port): Promise<void> {
    await port.flows.flush();
    await port.flows.isolate(this.host.isolated());
    if (this.rules.size > 0) await this.host.prepare(port);
    for (const rule of this.rules) await rule.putOn(member, port);
  }

  /** Keeps the counts of a member that is leaving. */
  leave(member: M): void {
    for (const rule of this.rules) rule.leave(member);
  }

  /** Ends at the first refusal from a member that is still there. */
  private async onEach(operation: (port: Port, member: M) => Promise<void>): Promise<void> {
    for (const member of this.host.present()) {
      const port = member.port as Port;
      try {
        await this.host.prepare(port);
        await operation(port, member);
      } catch (error) {
        if (!port.removed) throw error;
      }
    }
  }
}
