// Applies flow rules to what a queue receives. Each step is a pass over the whole burst: find the headers, look in
// each table, meter, and send each packet on its way.
import { arena, Burst, followRecipe, MAX_BURST, type Mbuf, type Recipe } from "@burstline/core";
import type { QueueSetup } from "../../config/configuration.ts";
import { QueueCounters } from "../../queues/counters.ts";
import { NO_SIGNAL, type RxQueue } from "../../queues/queue.ts";
import { DIGEST_BYTES } from "./digest.ts";
import { Distributor } from "./distributor.ts";
import type { HandOverPlan } from "./hand-over.ts";
import { type PortHashing, RuleHashers } from "./hashers.ts";
import { readHeaders } from "./headers.ts";
import { flowKernels } from "./kernels.ts";
import { Outcome, Reach, Row, Sent, UNREAD, WINDOW } from "./layout.ts";
import { Metering, type MeteringPlan } from "./metering.ts";
import { sortOut } from "./plain-kernels.ts";
import type { TablePlan } from "./table.ts";

const { i32 } = arena;

const WINDOW_STRIDE = WINDOW + DIGEST_BYTES;

interface FlowRxArgs {
  readonly inner: Recipe<RxQueue>;
  readonly queue: QueueSetup;
  readonly tables: readonly TablePlan[];
  readonly isolated: boolean;
  readonly handOver: HandOverPlan | undefined;
  readonly metering: MeteringPlan | undefined;
  readonly unmetered: boolean;
  readonly rss: PortHashing;
  readonly countsBytes: boolean;
}

interface Scratch {
  readonly rows: number;
  readonly outcome: number;
  /** For each packet of a burst, room to join headers that are spread over segments, and for a digest. */
  readonly windows: number;
  readonly batch: Burst;
}

// A queue owns no memory, so the thread does.
let scratch: Scratch | undefined;

