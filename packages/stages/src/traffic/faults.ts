import { arena, type Burst, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { absorb, avalanche } from "@burstline/tables/internal";
import { between, checked, edges, integer } from "../options.ts";
import { DelayLine } from "./delay-line.ts";
import { CHECKSUM_FLAGS, clearRxFlags, exchangeForCopy } from "./editing.ts";

const { u8 } = arena;

const NO_MBUF = 0 as Mbuf;
/** A draw is below this. */
const DRAW_LIMIT = 2 ** 30;
const GOLDEN_RATIO = 0x9e3779b9 | 0;
const MAX_DELAY = 60e6;
const MAX_LIMIT = 1 << 20;
/** The microseconds for which a packet waits for one to change places with. */
const REORDER_PATIENCE = 10_000;

enum Purpose {
  Drop,
  Corrupt,
  Bit,
  Reorder,
  Jitter,
}

/** A packet's draws depend only on the seed and on its number, not on bursts or on which faults are turned on. */
class PacketRandom {
  private packet: number;

  constructor(seed: number) {
    this.packet = avalanche(seed);
  }

  nextPacket(): void {
    this.packet = (this.packet + GOLDEN_RATIO) | 0;
  }

  draw(purpose: Purpose): number {
    return avalanche(absorb(avalanche(this.packet), purpose)) >>> 2;
  }
}

/** False if the packet is empty, or is shared and cannot be copied. */
function flipBit(burst: Burst, index: number, pool: Mempool, draw: number): boolean {
  let packet = burst.at(index);
  let isShared = false;
  for (let m = packet; m !== 0; m = mbuf.next(m)) isShared ||= mbuf.isShared(m);
  if (isShared) packet = exchangeForCopy(burst, index, pool);
  if (packet === 0 || mbuf.length(packet) === 0) return false;
  let m = packet;
  let offset = (draw >> 3) % mbuf.length(packet);
  for (; offset >= mbuf.dataLength(m); m = mbuf.next(m)) offset -= mbuf.dataLength(m);
  u8[mbuf.data(m) + offset] ^= 1 << (draw & 7);
  clearRxFlags(packet, CHECKSUM_FLAGS);
  return true;
}

// In a typed array, because V8 would box a time that is kept anywhere else.
enum Time {
  Now,
  GiveUp,
  Length,
}

export const faultsStage = defineStage({
  name: "faults",
  args: objectArgs<Required<Omit<FaultOptions, "to">>>(),
  input: "optional",
  drops: ["injected", "over-limit"],
  counters: ["corrupted", "reordered", "delayed"],
  create({ args, ingress, outputs: { out }, drops, counters, pool, clock, emit, discard, onDrain, keep }) {
    const { delay, jitter, seed } = args;
    const [drop, corrupt, reorder] = [args.drop, args.corrupt, args.reorder].map(
      (odds) => Math.ceil(odds * DRAW_LIMIT) | 0,
    );
    const random = keep(
      `random ${seed}`,
      () => new PacketRandom(absorb(absorb(seed | 0, ingress?.port ?? 0), ingress?.queue ?? 0)),
    );
    const delays = delay + jitter > 0;
    const holds = delays || reorder > 0;
    const times = new Float64Array(Time.Length);
    const line = new DelayLine(delays ? args.limit : 0, times.subarray(Time.Now));
    let overtaken = NO_MBUF;

    const pass = (m: Mbuf): void => {
      if (!delays) emit(m, out);
      else if (line.add(m, delay + (random.draw(Purpose.Jitter) % (jitter + 1)))) counters.delayed.add(1);
      else discard(m, drops["over-limit"]);
    };
    const passOvertaken = (): void => {
      const m = overtaken;
      overtaken = NO_MBUF;
      if (m !== 0) pass(m);
    };
    const shuffle = (m: Mbuf): void => {
      if (overtaken !== 0) {
        counters.reordered.add(1);
      } else if (random.draw(Purpose.Reorder) < reorder) {
        overtaken = m;
        times[Time.GiveUp] = times[Time.Now] + REORDER_PATIENCE;
        return;
      }
      pass(m);
      passOvertaken();
    };
    const emptyLine = (): void => {
      while (line.count > 0) emit(line.shift(), out);
    };
    onDrain(() => {
      emptyLine();
      passOvertaken();
      emptyLine();
    });

    return (burst) => {
      if (burst.count === 0 && line.count === 0 && overtaken === 0) return;
      if (holds) {
        times[Time.Now] = clock.now();
        while (line.hasDue()) emit(line.shift(), out);
        if (times[Time.Now] >= times[Time.GiveUp]) passOvertaken();
      }
      for (let i = 0; i < burst.count; i++) {
        random.nextPacket();
        if (random.draw(Purpose.Drop) < drop) {
          burst.drop(i, drops.injected);
          continue;
        }
        if (random.draw(Purpose.Corrupt) < corrupt && flipBit(burst, i, pool, random.draw(Purpose.Bit)))
          counters.corrupted.add(1);
        if (holds) shuffle(burst.take(i));
      }
    };
  },
});

export interface FaultOptions {
  /** The chance, from 0 to 1, that a packet is dropped. */
  readonly drop?: number;
  /** The chance that one of its bits is flipped. */
  readonly corrupt?: number;
  /** The chance that it changes places with the next packet, if that comes within 10 ms. */
  readonly reorder?: number;
  /** The microseconds for which every packet is held. */
  readonly delay?: number;
  /** Up to this many more, at random. Packets stay in order. */
  readonly jitter?: number;
  /** How many packets each stream may hold for their delay. More are dropped. The default is 1,024. */
  readonly limit?: number;
  /** The default is 1. With the same seed, the same packets of a stream meet the same faults. */
  readonly seed?: number;
  readonly to: string;
}

/** Makes a bad link, to test what lies beyond it. */
export function faults(options: FaultOptions): StageNode {
  return checked("faults", options, ["drop", "corrupt", "reorder", "delay", "jitter", "limit", "seed", "to"], () => {
    const { drop = 0, corrupt = 0, reorder = 0, delay = 0, jitter = 0, limit = 1024, seed = 1, to } = options;
    const args = {
      drop: between("drop", drop, 0, 1),
      corrupt: between("corrupt", corrupt, 0, 1),
      reorder: between("reorder", reorder, 0, 1),
      delay: integer("delay", delay, 0, MAX_DELAY),
      jitter: integer("jitter", jitter, 0, MAX_DELAY),
      limit: integer("limit", limit, 1, MAX_LIMIT),
      seed: integer("seed", seed, 0, 2 ** 32 - 1),
    };
    return { stage: faultsStage, args, to: edges(to) };
  });
}
