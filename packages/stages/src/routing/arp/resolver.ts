import { arena, arp, EtherType, ethernet, ipv4, type Mbuf, mbuf, offload } from "@burstline/core";
import type { DropReason, Output, StageBurst, StageContext } from "@burstline/graph";
import { stageKernels } from "../../kernels.ts";
import { TICKS_PER_SECOND, ticksOf } from "../../ticks.ts";
import { OwnAddresses, type PortAddress, placeMac } from "../addresses.ts";
import { Fragmenter, mayFragment, mtuOf } from "../fragments.ts";
import { NextHop } from "../next-hop.ts";
import { type HoldQueue, HoldQueues } from "./hold-queues.ts";
import { HopCache } from "./hop-cache.ts";
import { Neighbours } from "./neighbour-table.ts";
import { findStatic } from "./static-neighbours.ts";

const { u8, view } = arena;

const MAX_REQUESTS = 3;
const BURSTS_PER_CLOCK = 16;
const MIN_FRAME = 60;
const MAX_MTU = 65_535;
const ETHERNET_AND_IPV4 = 0x0001_0800;
const ADDRESS_LENGTHS = 0x0604;

export interface ResolverArgs {
  readonly addresses: readonly PortAddress[];
  readonly table: number;
  /** From `packStatics`. */
  readonly statics: Int32Array;
  readonly ports: readonly number[];
  readonly hold: number;
}

export const DROPS = ["unresolved", "too-many-waiting", "too-big", "no-port", "no-mbuf"] as const;
export const COUNTERS = ["requests", "fragmented"] as const;
type Context = StageContext<ResolverArgs, string, (typeof DROPS)[number], (typeof COUNTERS)[number]>;

interface Egress {
  readonly output: Output;
  readonly mtu: number;
  /** The address of its six bytes. */
  readonly mac: number;
}

function egressOf({ outputs, egresses, allocate }: Context, port: number): Egress {
  const facts = egresses[`port${port}`];
  return { output: outputs[`port${port}`], mtu: mtuOf(facts), mac: placeMac(allocate, facts?.mac) };
}

/** A next hop is never both in the cache and in a hold queue, so no packet passes one that waits. */
export class Resolver {
  private readonly context: Context;
  private readonly own: OwnAddresses;
  private readonly neighbours: Neighbours;
  private readonly egresses: Map<number, Egress>;
  private readonly holds: HoldQueues;
  private readonly fragmenter: Fragmenter;
  private readonly scratch: number;
  private readonly nextHop = new NextHop();
  private readonly cache: HopCache;
  private readonly kernels = stageKernels();
  private now = 0;
  private burstsUntilClock = 0;
  private generation = 0;

  constructor(context: Context) {
    const { args, allocate, drops } = context;
    this.context = context;
    this.own = OwnAddresses.of(args.addresses);
    this.neighbours = new Neighbours(args.table, allocate);
    this.egresses = new Map(args.ports.map((port) => [port, egressOf(context, port)]));
    this.scratch = allocate(ethernet.LENGTH + Math.max(...[...this.egresses.values()].map(({ mtu }) => mtu)));
    this.cache = new HopCache(allocate);
    this.fragmenter = new Fragmenter(context.pool, this.scratch);
    this.holds = context.keep("waiting", () => new HoldQueues());
    this.holds.abandon = (m) => context.discard(m, drops.unresolved);
    // Each segment is then fragmented or refused, as if it had come by itself.
    context.settleFirst((m) => offload.longestFrame(m) - ethernet.LENGTH > this.mtuFor(m));
  }

  process(burst: StageBurst): void {
    if (burst.count === 0) this.burstsUntilClock = 0;
    if (burst.count === 0 && this.holds.count === 0) return;
    const now = this.time(burst);
    if (now !== this.now || this.neighbours.hasChangedSince(this.generation)) this.review(now);
    const { cache } = this;
    const { table, count, verdictTable } = burst;
    burst.marked = true;
    for (let i = 0; i < count; i++) {
      i = this.kernels.sendCached(table, i, count, this.nextHop.offset, cache.address, cache.era, verdictTable);
      if (i === count || this.settle(burst, i)) continue;
      this.emitAll(burst, i);
      break;
    }
  }

  private mtuFor(m: Mbuf): number {
    return this.egresses.get(this.nextHop.port(m))?.mtu ?? MAX_MTU;
  }

  /** Marks a packet for its port, or holds it. False if it is too big for that. */
  private settle(burst: StageBurst, index: number): boolean {
    const m = burst.at(index);
    const place = this.placeFor(m);
    if (place === 0) this.hold(burst.take(index));
    else if (offload.longestFrame(m) > this.cache.maxLength(place)) return false;
    else {
      this.cache.writeMacs(place, mbuf.data(m));
      burst.send(index, this.cache.output(place));
    }
    return true;
  }

  /** Bursts with no empty round between them come far faster than ticks, so most of them can do without the clock. */
  private time(burst: StageBurst): number {
    if (this.burstsUntilClock-- > 0) return this.now;
    this.burstsUntilClock = burst.count === 0 ? 0 : BURSTS_PER_CLOCK;
    return ticksOf(this.context.clock);
  }

