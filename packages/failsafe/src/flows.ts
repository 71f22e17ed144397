import type {
  CheckedRule,
  FlowCount,
  FlowEngine,
  FlowItemType,
  FlowRule,
  FlowSupport,
  InstalledFlow,
  Port,
} from "@burstline/ethdev";
import { FLOW_ACTIONS, FLOW_ITEMS } from "@burstline/ethdev/kit";
import type { SubDevice } from "./sub-device.ts";

const NOTHING: FlowCount = { hits: 0, bytes: 0 };

interface Host {
  present(): readonly SubDevice[];
  /** In turn with the port's other operations, and the comings and goings of its devices. */
  turn<T>(operation: () => Promise<T>): Promise<T>;
  /** Gives a device the port's queues, which a rule may name. */
  prepare(port: Port): Promise<void>;
  expel(failures: ReadonlyMap<SubDevice, unknown>): Promise<void>;
}

/** Bytes are known only if every device has counted them. */
function combine(a: FlowCount, b: FlowCount, how: (a: number, b: number) => number): FlowCount {
  const hits = how(a.hits, b.hits);
  return a.bytes === undefined || b.bytes === undefined ? { hits } : { hits, bytes: how(a.bytes, b.bytes) };
}

const add = (a: FlowCount, b: FlowCount): FlowCount => combine(a, b, (one, other) => one + other);

/** One rule on one device. */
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
    await this.port.flows.destroy(this.id).catch((error) => (this.port.removed ? undefined : Promise.reject(error)));
  }
}

class SharedRule {
  private readonly rule: FlowRule;
  private readonly copies = new Map<SubDevice, Copy>();
  private departed = NOTHING;

  constructor(rule: FlowRule) {
    this.rule = rule;
  }

  get count(): FlowCount {
    return Array.from(this.copies.values(), ({ count }) => count).reduce(add, this.departed);
  }

  async putOn(sub: SubDevice, port: Port): Promise<void> {
    this.copies.set(sub, new Copy(port, (await port.flows.create(this.rule)).id));
  }

  leave(sub: SubDevice): void {
    const counts = this.rule.actions.some(({ type }) => type === "count");
    if (counts) this.departed = add(this.departed, this.copies.get(sub)?.count ?? NOTHING);
    this.copies.delete(sub);
  }

  /** Returns the devices that still have it. */
  async destroy(): Promise<Map<SubDevice, unknown>> {
    const failures = new Map<SubDevice, unknown>();
    for (const [sub, copy] of this.copies) await copy.destroy().catch((error) => failures.set(sub, error));
    return failures;
  }
}

/** Keeps every sub-device's rules the same as the port's. */
export class FailsafeFlows implements Required<FlowEngine> {
  private readonly host: Host;
  /** In the order of their making, which ranks those of one priority. */
  private readonly rules = new Set<SharedRule>();
  private isolated = false;

  constructor(host: Host) {
    this.host = host;
  }

  /** With no device there is nothing to go by. One that comes later and refuses a rule is not used. */
  get support(): FlowSupport {
    const all = this.host.present().map(({ port }) => (port as Port).flows.support);
    return {
      items: (Object.keys(FLOW_ITEMS) as FlowItemType[]).filter((item) =>
        all.every(({ items }) => items.includes(item)),
      ),
      actions: FLOW_ACTIONS.filter((action) => all.every(({ actions }) => actions.includes(action))),
    };
  }

  validate({ given }: CheckedRule): Promise<void> {
    return this.host.turn(() => this.onEach((port) => port.flows.validate(given)));
  }

  create({ given }: CheckedRule): Promise<InstalledFlow> {
    const rule = new SharedRule(given);
    const destroy = async (): Promise<void> => {
      this.rules.delete(rule);
      await this.host.expel(await rule.destroy());
    };
    return this.host.turn(async () => {
      try {
        // A rule that any device is sure to refuse should not act on the others for a moment first.
        if (this.host.present().length > 1) await this.onEach((port) => port.flows.validate(given));
        await this.onEach((port, sub) => rule.putOn(sub, port));
      } catch (error) {
        await destroy();
        throw error;
      }
      this.rules.add(rule);
      return { count: () => rule.count, destroy: () => this.host.turn(destroy) };
    });
  }

  isolate(isolated: boolean): Promise<void> {
    return this.host.turn(async () => {
      try {
        await this.onEach((port) => port.flows.isolate(isolated));
      } catch (error) {
        await Promise.allSettled(this.host.present().map(({ port }) => port?.flows.isolate(this.isolated)));
        throw error;
      }
      this.isolated = isolated;
    });
  }

  /** For a device that is on its way in, before it starts. One that was taken over loses the rules that it had. */
  async replay(sub: SubDevice, port: Port): Promise<void> {
    await port.flows.flush();
    await port.flows.isolate(this.isolated);
    if (this.rules.size > 0) await this.host.prepare(port);
    for (const rule of this.rules) await rule.putOn(sub, port);
  }

  /** Keeps the counts of a device that is about to be closed. */
  leave(sub: SubDevice): void {
    for (const rule of this.rules) rule.leave(sub);
  }

  /** Ends at the first refusal from a device that is still there. */
  private async onEach(operation: (port: Port, sub: SubDevice) => Promise<void>): Promise<void> {
    for (const sub of this.host.present()) {
      const port = sub.port as Port;
      try {
        await this.host.prepare(port);
        await operation(port, sub);
      } catch (error) {
        if (!port.removed) throw error;
      }
    }
  }
}
