// The meter action, on an lcore. Rows, records, meters and verdicts are known here by the index of their first word.
import { arena, type Color, type Mbuf, mbuf, RxFlag } from "@burstline/core";
import { ColorMarker, lock, unlock } from "@burstline/core/internal";
import { systemClock } from "@burstline/linux/internal";
import type { MeterPlan } from "../../flow/meter-source.ts";
import { BYTE_COUNTERS, DROPPED_COUNTER, MeterWord, NO_HASHING, Verdict } from "../../meter/layout.ts";
import { reachOf } from "./hash-fields.ts";
import { type PortHashing, RuleHashers } from "./hashers.ts";
import { inputColor } from "./input-color.ts";
import { Does, Field, Reach, Row, Sent } from "./layout.ts";
import { type Hashing, hashingBy } from "./rule.ts";

const { i32, f64 } = arena;

const NO_COLOR = -1;

export interface MeteringPlan {
  readonly lock: number;
  readonly reach: Reach;
  readonly hashings: readonly { readonly id: number; readonly hashing: Hashing }[];
}

export function planMetering({ lock, readsTunnels, hashings: actions }: MeterPlan): MeteringPlan {
  const hashings = actions.map(([id, rss]) => ({ id, hashing: hashingBy(rss) }));
  const reach = hashings.reduce<Reach>(
    (furthest, { hashing }) => Math.max(furthest, reachOf(hashing.types ?? [], hashing.depth)),
    readsTunnels ? Reach.Tunnels : Reach.Outer,
  );
  return { lock, reach, hashings };
}

/** The list of meters of the best rule that the packet fits and that has any, or 0. */
function metersOf(row: number): number {
  const record = (i32[row + Row.Metering] || i32[row + Row.Fate]) >> 2;
  return record !== 0 && i32[record + Field.Does] & Does.Meter ? i32[record + Field.Meters] >> 2 : 0;
}

export class Metering {
  private readonly lock: number;
  private readonly hashers: RuleHashers;
  private readonly marker = new ColorMarker(f64);
  /** In a typed array, or V8 would box it. */
  private readonly now = new Float64Array(1);
  private redirected = false;

  constructor(plan: MeteringPlan, rss: PortHashing) {
    this.lock = plan.lock;
    this.hashers = new RuleHashers(plan.hashings, rss);
  }

  /** Before the tables are looked in. */
  prepare(rows: number, count: number): void {
    for (let index = 0, row = rows >> 2; index < count; index++, row += Row.Size) i32[row + Row.Metering] = 0;
  }

  /** After the rules have acted. True if a policy has given some packet another destination. */
  meterRows(rows: number, count: number): boolean {
    const end = (rows >> 2) + count * Row.Size;
    let row = rows >> 2;
    while (row < end && metersOf(row) === 0) row += Row.Size;
    if (row === end) return false;
    this.redirected = false;
    this.marker.first = 0;
    this.now[0] = systemClock.now();
    lock(this.lock);
    for (; row < end; row += Row.Size) {
      const list = metersOf(row);
      if (list !== 0) this.meterPacket(row, list);
    }
    unlock(this.lock);
    return this.redirected;
  }

  /** Through each meter of the list, and those that their policies lead to, until one drops it. */
  private meterPacket(row: number, list: number): void {
    let color = NO_COLOR;
    for (let index = 1; index <= i32[list]; index++) {
      for (let meter = i32[list + index] >> 2; meter !== 0; ) {
        const verdict = this.judge(meter, row, color);
        if (i32[verdict + Verdict.Drops] !== 0) {
          this.redirect(row, Sent.Dropped);
          return;
        }
        this.act(verdict, row);
        color = i32[verdict + Verdict.Color];
        meter = i32[verdict + Verdict.Next] >> 2;
      }
    }
    mbuf.setColor(i32[row + Row.Mbuf] as Mbuf, color as Color);
  }

  /** Charges and counts the packet, and returns the policy's verdict on its colour. */
  private judge(meter: number, row: number, previous: number): number {
    const bytes = mbuf.length(i32[row + Row.Mbuf] as Mbuf);
    const follows = previous !== NO_COLOR && i32[meter + MeterWord.UsesPreviousColor] !== 0;
    let color = follows ? (previous as Color) : inputColor(meter, row);
    if (i32[meter + MeterWord.Enabled] !== 0)
      color = this.markerOf(meter).mark(i32[meter + MeterWord.CountsPackets] !== 0 ? 1 : bytes, color);
    const verdict = i32[(i32[meter + MeterWord.Policy] >> 2) + color] >> 2;
    const outcome = i32[verdict + Verdict.Drops] !== 0 ? DROPPED_COUNTER : i32[verdict + Verdict.Color];
    const counter = ((meter + MeterWord.Counters) >> 1) + outcome;
    f64[counter] += 1;
    f64[counter + BYTE_COUNTERS] += bytes;
    return verdict;
  }

  private markerOf(meter: number): ColorMarker {
    const { marker } = this;
    const first = (meter + MeterWord.Marker) >> 1;
    if (marker.first === first) return marker;
    marker.first = first;
    marker.refill(this.now[0]);
    return marker;
  }

  private act(verdict: number, row: number): void {
    const m = i32[row + Row.Mbuf] as Mbuf;
    const flags = i32[verdict + Verdict.Flags];
    const queues = i32[verdict + Verdict.QueueCount];
    mbuf.setRxFlags(m, mbuf.rxFlags(m) | flags);
    if (flags & RxFlag.FDIR_ID) mbuf.setMark(m, i32[verdict + Verdict.Mark]);
    if (i32[verdict + Verdict.Hashing] !== NO_HASHING) this.hashers.hash(row, i32[verdict + Verdict.Hashing]);
    if (queues !== 0) this.redirect(row, i32[verdict + Verdict.Queues + ((i32[row + Row.Hash] >>> 0) % queues)]);
  }

  /** What a rule has dropped stays dropped. */
  private redirect(row: number, destination: number): void {
    const planned = i32[row + Row.Destination];
    if (planned === Sent.Dropped || planned === destination) return;
    i32[row + Row.Destination] = destination;
    this.redirected = true;
  }
}
