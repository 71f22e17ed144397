import { BurstlineError } from "@burstline/config";
import { arena, type Recipe, recipesFor, usesSimd } from "@burstline/core";
import type { Device, DeviceTotals, Direction, PortSetup, QueueSetup, RxQueue, TxQueue } from "@burstline/ethdev";
import { DriverRing, Fault } from "../ring/driver/driver-ring.ts";
import { InRing } from "../ring/driver/in-ring.ts";
import { notify } from "../ring/driver/notifier.ts";
import { OutRing } from "../ring/driver/out-ring.ts";
import { placeRing, type RingLayout, sharedBytesOf, stateBytesOf } from "../ring/driver/ring-layout.ts";
import { hasFeature } from "../ring/features.ts";
import { namedTallies, TALLIES_SIZE } from "../ring/tallies.ts";
import { chooseFeatures, headerSizeOf, pendingSupportOf } from "./negotiation.ts";
import { Health, type QueueArgs } from "./queue.ts";
import { SharedPool } from "./shared-pool.ts";
import {
  DeviceStatus,
  type QueueSignals,
  type SharedMemory,
  type Transport,
  type VirtioNetOptions,
} from "./transport.ts";
import type * as queues from "./virtio-queues.ts";

const { i32 } = arena;

const recipe = recipesFor<typeof queues>(new URL("./virtio-queues.js", import.meta.url));

const CONTROL_RING_SIZE = 64;
const HEALTH_CHECK_MS = 100;
const FOUND = DeviceStatus.Acknowledge | DeviceStatus.Driver;

const FAULTS: Record<number, string> = {
  [Fault.Overrun]: "used more buffers than it was given",
  [Fault.UnknownId]: "used a buffer that it was not given",
  [Fault.BadLength]: "gave a length that does not fit its buffer",
  [Fault.BadBufferCount]: "gave an impossible number of buffers for a frame",
};

const indexOf = (direction: Direction, id: number): number => 2 * id + (direction === "tx" ? 1 : 0);
const nameOf = (index: number): string => `${index % 2 ? "tx" : "rx"}_q${index >> 1}`;

/** Of all ports, since a closed port's words may go to another. */
let starts = 0;

/** What one start has taken. */
interface Run {
  readonly number: number;
  readonly transport: Transport;
  readonly rings: Map<number, RingLayout>;
  readonly signals: Map<number, QueueSignals>;
  memory?: SharedMemory;
  sharedPool?: SharedPool;
  watch?: NodeJS.Timeout;
}

/**
 * The part of a port that is the same over every transport. A driver's `Device` hands its calls on to this, and adds the
 * link, the settings and what the configuration space says.
 */
export class VirtioNet {
  /** Those of the latest start. */
  features = 0n;
  private readonly options: VirtioNetOptions;
  private readonly health = arena.allocate(Health.Size, { purpose: "a virtio port" });
  /** By the index of the virtqueue. */
  private readonly tallies: number[] = [];
  private run: Run | undefined;
  private faults = 0;

  constructor(options: VirtioNetOptions) {
    this.options = options;
  }

  /** From the end of a start until a fault, `halt` or `stop`. */
  get isRunning(): boolean {
    return i32[(this.health + Health.Running) >> 2] !== 0;
  }

  get pendingOffloads(): Device["pendingOffloads"] {
    return pendingSupportOf(this.features);
  }

  /** Brings the device up, by VIRTIO 1.2, 3.1.1. If that fails, it has taken nothing. */
  async start(transport: Transport, setup: PortSetup): Promise<void> {
    const run: Run = { number: ++starts, transport, rings: new Map(), signals: new Map() };
    const pairs = Math.max(setup.rx.length, setup.tx.length, 1);
    const sizes = new Map<number, number>();
    this.run = run;
    try {
      await transport.setStatus(DeviceStatus.Reset);
      await transport.setStatus(DeviceStatus.Acknowledge);
      await transport.setStatus(FOUND);
      for (let index = 0; index < 2 * pairs; index++) {
        const asked = (index % 2 ? setup.tx : setup.rx)[index >> 1]?.descriptors || this.options.queueSize;
        sizes.set(index, Math.min(asked, transport.maxQueueSize(index)));
      }
      await this.negotiate(transport, pairs, Math.min(...sizes.values()));
      const control = hasFeature(this.features, "CTRL_VQ") ? transport.controlQueue?.index(this.features) : undefined;
      if (control !== undefined) sizes.set(control, Math.min(CONTROL_RING_SIZE, transport.maxQueueSize(control)));
      await this.layOut(run, sizes, pairs);
      for (const [index, ring] of run.rings) {
        const receives = index % 2 === 0 && index !== control;
        (receives ? new InRing(ring) : new OutRing(ring)).format();
        const queue = receives ? setup.rx[index >> 1] : undefined;
        if (queue) {
          run.sharedPool?.stock(new InRing(ring), queue.port);
          new InRing(ring).fill(headerSizeOf(this.features));
        }
        run.signals.set(index, await transport.setUpQueue(index, ring));
      }
      await transport.setStatus(FOUND | DeviceStatus.FeaturesOk | DeviceStatus.DriverOk);
      await this.goLive(run, pairs, control);
    } catch (error) {
      await this.stop().catch(() => {});
      throw error;
    }
  }

  /** The queues do nothing from now on, and new recipes need no device. Lcores may still be in the middle of a burst. */
  halt(): void {
    i32[(this.health + Health.Running) >> 2] = 0;
  }

