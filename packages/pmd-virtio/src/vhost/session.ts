import { BurstlineError, within } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { SharedEvent, sys, watchDescriptor } from "@burstline/linux/kit";
import { GuestMemory } from "../guest-memory/guest-memory.ts";
import type { Access } from "../guest-memory/iotlb.ts";
import { FAULTS } from "../ring/device/ring.ts";
import { hasFeature } from "../ring/features.ts";
import { Channel, type Message } from "../vhost-user/channel.ts";
import { Request, refuse, word } from "../vhost-user/messages.ts";
import { Iommu } from "./iommu.ts";
import { answer, type Backend, MAX_QUEUE_PAIRS } from "./requests.ts";
import { RingState } from "./ring-state.ts";
import { Vring } from "./vring.ts";

const { i32 } = arena;

/** The port, as its session sees it. */
export interface SessionHost {
  readonly offered: bigint;
  /** The address of a ring's `RingState`. */
  stateOf(index: number): number;
  queuesChanged(): Promise<void>;
  linkChanged(): void;
  /** With no reason, the front end has simply gone. `released` settles when all that it shared has been let go. */
  ended(reason: string | undefined, released: Promise<void>): void;
}

/** All that one front end has set up. Its messages are dealt with one at a time, each to its end. */
export class Session implements Backend {
  readonly offered: bigint;
  features = 0n;
  linkUp = false;
  memory: GuestMemory | undefined;
  private readonly rings = new Map<number, Vring>();
  private readonly host: SessionHost;
  private readonly channel: Channel;
  private readonly attention: number;
  private readonly unwatch: () => void;
  private madeIommu: Iommu | undefined;
  private work: Promise<void> = Promise.resolve();
  /** Once an lcore has failed to let go, this stays rejected. */
  private lastHalt: Promise<void> = Promise.resolve();
  private released: Promise<void> | undefined;

  /** Takes over the socket. `attention` is the port's eventfd for lcores. */
  constructor(fd: number, attention: number, host: SessionHost) {
    this.host = host;
    this.offered = host.offered;
    this.attention = attention;
    this.channel = new Channel(fd, {
      message: (message) => this.receive(message),
      ended: (reason) => this.end(reason),
    });
    try {
      this.unwatch = watchDescriptor(attention, () => this.attend());
    } catch (error) {
      this.channel.close();
      throw error;
    }
  }

  get iommu(): Iommu {
    this.madeIommu ??= new Iommu(
      () => this.running,
      () => this.inTurn(() => this.resume()),
    );
    return this.madeIommu;
  }

  get running(): Vring[] {
    return [...this.rings.values()].filter(({ live }) => live);
  }

  liveRing(index: number): Vring["live"] {
    return this.rings.get(index)?.live;
  }

  ring(index: number): Vring {
    if (index >= 2 * MAX_QUEUE_PAIRS) refuse(`there is no ring ${index}: the last is ${2 * MAX_QUEUE_PAIRS - 1}`);
    const ring = this.rings.get(index) ?? new Vring(index, this.host.stateOf(index));
    this.rings.set(index, ring);
    return ring;
  }

  async halt(rings: readonly Vring[]): Promise<void> {
    const afterwards = rings.filter(({ live }) => live).map((ring) => ring.halt());
    if (afterwards.length > 0) this.lastHalt = this.lastHalt.then(() => this.host.queuesChanged());
    await this.lastHalt;
    for (const finish of afterwards) finish();
  }

  async setMemory(...[regions, descriptors]: Parameters<Backend["setMemory"]>): Promise<void> {
    await this.halt(this.running);
    this.dropMemory();
    this.madeIommu?.forget();
    this.memory = new GuestMemory(regions, descriptors, () =>
      this.end("a file of its memory has shrunk, or lost a page"),
    );
  }

  async reset(): Promise<void> {
    await this.halt(this.running);
    for (const ring of this.rings.values()) {
      ring.setEvent("kick", undefined);
      ring.setEvent("call", undefined);
      i32[(ring.state + RingState.Fault) >> 2] = 0;
    }
    this.rings.clear();
  }

  /** If a user of the old queues fails to let go of them, this rejects and frees nothing: a leak is the lesser harm. */
  close(): Promise<void> {
    if (this.released) return this.released;
    this.linkUp = false;
    this.channel.close();
    this.unwatch();
    for (const { state } of this.running) ordering.signal(state + RingState.Generation);
    this.released = this.work.then(async () => {
      await this.reset();
      this.dropMemory();
      this.madeIommu?.close();
    });
    return this.released;
  }

  private end(reason: string | undefined): void {
    if (!this.released) this.host.ended(reason, this.close());
  }

  private dropMemory(): void {
    this.memory?.close();
    this.memory = undefined;
  }

  private inTurn(step: () => Promise<void>, always?: () => void): void {
    this.work = this.work
      .then(() => (this.released ? undefined : step()))
      .catch((error) => {
        if (!(error instanceof BurstlineError)) throw error;
        this.end(error.message);
      })
      .finally(always);
  }

  private receive(received: Required<Message>): void {
    const message = { ...received, descriptors: received.descriptors.splice(0) };
    this.channel.pause();
    this.inTurn(
      () => this.serve(message),
      () => {
        for (const fd of message.descriptors) sys.close(fd);
      },
    );
  }

  private async serve(message: Required<Message>): Promise<void> {
    const { request, needsReply } = message;
    const reply = await answer(this, message).catch((error) =>
      within(Request[request] ?? `request ${request}`, () => {
        throw error;
      }),
    );
    await this.resume();
    const payload = reply ?? (needsReply ? word.encode({ value: 0n }) : undefined);
    if (payload) this.channel.send({ request, isReply: true, payload });
    this.channel.resume();
  }

  /** Runs each ring that now can. */
  private async resume(): Promise<void> {
    const { memory, features, attention } = this;
    if (this.released) return;
    const iommu = hasFeature(features, "ACCESS_PLATFORM") ? this.iommu : undefined;
    const locate = (address: bigint, size: number, access: Access): number | undefined => {
      if (iommu) return iommu.locate(address, size, access);
      const whole = memory?.fromUser(address, BigInt(size)).find(({ length }) => length === size);
      return whole?.start ?? refuse("a part of it is outside the guest's memory");
    };
    const waiting = [...this.rings.values()].filter((ring) => !ring.live && ring.isWanted(features));
    if (memory && waiting.length > 0) {
      const around = {
        memory,
        features,
        attention,
        locate,
        iotlb: iommu?.address,
        windows: (iommu ?? memory).windows.table,
      };
      const started = waiting.filter((ring) => within(`ring ${ring.index}`, () => ring.run(around)));
      if (started.length > 0) await this.host.queuesChanged();
    }
    // A ring that waits for the IOTLB after a change of memory does not take the link down.
    const holds = (ring: Vring | undefined): boolean => !!ring?.isWanted(features) && (this.linkUp || !!ring.live);
    const up = !this.released && holds(this.rings.get(0)) && holds(this.rings.get(1));
    if (up === this.linkUp) return;
    this.linkUp = up;
    this.host.linkChanged();
  }

  private attend(): void {
    new SharedEvent(this.attention).clear();
    for (const { index, state } of this.rings.values()) {
      const fault = ordering.acquire(state + RingState.Fault);
      if (fault !== 0) this.end(`ring ${index}: ${FAULTS[fault]}`);
    }
    if (this.memory?.grantWishes()) this.inTurn(async () => this.memory && this.madeIommu?.windowsOpened(this.memory));
    this.madeIommu?.passOnMisses();
  }
}
