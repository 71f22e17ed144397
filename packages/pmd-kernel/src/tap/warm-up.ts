// Queues for warming up: the real classes, which read from a pair of sockets and write to /dev/null.
import { arena } from "@burstline/core";
import type { RxQueue } from "@burstline/ethdev";
import { checkCall, Flag, pointerTo, sys } from "@burstline/linux/kit";
import { ARRIVALS, SAMPLE_KINDS, writeSample } from "../host/sample-frames.ts";
import { Channels } from "./channels.ts";
import { type Framing, prefixSize } from "./layout.ts";
import { type TapRxArgs, tapRx } from "./rx.ts";

const AF_UNIX = 1;
const SAMPLE_SLOT = 8192;

/** Frames for the warm-up queue to be sent, each after its prefix, and the socket to send them on. */
interface Feed {
  readonly fd: number;
  readonly samples: readonly { readonly address: number; readonly size: number }[];
}

/** What a port's warm-up queues use, from its start to its stop. */
export class TapWarmUpQueues {
  readonly channels: Channels;
  private readonly framing: Framing;
  private readonly descriptors: number[] = [];
  private memory: number | undefined;
  feed: Feed = { fd: -1, samples: [] };

  constructor(framing: Framing, useRings: boolean | undefined) {
    this.channels = new Channels(framing, useRings);
    this.framing = framing;
  }

  open(rxQueues: number, txQueues: number): void {
    const flags = Flag.O_NONBLOCK | Flag.O_CLOEXEC;
    const pair = new Int32Array(2);
    checkCall(sys.socketpair(AF_UNIX, Flag.SOCK_SEQPACKET | flags, 0, pair), "make a pair of sockets");
    this.descriptors.push(...pair);
    const nowhere = checkCall(sys.open("/dev/null", Flag.O_RDWR | flags), "open /dev/null");
    this.descriptors.push(nowhere);
    const memory = arena.allocate(SAMPLE_KINDS * SAMPLE_SLOT, { purpose: "a tap port" });
    this.memory = memory;
    const prefix = prefixSize(this.framing);
    const samples = Array.from({ length: SAMPLE_KINDS }, (_, kind) => {
      const address = memory + kind * SAMPLE_SLOT;
      return { address, size: prefix + writeSample(kind, address + prefix, this.framing.vnetHeaderSize) };
    });
    this.feed = { fd: pair[1], samples };
    for (let queue = 0; queue < rxQueues; queue++) this.channels.open("rx", pair[0]);
    for (let queue = 0; queue < txQueues; queue++) this.channels.open("tx", nowhere);
  }

  close(): void {
    this.channels.close();
    for (const fd of this.descriptors.splice(0)) sys.close(fd);
    if (this.memory !== undefined) arena.free(this.memory);
    this.memory = undefined;
  }
}

export function tapRxWarmUp(args: TapRxArgs & Feed): RxQueue {
  const rx = tapRx(args);
  const { fd, samples } = args;
  const pointers = samples.map(({ address }) => pointerTo(address));
  let [turn, kind] = [0, 0];
  return {
    receive(burst) {
      turn = (turn + 1) % ARRIVALS.length;
      for (let sent = 0; sent < ARRIVALS[turn]; sent++) {
        kind = (kind + 1) % SAMPLE_KINDS;
        sys.write(fd, pointers[kind], samples[kind].size);
      }
      rx.receive(burst);
    },
  };
}
