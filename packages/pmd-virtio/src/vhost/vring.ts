import { arena, ordering } from "@burstline/core";
import { SharedEvent, sys } from "@burstline/linux/kit";
import type { GuestMemory } from "../guest-memory/guest-memory.ts";
import { Access } from "../guest-memory/iotlb.ts";
import { DeviceState, RingMode } from "../ring/device/layout.ts";
import { unwrap, wrap } from "../ring/device/packed.ts";
import { areaSizes } from "../ring/device/ring.ts";
import { hasFeature } from "../ring/features.ts";
import { NetHeader, SplitArea } from "../ring/layout.ts";
import { refuse } from "../vhost-user/messages.ts";
import { Backlog } from "./backlog.ts";
import { type LiveRing, RingState } from "./ring-state.ts";

const { i32 } = arena;

const MAX_ENTRIES = 32768;
const AREAS = ["descriptor table", "driver area", "device area"];

/** Counted for all rings, so that an old queue cannot take a later port's ring for its own. A halted one's is odd. */
let lastGeneration = 1 << 30;

/** What the session has, that a ring needs to run. */
export interface Surroundings extends Pick<LiveRing, "features" | "iotlb" | "attention"> {
  readonly memory: GuestMemory;
  /** The table of windows for the addresses that descriptors hold. */
  readonly windows: number;
  /** The guest's address of an area. Undefined until the IOTLB has it. */
  locate(address: bigint, size: number, access: Access): number | undefined;
}

/** One ring, as the front end describes it. Even ones carry frames to the guest. It may change only while it is halted. */
export class Vring {
  readonly index: number;
  readonly state: number;
  entries = 0;
  /** In the order of `AREAS`. */
  addresses: readonly bigint[] | undefined;
  /** Where to go on, as SET_VRING_BASE gives it. */
  base = 0;
  started = false;
  enabled: boolean | undefined;
  live: LiveRing | undefined;
  readonly events: { kick?: number | undefined; call?: number | undefined } = {};

  constructor(index: number, state: number) {
    this.index = index;
    this.state = state;
  }

  isWanted(features: bigint): boolean {
    return this.started && (this.enabled ?? !hasFeature(features, "PROTOCOL_FEATURES"));
  }

  setEvent(kind: "kick" | "call", fd: number | undefined): void {
    if (this.events[kind] !== undefined) sys.close(this.events[kind]);
    this.events[kind] = fd;
  }

  /** Has a sleeping lcore look at the ring again. */
  wake(): void {
    if (this.live?.kick !== undefined && this.index % 2 === 1) new SharedEvent(this.live.kick).raise();
  }

  /** False if it has to wait for the IOTLB. */
  run({ memory, windows, features, iotlb, attention, locate }: Surroundings): boolean {
    const { entries, addresses, state } = this;
    const packed = hasFeature(features, "RING_PACKED");
    if (!addresses) refuse("it has no addresses");
    if (entries < 1 || entries > MAX_ENTRIES || (!packed && entries & (entries - 1)))
      refuse(`it has ${entries} entries, and needs ${packed ? "1" : "a power of two, up"} to ${MAX_ENTRIES}`);
    const sizes = areaSizes(entries, packed);
    const accesses = [packed ? Access.Write : Access.Read, Access.Read, Access.Write];
    const starts = addresses.map((address, area) => locate(address, sizes[area], accesses[area]));
    if (!starts.every((start) => start !== undefined)) return false;
    const places = starts.map((start, area) => {
      const place = memory.place(start, sizes[area]) ?? refuse(`its ${AREAS[area]} is outside the guest's memory`);
      const alignment = [16, packed ? 4 : 2, 4][area];
      return place.pointer % alignment === 0 ? place : refuse(`its ${AREAS[area]} is not aligned to ${alignment}`);
    });
    if (packed && (this.base & 0x7fff) >= entries) refuse(`its base is beyond its ${entries} entries`);
    // A front end that has lost its back end cannot know how far that got, but a split ring itself tells.
    const position = packed ? unwrap(this.base, entries) : memory.readIndex(starts[2] + SplitArea.Index);
    this.describe(features, position, [...places.map(({ address }) => address), windows]);
    lastGeneration = (lastGeneration + 2) | 0;
    ordering.publish(state + RingState.Generation, lastGeneration);
    this.live = {
      ...{ entries, packed, state, features, iotlb, attention, memory: memory.map },
      eventIndex: hasFeature(features, "EVENT_IDX"),
      pointers: places.map(({ pointer }) => pointer),
      generation: lastGeneration,
      suitsKernels: places.every(({ address }) => address !== 0),
      kick: this.events.kick,
      call: this.events.call,
    };
    return true;
  }

  /** Returns what to call once no lcore has its queue. */
  halt(): () => void {
    const { live, state } = this;
    this.live = undefined;
    ordering.signal(state + RingState.Generation);
    return () => {
      const position = i32[(state + DeviceState.Position) >> 2];
      this.base = live?.packed ? wrap(position, live.entries) : position;
      new Backlog(state).discard();
      i32.fill(0, (state + RingState.Lock) >> 2, (state + RingState.Misses) >> 2);
    };
  }

  private describe(features: bigint, position: number, [descriptors, driver, device, windows]: number[]): void {
    const set = (field: DeviceState, value: number): void => i32.set([value], (this.state + field) >> 2);
    const has = hasFeature.bind(undefined, features);
    set(DeviceState.Position, position);
    set(DeviceState.Available, position);
    set(DeviceState.Entries, this.entries);
    set(DeviceState.Descriptors, descriptors);
    set(DeviceState.DriverArea, driver);
    set(DeviceState.DeviceArea, device);
    set(DeviceState.Windows, windows);
    set(DeviceState.HeaderSize, has("VERSION_1") || has("MRG_RXBUF") ? NetHeader.Size : NetHeader.BufferCount);
    const order = has("IN_ORDER") ? RingMode.InOrder : 0;
    set(DeviceState.Mode, order | (has("RING_PACKED") ? RingMode.Packed : 0) | (has("CSUM") ? RingMode.Offloads : 0));
  }
}