class FlowRx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly inner: RxQueue;
  private readonly port: number;
  private readonly id: number;
  private readonly counters: QueueCounters;
  private readonly countsBytes: boolean;
  private readonly kernels = flowKernels();
  private readonly tables: readonly number[];
  private readonly hashers: RuleHashers | undefined;
  private readonly metering: Metering | undefined;
  private readonly unmetered: boolean;
  private readonly reach: Reach;
  /** The table for `keepPlain`, or 0. */
  private readonly onlyTable: number;
  /** Where a packet goes that no rule gives a fate. */
  private readonly otherwise: number;
  private readonly distributor: Distributor | undefined;
  private readonly rows: number;
  private readonly outcome: number;
  private readonly windows: number;
  private readonly discards: Burst;
  private inboxLeads = false;

  constructor(inner: RxQueue, args: FlowRxArgs, own: Scratch) {
    const { queue, tables, isolated, handOver, metering, rss, countsBytes } = args;
    this.descriptors = handOver && inner.descriptors ? [...inner.descriptors, NO_SIGNAL] : inner.descriptors;
    this.inner = inner;
    this.port = queue.port;
    this.id = queue.id;
    this.counters = new QueueCounters(queue.counters);
    this.countsBytes = countsBytes;
    // A packet's fate says which of the other rules get to see it, so it is found first.
    this.tables = tables.toSorted((a, b) => Number(b.final) - Number(a.final)).map(({ address }) => address);
    this.hashers = tables.some(({ hashing }) => hashing) ? new RuleHashers(tables, rss) : undefined;
    this.metering = metering && new Metering(metering, rss);
    this.unmetered = args.unmetered;
    this.reach = Math.max(metering?.reach ?? Reach.Outer, ...tables.map(({ reach }) => reach));
    const isSimple = tables.length === 1 && tables[0].shape.key.length === 2 && tables[0].shape.ranges.length === 0;
    const onlyLooks = !this.hashers && !metering && !isolated;
    this.onlyTable = isSimple && onlyLooks && this.reach === Reach.Outer ? tables[0].address : 0;
    this.otherwise = isolated ? Sent.Isolated : queue.id;
    this.distributor = handOver && new Distributor(handOver, queue.id, this.counters, own.batch);
    this.rows = own.rows;
    this.outcome = own.outcome;
    this.windows = own.windows;
    this.discards = new Burst(MAX_BURST, own.outcome + 4 * Outcome.Discards);
  }

  setSleeping(sleeping: boolean): void {
    this.inner.setSleeping?.(sleeping);
  }

  receive(burst: Burst): boolean {
    const { distributor } = this;
    if (distributor === undefined) return this.fromDevice(burst);
    // They take turns to go first, so that neither can starve the other.
    this.inboxLeads = !this.inboxLeads;
    if (this.inboxLeads) this.fromInbox(distributor, burst);
    const busy = distributor.retry() && burst.room > 0 && this.fromDevice(burst);
    if (!this.inboxLeads) this.fromInbox(distributor, burst);
    return busy;
  }

  private fromInbox({ inbox }: Distributor, burst: Burst): void {
    const first = burst.count;
    const packets = inbox.dequeueBurst(burst);
    if (packets > 0) this.counters.add(packets, this.countsBytes ? burst.markReceived(this.port, first) : 0);
  }

  private fromDevice(burst: Burst): boolean {
    const first = burst.count;
    this.counters.beginUpdate();
    const busy = this.inner.receive(burst) === true || burst.count > first;
    const { onlyTable } = this;
    const count = burst.count - first;
    const done =
      count > 0 && onlyTable !== 0 ? this.kernels.keepPlain(burst.table + 4 * first, count, onlyTable, this.id) : 0;
    if (done < count) this.classify(burst, first + done);
    this.counters.endUpdate();
    return busy;
  }

  /** Leaves in the burst, from `first` on, only the packets that are this queue's. */
  private classify(burst: Burst, first: number): void {
    const { kernels, rows, tables, id, metering } = this;
    const table = burst.table + 4 * first;
    const count = burst.count - first;
    if (kernels.fillRows(rows, table, count, this.reach) > 0) this.readRareHeaders(count);
    metering?.prepare(rows, count);
    for (let index = 0; index < tables.length; index++) kernels.lookUp(rows, count, tables[index], id);
    this.hashers?.hashRows(rows, count);
    let kept = kernels.conclude(rows, count, table, id, this.otherwise, this.outcome);
    if (!this.unmetered && metering?.meterRows(rows, count)) kept = sortOut(rows, count, table, id, this.outcome);
    burst.count = first + kept;
    if (kept < count) this.sendAway(count, count - kept);
  }

  private readRareHeaders(count: number): void {
    for (let index = 0, row = this.rows >> 2; index < count; index++, row += Row.Size) {
      if (i32[row + Row.Has] === UNREAD) readHeaders(row, this.windows + index * WINDOW_STRIDE, this.reach);
    }
  }

  private sendAway(count: number, leaving: number): void {
    const { counters, discards, distributor } = this;
    const outcome = this.outcome >> 2;
    discards.count = i32[outcome + Outcome.Discarded];
    if (distributor !== undefined && leaving > discards.count) {
      for (let index = 0, row = this.rows >> 2; index < count; index++, row += Row.Size) {
        const queue = i32[row + Row.Destination];
        if (queue >= 0 && queue !== this.id) distributor.add(i32[row + Row.Mbuf] as Mbuf, queue);
      }
      distributor.flush();
    }
    // As on a card, a packet counts as received by the queue that delivers it, and by none if it is dropped.
    counters.add(0 - leaving, this.countsBytes ? 0 - i32[outcome + Outcome.Bytes] : 0);
    counters.addRuledOut(discards.count - i32[outcome + Outcome.Isolated], i32[outcome + Outcome.Isolated]);
    discards.free();
  }
}

export async function flowRx(args: FlowRxArgs): Promise<RxQueue> {
  const allocate = (bytes: number): number => arena.allocate(bytes, { purpose: "flow rules", uninitialized: true });
  scratch ??= {
    rows: allocate(4 * Row.Size * MAX_BURST),
    outcome: allocate(4 * (Outcome.Discards + MAX_BURST)),
    // A raw pattern may be loaded from past the end of the last.
    windows: allocate(WINDOW_STRIDE * MAX_BURST + WINDOW),
    batch: new Burst(MAX_BURST),
  };
  return new FlowRx(await followRecipe(args.inner), args, scratch);
}
