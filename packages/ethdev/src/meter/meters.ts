import { BurstlineError } from "@burstline/config";
import { arena, LogType, type MeterProfile } from "@burstline/core";
import { checkMeterProfile, lock, MAX_METER_BURST, MAX_METER_RATE, unlock } from "@burstline/core/internal";
import { metersOf, queuesOf } from "../flow/check-actions.ts";
import { MAX_PARTS } from "../flow/check-parts.ts";
import type { MeterPlan, MeterSource } from "../flow/meter-source.ts";
import { COLOR_NAMES, type FlowAction, type FlowRss } from "../flow/rule.ts";
import { Catalog, MAX_METERS } from "./catalog.ts";
import { checkOptions, checkPolicy, faulting } from "./check.ts";
import {
  type Meter,
  type MeterCapabilities,
  MeterError,
  type MeterOptions,
  type MeterPolicy,
  type MeterStats,
} from "./meter.ts";
import { MeterRecord, PURPOSE, writePolicy } from "./records.ts";
import { readPolicy, resolvePolicy } from "./text.ts";

/** What the meters need of their port. */
export interface MeterHost {
  /** Its flow rules have the meter action. */
  supported(): boolean;
  /** Undefined until the port is configured. */
  rxQueues(): number | undefined;
  readonly rssKeySize: number;
  /** In turn with the port's other operations. */
  operate<T>(operation: () => Promise<T>): Promise<T>;
  /** Resolves when every lcore has made its queues again. */
  republish(): Promise<void>;
}

interface PolicyEntry {
  /** Of all the colours. */
  readonly actions: readonly FlowAction[];
  readonly address: number;
  readonly hashings: readonly number[];
  readonly holds: readonly (() => void)[];
}

interface MeterEntry {
  readonly record: MeterRecord;
  options: Required<MeterOptions> | undefined;
  holds: readonly (() => void)[];
  /** An lcore may have its address, even after the last rule has gone. */
  published: boolean;
}

const log = new LogType("lib.ethdev");

const CAPABILITIES: MeterCapabilities = Object.freeze({
  maxMeters: MAX_METERS,
  maxMetersPerRule: MAX_PARTS,
  maxRate: MAX_METER_RATE,
  maxBurst: MAX_METER_BURST,
});

const LOCK_BYTES = 64;

const optionsOf = ({ options }: MeterEntry): Required<MeterOptions> => options as Required<MeterOptions>;

/**
 * A port's meters, with their profiles and policies: DPDK's `rte_mtr`. A flow rule's `meter` action sends packets
 * through one. They outlast a stop and a reset, may change under traffic, and end when the port closes.
 */
export class Meters {
  /** @internal For the flow rules. */
  readonly source: MeterSource;
  private readonly host: MeterHost;
  private readonly profiles = new Catalog<MeterProfile>("profile", "profile-id", "a meter");
  private readonly policies = new Catalog<PolicyEntry>("policy", "policy-id", "a meter");
  private readonly meters = new Catalog<MeterEntry>("meter", "meter-id", "a flow rule or a policy");
  private readonly hashings = new Map<number, FlowRss>();
  private readsTunnels = false;
  /** One for all the meters, so that an lcore takes it once a burst. */
  private lockAddress = 0;

  /** @internal Programs use `port.meters`. */
  constructor(host: MeterHost) {
    const plan = (): MeterPlan => ({
      lock: this.lockAddress,
      readsTunnels: this.readsTunnels,
      hashings: [...this.hashings],
    });
    this.host = host;
    this.source = {
      get plan() {
        return plan();
      },
      addressOf: (id) => this.meters.get(id).record.address,
      requireAvailable: (id) => this.requireAvailable(id),
      hold: (id) => this.hold(id),
    };
  }

  /** False on a port with no flow rules in software. There all else is refused. */
  get supported(): boolean {
    return this.host.supported();
  }

  get capabilities(): MeterCapabilities {
    this.requireSupport();
    return CAPABILITIES;
  }

  addProfile(id: number, profile: MeterProfile): Promise<void> {
    return this.operate(() => this.profiles.add(id, () => faulting("profile", () => checkMeterProfile(profile))));
  }

  deleteProfile(id: number): Promise<void> {
    return this.operate(() => void this.profiles.delete(id));
  }

  /**
   * The actions may be drop, color, queue, rss, mark, flag, passthru and meter. Text is what follows the ids in
   * testpmd's `add port meter policy`.
   */
  addPolicy(id: number, policy: MeterPolicy | string): Promise<void> {
    return this.operate(async () => {
      this.policies.add(id, () => this.makePolicy(typeof policy === "string" ? this.read(policy) : policy));
      if (this.policies.get(id).hashings.length > 0) await this.host.republish();
    });
  }

  deletePolicy(id: number): Promise<void> {
    return this.operate(() => {
      const { address, hashings, holds } = this.policies.delete(id);
      for (const hashing of hashings) this.hashings.delete(hashing);
      for (const release of holds) release();
      arena.free(address);
    });
  }

  create(id: number, options: MeterOptions): Promise<void> {
    return this.operate(async () => {
      const checked = await this.prepare(options, undefined);
      this.meters.add(id, () => {
        this.lockAddress ||= arena.allocate(LOCK_BYTES, PURPOSE);
        return { record: new MeterRecord(), options: undefined, holds: [], published: false };
      });
      this.apply(this.meters.get(id), checked);
    });
  }

