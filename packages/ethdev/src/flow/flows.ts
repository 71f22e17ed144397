import { BurstlineError, within } from "@burstline/config";
import { LogType } from "@burstline/core";
import type { BasicFlowRule } from "./basic-rule.ts";
import { checkActions, MAX_UINT32, metersOf, queuesOf } from "./check-actions.ts";
import { blaming, checkNames } from "./check-parts.ts";
import { checkPattern } from "./check-pattern.ts";
import type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "./engine.ts";
import { FlowError } from "./flow-error.ts";
import type { MeterSource } from "./meter-source.ts";
import type { CheckedRule, FlowRule } from "./rule.ts";
import { parseFlowRule } from "./text/rule.ts";
import { checkInteger } from "./values.ts";

/** A rule that a port has accepted. */
export interface Flow {
  /** One more than the highest in use when it was made, as in testpmd. */
  readonly id: number;
  readonly rule: BasicFlowRule;
}

/** What the rules need of their port. */
export interface FlowHost {
  engine(): FlowEngine | undefined;
  /** Undefined until the port is configured. */
  rxQueues(): number | undefined;
  meters(): MeterSource;
  /** In turn with the port's other operations. */
  operate<T>(operation: () => Promise<T>): Promise<T>;
}

interface Entry {
  readonly flow: Flow;
  readonly installed: InstalledFlow;
  /** Each lets go of one of its meters. */
  readonly holds: readonly (() => void)[];
  /** It is a rule of the port that this one is a member of. */
  readonly isCopy: boolean;
  zero: FlowCount;
}

const log = new LogType("lib.ethdev");

const NO_SUPPORT: FlowSupport = { items: [], actions: [] };

/** The port keeps a copy, so the caller may change its own at once. */
function copyOf(rule: FlowRule): FlowRule | undefined {
  try {
    return typeof rule === "object" ? structuredClone(rule) : undefined;
  } catch {
    return undefined;
  }
}

/** A port's flow rules. They outlast a stop and a reset, and end when it closes. */
export class Flows {
  private readonly host: FlowHost;
  /** In order of id. */
  private readonly entries = new Map<number, Entry>();
  private nextId = 0;
  private isolating = false;

  /** @internal Programs use `port.flows`. */
  constructor(host: FlowHost) {
    this.host = host;
  }

  /** Both lists are empty on a port that has no rules. */
  get support(): FlowEngine["support"] {
    return this.host.engine()?.support ?? NO_SUPPORT;
  }

  get isolated(): boolean {
    return this.isolating;
  }

  /** Rejects with the `FlowError` that `create` would, and changes nothing. */
  async validate(rule: FlowRule | string): Promise<void> {
    const copy = this.read(rule);
    return this.host.operate(async () => this.engine.validate(this.check(copy)));
  }

  /** Text is what follows the port in testpmd's `flow create`. */
  async create(rule: FlowRule | string): Promise<Flow> {
    return this.install(this.read(rule));
  }

  /** @internal For a rule of the port that this one is a member of. It goes by that port's meters. */
  validateFor({ given, meters }: CheckedRule): Promise<void> {
    return this.host.operate(async () => this.engine.validate(this.check(given, meters)));
  }

  /** @internal */
  createFor(original: CheckedRule): Promise<Flow> {
    return this.install(original.given, original);
  }

  /** @internal */
  destroyFor(id: number): Promise<void> {
    return this.host.operate(() => this.remove(this.entry(id)));
  }

  /** @internal Copies go too. */
  flushFor(): Promise<void> {
    return this.flushThose(() => true);
  }

  /** A member refuses for a rule that it has from its bond. */
  destroy(id: number): Promise<void> {
    return this.host.operate(async () => {
      const entry = this.entry(id);
      if (!entry.isCopy) return this.remove(entry);
      const reason = `rule ${id} comes from the port that this one is a member of: destroy it there`;
      throw new FlowError("EPERM", { part: "rule" }, reason);
    });
  }

  /** Destroys every rule that can be, and then rejects if any could not. A member keeps those of its bond. */
  flush(): Promise<void> {
    return this.flushThose(({ isCopy }) => !isCopy);
  }

  /** What a rule's count action has seen since it was made, or last reset. */
  query(id: number, { reset = false }: { readonly reset?: boolean } = {}): FlowCount {
    const entry = this.entry(id);
    const total = entry.flow.rule.actions.some(({ type }) => type === "count") && entry.installed.count?.();
    if (!total) throw new FlowError("ENOTSUP", { part: "actions" }, `rule ${id} has no count action`);
    const { zero } = entry;
    if (reset) entry.zero = total;
    const hits = total.hits - zero.hits;
    return total.bytes === undefined ? { hits } : { hits, bytes: total.bytes - (zero.bytes ?? 0) };
  }

