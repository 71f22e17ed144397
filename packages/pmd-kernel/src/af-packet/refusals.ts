// The kernel answers ENOBUFS both when a queue is full, which passes, and when it has dropped a frame that it will drop
// every time: one that is too long for a veth's peer or for a shaper, that a filter matches, or that finds no carrier.
import { arena, ethernet, vlan } from "@burstline/core";
import { type LinkState, pointerTo, sys } from "@burstline/linux/kit";
import { peerMtu } from "../host/veth.ts";
import { IFNAMSIZ } from "./carrier.ts";
import { State } from "./layout.ts";

const { u8, i32, f64 } = arena;

const SIOCOUTQ = 0x5411;
/** How long the kernel must refuse a frame, with none of the port's in its queues, for that to count as its last word. */
const PATIENCE_MS = 500;
/** For so long after that, a frame that is refused and is no shorter gets no second chance. */
const MEMORY_MS = 1000;

/** What the main thread knows of a port's way out, as words in the arena. */
export enum Egress {
  /** The longest frame that a veth's peer takes, or zero. */
  PeerLimit = 0,
  /** A tap refuses frames only while its reader is behind, and does not count those that wait as ours. */
  OnlyFull = 4,
  /** With no carrier, a queueing discipline drops each frame and tells of success. */
  Discards = 8,
  /** In a bond, which has other links to turn to: the interface's name, for a `CarrierProbe`. */
  BondedName = 12,
  Size = 28,
}

export function describeEgress(egress: number, link: LinkState, bypassesQdisc: boolean, bonded: boolean): void {
  const mtu = peerMtu(link);
  i32[(egress + Egress.PeerLimit) >> 2] = mtu === undefined ? 0 : mtu + ethernet.LENGTH + vlan.LENGTH;
  i32[(egress + Egress.OnlyFull) >> 2] = Number(link.kind === "tun" && link.carrier && bypassesQdisc);
  i32[(egress + Egress.Discards) >> 2] = Number(link.up && !link.carrier && !bypassesQdisc);
  if (bonded) u8.set(Buffer.concat([Buffer.from(link.name)], IFNAMSIZ), egress + Egress.BondedName);
}

/** Tells a frame that the kernel will never take from one that has to wait. */
export class Refusals {
  private readonly egress: number;
  private readonly senders: readonly number[];
  private readonly state: number;
  private readonly answer: bigint;

  /** `senders` are the sockets of all the port's queues, since any of them may have filled the interface's. */
  constructor(state: number, egress: number, senders: readonly number[]) {
    this.egress = egress;
    this.senders = senders;
    this.state = state;
    this.answer = pointerTo(state + State.QueuedBytes);
  }

  /** True while a frame has to be treated as refused without asking the kernel. */
  get isCertain(): boolean {
    return i32[(this.egress + Egress.Discards) >> 2] !== 0;
  }

  /** The kernel has taken a frame, so the next that it refuses starts a new wait. */
  endWait(): void {
    f64[(this.state + State.RefusedSince) >> 3] = 0;
  }

  /** For a frame that has just been refused. `length` is that of its longest segment. */
  isFinal(length: number): boolean {
    const { egress, state } = this;
    const peerLimit = i32[(egress + Egress.PeerLimit) >> 2];
    if (peerLimit !== 0 && length > peerLimit) return true;
    if (i32[(egress + Egress.OnlyFull) >> 2] !== 0 || this.hasFramesQueued()) {
      this.endWait();
      return false;
    }
    const now = performance.timeOrigin + performance.now();
    const since = (state + State.RefusedSince) >> 3;
    const givenUpAt = (state + State.GivenUpAt) >> 3;
    const givenUpLength = (state + State.GivenUpLength) >> 2;
    if (f64[since] === 0) f64[since] = now;
    if (now - f64[givenUpAt] > MEMORY_MS || length < i32[givenUpLength]) {
      if (now - f64[since] < PATIENCE_MS) return false;
      i32[givenUpLength] = length;
    }
    f64[givenUpAt] = now;
    return true;
  }

  private hasFramesQueued(): boolean {
    const { senders, answer } = this;
    const bytes = (this.state + State.QueuedBytes) >> 2;
    for (let index = 0; index < senders.length; index++)
      if (sys.ioctl(senders[index], SIOCOUTQ, answer) === 0 && i32[bytes] > 0) return true;
    return false;
  }
}