  /** Changes all of these at one moment. Another profile starts with full buckets, and a counter that is new at 0. */
  update(id: number, changes: Partial<Omit<MeterOptions, "shared">>): Promise<void> {
    return this.operate(async () => {
      const entry = this.meters.get(id);
      const checked = await this.prepare(changes, entry.options);
      if (checked.shared !== entry.options?.shared)
        throw new MeterError("EINVAL", "options", "whether a meter is shared is settled when it is created");
      if (this.leadsTo(checked.policy, id))
        throw new MeterError("EINVAL", "policy-id", `policy ${checked.policy} leads back to meter ${id}`);
      this.apply(entry, checked);
    });
  }

  destroy(id: number): Promise<void> {
    return this.operate(async () => {
      const { record, holds, published } = this.meters.delete(id);
      if (published) await this.host.republish();
      for (const release of holds) release();
      arena.free(record.address);
    });
  }

  /** Throws if there is none. */
  get(id: number): Meter {
    this.requireSupport();
    return { id, ...structuredClone(optionsOf(this.meters.get(id))) };
  }

  /** In order of id. */
  list(): Meter[] {
    return this.meters.all().map(([id]) => this.get(id));
  }

  /** The counters that it has, since it was made or last reset. */
  stats(id: number, { reset = false }: { readonly reset?: boolean } = {}): MeterStats {
    const { counters } = this.get(id);
    const { record } = this.meters.get(id);
    return this.locked(() => {
      const stats = record.read(counters);
      if (reset) record.clear(counters);
      return stats;
    });
  }

  /** @internal Refuses a number of receive queues that would leave a policy without one of its own. */
  requireQueues(count: number): void {
    for (const [id, { actions }] of this.policies.all()) {
      const lost = actions.flatMap(queuesOf).find((queue) => queue >= count);
      if (lost === undefined) continue;
      throw new BurstlineError("EBUSY", `meter policy ${id} uses receive queue ${lost}: delete the policy first`);
    }
  }

  /** @internal The port has closed, and no lcore has its queues. */
  abandon(): void {
    for (const { record } of this.meters.clear()) arena.free(record.address);
    for (const { address } of this.policies.clear()) arena.free(address);
    if (this.lockAddress !== 0) arena.free(this.lockAddress);
    this.lockAddress = 0;
  }

  private requireSupport(): void {
    if (this.supported) return;
    throw new MeterError("ENOTSUP", "port", "meters are not supported by this port: they need flow rules in software");
  }

  private operate(operation: () => void | Promise<void>): Promise<void> {
    return this.host.operate(async () => {
      this.requireSupport();
      await operation();
    });
  }

  private locked<T>(work: () => T): T {
    lock(this.lockAddress);
    try {
      return work();
    } finally {
      unlock(this.lockAddress);
    }
  }

  private requireAvailable(id: number): void {
    if (optionsOf(this.meters.get(id)).shared || !this.meters.isUsed(id)) return;
    throw new BurstlineError("EBUSY", `meter ${id} is in use, and was not created as shared`);
  }

  private hold(id: number): () => void {
    this.meters.get(id).published = true;
    return this.meters.hold(id);
  }

  private read(text: string): MeterPolicy {
    const options = { rxQueues: this.host.rxQueues(), warn: (warning: string) => log.warning(warning) };
    return faulting("policy", () => resolvePolicy(readPolicy(text), options));
  }

  private makePolicy(policy: MeterPolicy): PolicyEntry {
    const byColor = checkPolicy(policy, this.host.rxQueues(), this.host.rssKeySize);
    for (const [color, actions] of byColor.entries())
      for (const id of metersOf(actions)) faulting(COLOR_NAMES[color], () => this.requireAvailable(id));
    const hashings: number[] = [];
    const hashing = (rss: FlowRss): number => {
      let id = 0;
      while (this.hashings.has(id)) id++;
      this.hashings.set(id, rss);
      hashings.push(id);
      return id;
    };
    const address = writePolicy(byColor, { meter: this.source.addressOf, hashing });
    const actions = byColor.flat();
    return { actions, address, hashings, holds: metersOf(actions).map((id) => this.hold(id)) };
  }

  /** Checks the options, and has the lcores find the headers that they need. */
  private async prepare(
    given: Partial<MeterOptions>,
    before: MeterOptions | undefined,
  ): Promise<Required<MeterOptions>> {
    const options = faulting("options", () => checkOptions(given, before));
    this.profiles.get(options.profile);
    this.policies.get(options.policy);
    if (!this.readsTunnels && (options.inputColors.inner_ip || options.inputColors.inner_vlan)) {
      this.readsTunnels = true;
      await this.host.republish();
    }
    return options;
  }

  private apply(entry: MeterEntry, options: Required<MeterOptions>): void {
    const { record, options: before, holds } = entry;
    this.locked(() => {
      if (options.profile !== before?.profile) record.setProfile(this.profiles.get(options.profile));
      record.setOptions(options, this.policies.get(options.policy).address);
      record.clear(options.counters.filter((name) => !before?.counters.includes(name)));
    });
    entry.options = options;
    entry.holds = [this.profiles.hold(options.profile), this.policies.hold(options.policy)];
    for (const release of holds) release();
  }

  /** Whether some packet could come to that meter by way of this policy. */
  private leadsTo(policy: number, meter: number): boolean {
    const reached = new Set([policy]);
    for (const each of reached) {
      const next = metersOf(this.policies.get(each).actions);
      if (next.includes(meter)) return true;
      for (const id of next) reached.add(optionsOf(this.meters.get(id)).policy);
    }
    return false;
  }
}