  /** Fragments are emitted, and would pass the burst. So it is all emitted, the packets before `first` as marked. */
  private emitAll(burst: StageBurst, first: number): void {
    for (let i = 0; i < first; i++) {
      const verdict = burst.verdicts[i];
      if (verdict <= 0) this.context.emit(burst.take(i), verdict as Output);
    }
    for (let i = first; i < burst.count; i++) this.forward(burst.take(i));
  }

  /** Once a tick, and when there is news: looks at everything afresh. */
  private review(now: number): void {
    const { holds } = this;
    this.now = now;
    this.generation = this.neighbours.generation();
    this.cache.clear();
    for (let index = holds.count - 1; index >= 0; index--) {
      const queue = holds.queues[index];
      const egress = this.egresses.get(queue.port);
      if (egress === undefined || this.macOf(egress, queue.port, queue.address) !== 0) holds.close(index, this.forward);
      else if (now < queue.due) continue;
      else if (queue.requests < MAX_REQUESTS) this.askFor(egress, queue);
      else {
        this.neighbours.forget(queue.port, queue.address);
        holds.close(index, this.fail);
      }
    }
  }

  /** The address of a neighbour's six bytes, or 0. */
  private macOf(egress: Egress, port: number, address: number): number {
    if (findStatic(this.context.args.statics, port, address, this.neighbours.mac)) return this.neighbours.mac;
    if (!this.neighbours.find(port, address, this.now)) return 0;
    if (this.neighbours.claimRefresh(this.now)) this.request(egress, port, address);
    return this.neighbours.mac;
  }

  /** The place in the cache of a packet's next hop, or 0 if it cannot be sent to yet. */
  private placeFor(m: Mbuf): number {
    const port = this.nextHop.port(m);
    const address = this.nextHop.address(m);
    const place = this.cache.placeOf(port, address);
    if (this.cache.has(place, port, address)) return place;
    const egress = this.egresses.get(port);
    if (egress === undefined || this.holds.find(port, address) !== undefined) return 0;
    const mac = this.macOf(egress, port, address);
    if (mac === 0) return 0;
    ethernet.copyAddress(ethernet.destination(this.scratch), mac);
    ethernet.copyAddress(ethernet.source(this.scratch), egress.mac);
    this.cache.put(place, port, address, egress.output, ethernet.LENGTH + egress.mtu, this.scratch);
    return place;
  }

  private readonly forward = (m: Mbuf): void => {
    const { cache } = this;
    const place = this.placeFor(m);
    if (place === 0) this.hold(m);
    else if (offload.longestFrame(m) > cache.maxLength(place)) this.fragment(m, place);
    else {
      cache.writeMacs(place, mbuf.data(m));
      this.context.emit(m, cache.output(place));
    }
  };

  private readonly fail = (m: Mbuf): void => this.divert(m, this.context.outputs.failed, this.context.drops.unresolved);

  private divert(m: Mbuf, output: Output | undefined, otherwise: DropReason): void {
    if (output === undefined) this.context.discard(m, otherwise);
    else this.context.emit(m, output);
  }

  private hold(m: Mbuf): void {
    const { context, holds } = this;
    const port = this.nextHop.port(m);
    const address = this.nextHop.address(m);
    const egress = this.egresses.get(port);
    const queue = egress && (holds.find(port, address) ?? holds.open(port, address));
    if (egress && queue?.requests === 0) this.askFor(egress, queue);
    if (queue && holds.admit(queue, m, context.args.hold)) return;
    context.discard(m, egress ? context.drops["too-many-waiting"] : context.drops["no-port"]);
  }

  private askFor(egress: Egress, queue: HoldQueue): void {
    queue.requests++;
    queue.due = this.now + TICKS_PER_SECOND;
    this.neighbours.expect(queue.port, queue.address, this.now);
    this.request(egress, queue.port, queue.address);
  }

  private request(egress: Egress, port: number, address: number): void {
    const frame = this.scratch;
    const header = frame + ethernet.LENGTH;
    u8.fill(0xff, frame, ethernet.source(frame)).fill(0, header, frame + MIN_FRAME);
    ethernet.copyAddress(ethernet.source(frame), egress.mac);
    ethernet.setType(frame, EtherType.ARP);
    view.setInt32(header, ETHERNET_AND_IPV4);
    view.setUint16(header + 4, ADDRESS_LENGTHS);
    arp.setOperation(header, arp.REQUEST);
    ethernet.copyAddress(arp.senderMac(header), egress.mac);
    arp.setSenderIp(header, this.own.sourceFor(port, address));
    arp.setTargetIp(header, address);
    const m = this.context.pool.copyIn(frame, MIN_FRAME);
    if (m === 0) return;
    this.context.counters.requests.add(1);
    this.context.emit(m, egress.output);
  }

  private fragment(m: Mbuf, place: number): void {
    const { cache, context } = this;
    const header = ipv4.of(m);
    const mtu = cache.maxLength(place) - ethernet.LENGTH;
    const whole =
      header === mbuf.data(m) + ethernet.LENGTH && ethernet.LENGTH + ipv4.totalLength(header) <= mbuf.length(m);
    // A packet can still be pending here if the MTU shrank while it waited.
    if (!whole || offload.isPending(m) || !mayFragment(header)) {
      this.nextHop.setMtu(m, mtu);
      this.divert(m, context.outputs.tooBig, context.drops["too-big"]);
      return;
    }
    cache.writeMacs(place, mbuf.data(m));
    this.fragmenter.cut(m, header, mtu, cache.output(place), context);
  }
}
