import { BurstlineError } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { PortSetup } from "@burstline/ethdev";
import { type LinkState, pageSize } from "@burstline/linux/kit";
import { Channel } from "./channel.ts";
import {
  FRAME_OVERHEAD,
  MAX_CHUNK,
  MAX_MTU,
  MBUF_HEADROOM,
  MIN_CHUNK,
  type SocketLayout,
  type SocketMode,
  type UmemLayout,
  XDP_PACKET_HEADROOM,
} from "./layout.ts";
import { type AttachMode, XdpProgram } from "./program.ts";
import { KERNEL_COUNTERS, type KernelCounters } from "./socket.ts";

/** Cards take a buffer's length in steps of this, and so does the kernel. */
const BUFFER_STEP = 128;

/** Each card has its own limit on a frame's pieces, and drops what passes it, so zero-copy keeps to one piece. */
const ZERO_COPY: SocketMode = { zeroCopy: true, multiBuffer: false };
const COPY_MODES: readonly SocketMode[] = [
  { zeroCopy: false, multiBuffer: true },
  { zeroCopy: false, multiBuffer: false },
];

export interface AttachOptions {
  readonly startQueue: number;
  readonly mode: AttachMode | undefined;
  readonly forceCopy: boolean;
  readonly sharedUmem: boolean;
  readonly busyBudget: number;
}

/** The first socket of each running port that has shared_umem=1. */
const offered = new Set<SocketLayout>();

function umemOf(pool: Mempool): UmemLayout {
  const bufferSize = MBUF_HEADROOM + pool.dataRoom;
  if (bufferSize < MIN_CHUNK) {
    const problem = `mempool ${pool.name} has buffers of ${bufferSize} bytes, and AF_XDP needs ${MIN_CHUNK} or more`;
    throw new BurstlineError("EINVAL", `${problem}. Raise --mbuf-size`);
  }
  const { address, length } = pool.region;
  const base = address - (address % pageSize());
  return {
    pool: pool.address,
    base,
    length: Math.ceil((address + length - base) / pageSize()) * pageSize(),
    chunkSize: Math.min(bufferSize - (bufferSize % BUFFER_STEP), MAX_CHUNK),
  };
}

function largestMtu({ chunkSize }: UmemLayout, { multiBuffer }: SocketMode): number {
  return multiBuffer ? MAX_MTU : chunkSize - XDP_PACKET_HEADROOM - FRAME_OVERHEAD;
}

/** A port's program and sockets, from its start to its stop. */
export class Attachment {
  private readonly program: XdpProgram;
  private readonly channels: Channel[] = [];

  private constructor(program: XdpProgram) {
    this.program = program;
  }

  static async open(host: LinkState, setup: PortSetup, options: AttachOptions): Promise<Attachment> {
    const umem = umemOf(setup.pool);
    const attachment = new Attachment(XdpProgram.acquire(host, options.mode));
    try {
      await attachment.openChannels(host, setup, umem, options);
    } catch (error) {
      await attachment.close();
      throw error;
    }
    return attachment;
  }

  /** Such as "native XDP, zero-copy". */
  describe(id = 0): string {
    const channel: Channel | undefined = this.channels[id];
    const { zeroCopy, multiBuffer, busyPoll }: Partial<SocketLayout> = channel?.layout ?? {};
    const extras = [
      multiBuffer && "multi-buffer",
      busyPoll && "busy polling",
      this.channels[0]?.shares && "shared UMEM",
    ];
    return [`${this.program.mode} XDP`, zeroCopy ? "zero-copy" : "copy", ...extras.filter(Boolean)].join(", ");
  }

  socketOf(id: number): SocketLayout {
    return this.channels[id].layout;
  }

  /** Why frames of this MTU would not pass, if they would not. */
  objectionTo(mtu: number): string | undefined {
    const socket = this.channels.find(({ layout }) => mtu > largestMtu(layout.umem, layout))?.layout;
    if (!socket) return undefined;
    const problem = `an MTU of ${mtu} is above the ${largestMtu(socket.umem, socket)} that its XDP sockets carry`;
    if (mtu > MAX_MTU) return `${problem}. Lower it, with --max-pkt-len or \`ip link set\``;
    if (socket.zeroCopy) return `${problem} in zero-copy mode. Set it while the port is stopped`;
    return `${problem}. Longer frames need the multi-buffer sockets of Linux 6.6`;
  }

  setLink(up: boolean): void {
    for (const channel of this.channels) channel.setLink(up);
  }

  /** Adds the kernel's counts for these sockets to earlier ones. */
  addCounters(earlier: KernelCounters): KernelCounters {
    const totals = { ...earlier };
    for (const counters of this.channels.map(({ socket }) => socket.counters())) {
      for (const name of KERNEL_COUNTERS) totals[name] += counters[name];
    }
    return totals;
  }

  async close(): Promise<void> {
    offered.delete(this.channels[0]?.layout);
    this.program.release();
    await Promise.all(this.channels.splice(0).map((channel) => channel.close()));
  }

  private async openChannels(
    host: LinkState,
    setup: PortSetup,
    umem: UmemLayout,
    options: AttachOptions,
  ): Promise<void> {
    const { pool } = setup;
    const { startQueue, forceCopy, sharedUmem, busyBudget } = options;
    const mayZeroCopy = !forceCopy && this.program.mode === "native" && host.mtu <= largestMtu(umem, ZERO_COPY);
    const modes = mayZeroCopy ? [ZERO_COPY, ...COPY_MODES] : COPY_MODES;
    const suits = (other: SocketLayout): boolean => other.umem.pool === umem.pool && (mayZeroCopy || !other.zeroCopy);
    for (let id = 0; id < Math.max(setup.rx.length, setup.tx.length); id++) {
      const endpoint = { index: host.index, name: host.name, queue: startQueue + id };
      const sharing = this.channels[0]?.layout ?? (sharedUmem ? [...offered].find(suits) : undefined);
      const [rx, tx] = [setup.rx.at(id), setup.tx.at(id)];
      const channel = await Channel.open({ endpoint, pool, umem, rx, tx, modes, sharing, busyBudget });
      this.channels.push(channel);
      if (!rx) continue;
      channel.fill(rx);
      this.program.steer(endpoint.queue, channel.layout.fd);
    }
    const objection = this.objectionTo(host.mtu);
    if (objection) throw new BurstlineError("ENOTSUP", `${host.name}: ${objection}`);
    if (sharedUmem && this.channels.length > 0) offered.add(this.channels[0].layout);
  }
}