  /** In order of id. */
  list(): Flow[] {
    return Array.from(this.entries.values(), ({ flow }) => flow);
  }

  get(id: number): Flow | undefined {
    return this.entries.get(id)?.flow;
  }

  /** While it is on, the port receives only the packets that a rule gives a queue. */
  isolate(isolated: boolean): Promise<void> {
    return this.host.operate(async () => {
      if (isolated === this.isolating) return;
      const { engine } = this;
      if (!engine.isolate) throw new FlowError("ENOTSUP", { part: "rule" }, "this port has no isolated mode");
      await engine.isolate(isolated);
      this.isolating = isolated;
    });
  }

  /** @internal Refuses a number of receive queues that would leave a rule without one of its own. */
  requireQueues(count: number): void {
    for (const { flow } of this.entries.values()) {
      const lost = flow.rule.actions.flatMap(queuesOf).find((queue) => queue >= count);
      if (lost === undefined) continue;
      throw new BurstlineError("EBUSY", `flow rule ${flow.id} uses receive queue ${lost}: destroy the rule first`);
    }
  }

  /** @internal The port is closing, so a rule that cannot be destroyed ends with its device. */
  async abandon(): Promise<void> {
    await this.removeAll(() => true);
    this.entries.clear();
  }

  private get engine(): FlowEngine {
    const engine = this.host.engine();
    if (!engine) throw new FlowError("ENOTSUP", { part: "rule" }, "this port has no flow rules");
    return engine;
  }

  private entry(id: number): Entry {
    const entry = this.entries.get(id);
    if (!entry) throw new FlowError("ENOENT", { part: "rule" }, `there is no flow rule ${id}`);
    return entry;
  }

  private read(rule: FlowRule | string): FlowRule | undefined {
    if (typeof rule !== "string") return copyOf(rule);
    const warn = (warning: string): void => log.warning(warning);
    return parseFlowRule(rule, { rxQueues: this.host.rxQueues(), warn });
  }

  private install(rule: FlowRule | undefined, original?: CheckedRule): Promise<Flow> {
    const lent = original?.meters;
    return this.host.operate(async () => {
      const { engine } = this;
      const checked = this.check(rule, lent);
      const installed = await engine.create(checked);
      const holds = lent ? [] : metersOf(checked.actions).map((id) => this.host.meters().hold(id));
      const flow = { id: this.nextId++, rule: rule as BasicFlowRule };
      this.entries.set(flow.id, {
        flow,
        installed,
        holds,
        isCopy: original !== undefined,
        zero: { hits: 0, bytes: 0 },
      });
      return flow;
    });
  }

  private check(rule: FlowRule | undefined, lent?: MeterSource): CheckedRule {
    if (!rule) throw new FlowError("EINVAL", { part: "rule" }, "a rule is plain data, with a pattern and actions");
    blaming({ part: "rule" }, () => checkNames("member", Object.keys(rule), ["priority", "pattern", "actions"]));
    const { priority = 0 } = rule;
    blaming({ part: "priority" }, () => within("priority", () => checkInteger(priority, MAX_UINT32)));
    const { support } = this;
    const checked = {
      priority,
      pattern: checkPattern(rule.pattern, support),
      actions: checkActions(rule.actions, support.actions, this.host.rxQueues()),
      given: rule,
    };
    return metersOf(checked.actions).length === 0 ? checked : { ...checked, meters: lent ?? this.ownMeters(checked) };
  }

  private ownMeters({ actions }: CheckedRule): MeterSource {
    const meters = this.host.meters();
    for (const [index, action] of actions.entries()) {
      if (action.type === "meter")
        blaming({ part: "action", index, type: action.type }, () => meters.requireAvailable(action.id));
    }
    return meters;
  }

  private async remove({ flow, installed, holds }: Entry): Promise<void> {
    await installed.destroy();
    for (const release of holds) release();
    this.entries.delete(flow.id);
    while (this.nextId > 0 && !this.entries.has(this.nextId - 1)) this.nextId--;
  }

  private flushThose(goes: (entry: Entry) => boolean): Promise<void> {
    return this.host.operate(async () => {
      const failures = await this.removeAll(goes);
      if (failures.length > 0) throw failures[0];
    });
  }

  private async removeAll(goes: (entry: Entry) => boolean): Promise<unknown[]> {
    const failures: unknown[] = [];
    for (const entry of [...this.entries.values()].filter(goes).reverse()) {
      await this.remove(entry).catch((error) => failures.push(error));
    }
    return failures;
  }
}