  /** No lcore may have a queue. */
  async stop(): Promise<void> {
    const { run } = this;
    this.halt();
    this.run = undefined;
    if (!run) return;
    clearInterval(run.watch);
    run.transport.controlQueue?.stopped();
    try {
      await run.transport.setStatus(DeviceStatus.Reset);
    } finally {
      for (const ring of run.rings.values()) {
        new DriverRing(ring).freeLent();
        arena.free(ring.state);
      }
      await (run.sharedPool ? run.sharedPool.release(run.memory) : run.memory?.release());
    }
  }

  /** After `stop`. */
  close(): void {
    for (const address of [this.health, ...this.tallies]) arena.free(address);
  }

  rxQueue(queue: QueueSetup): Recipe<RxQueue> {
    const args = this.argsOf("rx", queue);
    const [merges, offloads] = [hasFeature(this.features, "MRG_RXBUF"), hasFeature(this.features, "GUEST_CSUM")];
    return recipe("virtioRx", { live: args && { ...args, merges, offloads } });
  }

  txQueue(queue: QueueSetup): Recipe<TxQueue> {
    return recipe("virtioTx", { live: this.argsOf("tx", queue) });
  }

  burstMode(): string {
    const path = this.options.vectorized && usesSimd() ? "Vector SIMD128" : "Scalar";
    return `${path}, ${hasFeature(this.features, "RING_PACKED") ? "packed" : "split"} ring`;
  }

  /** For a fault that a transport has found in what the device says. */
  countFault(): void {
    this.faults++;
  }

  totals(): DeviceTotals {
    const of = (parity: number): [string, number][] =>
      this.tallies.flatMap((tallies, index) => (index % 2 === parity ? namedTallies(nameOf(index), tallies) : []));
    return { xstats: { ...Object.fromEntries([...of(0), ...of(1)]), device_faults: this.faults } };
  }

  private async negotiate(transport: Transport, pairs: number, smallestRing: number): Promise<void> {
    const offered = (await transport.deviceFeatures()) & ~this.options.declined;
    this.features = chooseFeatures(offered, transport.ownFeatures, smallestRing);
    const most = transport.maxPairs(this.features);
    if (pairs > most)
      throw new BurstlineError("EINVAL", `the port has ${pairs} queue pairs, and the device only ${most}`);
    await transport.setFeatures(this.features);
    await transport.setStatus(FOUND | DeviceStatus.FeaturesOk);
  }

  private async layOut(run: Run, sizes: ReadonlyMap<number, number>, pairs: number): Promise<void> {
    const kind = { packed: hasFeature(this.features, "RING_PACKED"), inOrder: hasFeature(this.features, "IN_ORDER") };
    const shapes = [...sizes].map(([index, most]) => {
      if (most < 2) throw new BurstlineError("EINVAL", `the device's virtqueue ${index} has ${most} descriptors`);
      return { index, shape: { ...kind, size: 2 ** Math.floor(Math.log2(most)) } };
    });
    const descriptors = shapes.reduce((sum, { shape }) => sum + shape.size, 0);
    if (this.options.zeroCopy) run.sharedPool = new SharedPool(`virtio_shared_${run.number}`, descriptors, pairs);
    const ringBytes = shapes.reduce((sum, { shape }) => sum + sharedBytesOf(shape), 0);
    run.memory = await run.transport.share(ringBytes + (run.sharedPool?.bytes ?? 0));
    run.sharedPool?.placeAt(run.memory.address + ringBytes);
    let shared = run.memory.address;
    for (const { index, shape } of shapes) {
      const state = arena.allocate(stateBytesOf(shape), { purpose: "a virtqueue" });
      run.rings.set(index, placeRing(shape, shared, state, run.memory.dmaOffset));
      shared += sharedBytesOf(shape);
    }
  }

  private async goLive(run: Run, pairs: number, control: number | undefined): Promise<void> {
    while (this.tallies.length < 2 * pairs) this.tallies.push(arena.allocate(TALLIES_SIZE, { purpose: "a virtqueue" }));
    for (const [index, { notifier }] of run.signals) {
      const ring = run.rings.get(index) as RingLayout;
      if (index === control) await run.transport.controlQueue?.started(ring, notifier, this.features, pairs);
      else if (index % 2 === 0) notify(notifier);
    }
    i32[(this.health + Health.Fault) >> 2] = Fault.None;
    i32[(this.health + Health.Running) >> 2] = run.number;
    run.watch = setInterval(() => this.checkHealth(run), HEALTH_CHECK_MS).unref();
  }

  private checkHealth(run: Run): void {
    const word = i32[(this.health + Health.Fault) >> 2];
    if (word === Fault.None) return;
    clearInterval(run.watch);
    this.faults++;
    const index = word >> 16;
    this.options.faulted(`${FAULTS[word & 0xffff]}, on ${index % 2 ? "transmit" : "receive"} queue ${index >> 1}`);
  }

  private argsOf(direction: Direction, queue: QueueSetup): QueueArgs | undefined {
    const index = indexOf(direction, queue.id);
    const [ring, signals] = [this.run?.rings.get(index), this.run?.signals.get(index)];
    if (!this.isRunning || !ring || !signals) return undefined;
    const [health, start] = [this.health, (this.run as Run).number];
    const shared = { headerSize: headerSizeOf(this.features), vectorized: this.options.vectorized, health, start };
    return {
      ...shared,
      ...signals,
      queue,
      index,
      ring,
      sharedPool: this.run?.sharedPool?.args,
      tallies: this.tallies[index],
    };
  }
}
