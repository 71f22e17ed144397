import { close } from "node:fs";
import { promisify } from "node:util";
import { arena } from "@burstline/core";
import type { Direction } from "@burstline/ethdev";
import { mapIntoArena, type Range, unmapFromArena } from "@burstline/linux";
import { checkCall, Flag, pointerTo, setSocketOption, sys } from "@burstline/linux/kit";
import { openPacketSocket } from "../host/memberships.ts";
import { PacketOption, type RingLayout, SOL_PACKET, State } from "./layout.ts";
import { allocateWarmUpRing } from "./warm-up.ts";

const AF_PACKET = 17;
/** In network byte order. */
const ETH_P_ALL = 0x0300;
const TPACKET_V2 = 1;
const SO_ERROR = 4;
const SO_SNDBUF = 7;
const SO_RCVBUF = 8;
const SO_SNDBUFFORCE = 32;
const SO_RCVBUFFORCE = 33;
const SO_ATTACH_FILTER = 26;
const SO_DETACH_FILTER = 27;
const BPF_RET_K = 6;
const FANOUT_FLAG_UNIQUEID = 0x2000;
/** Frames that are too long for a slot wait in the socket's own buffer. */
const SOCKET_BUFFER = 16 << 20;

export const FANOUT_MODES = { hash: 0, lb: 1, cpu: 2, rollover: 3, rnd: 4, qm: 5 } as const;

export interface Geometry {
  readonly blockSize: number;
  readonly frameSize: number;
  readonly blockCount: number;
}

export interface TxSockets {
  readonly ring: RingLayout;
  /** A socket with a ring sends from nowhere else, so frames that go by themselves need one of their own. */
  readonly singles: number;
  /** If the others bypass the queueing discipline, one that does not: only there does the kernel cut frames. */
  readonly throughQdisc: number | undefined;
}

/** Without the privilege to force a size, the system's limit has to do. */
function enlargeBuffer(fd: number, forced: number, plain: number): void {
  if (setSocketOption(fd, Flag.SOL_SOCKET, forced, SOCKET_BUFFER) < 0)
    setSocketOption(fd, Flag.SOL_SOCKET, plain, SOCKET_BUFFER);
}

/** The sockets and rings of a port, from its start to its stop. */
export class PacketSockets {
  readonly senders: number[] = [];
  private readonly index: number;
  private readonly geometry: Geometry;
  private readonly descriptors: number[] = [];
  private readonly receivers: number[] = [];
  private readonly mappings: Range[] = [];
  private readonly blocks: number[] = [];
  private fanoutId: number | undefined;

  constructor(index: number, geometry: Geometry) {
    this.index = index;
    this.geometry = geometry;
  }

  /** With a fan-out mode, the kernel shares the frames out among all the rings that have one. */
  openRx(fanout: number | undefined): RingLayout {
    const fd = this.open();
    this.set(fd, PacketOption.CopyThreshold, "keep long frames", 1);
    // Older kernels lack this, and fan-out groups ignore it, so the queue checks each frame as well.
    setSocketOption(fd, SOL_PACKET, PacketOption.IgnoreOutgoing, 1);
    enlargeBuffer(fd, SO_RCVBUFFORCE, SO_RCVBUF);
    const ring = this.mapRing(fd, PacketOption.RxRing);
    if (fanout === undefined) this.bind(fd, ETH_P_ALL);
    else this.bindInGroup(fd, fanout);
    this.receivers.push(fd);
    return ring;
  }

  openTx(bypassQdisc: boolean): TxSockets {
    const fd = this.open();
    const ring = this.mapRing(fd, PacketOption.TxRing);
    this.bindSender(fd, bypassQdisc);
    const singles = this.bindSender(this.open(), bypassQdisc);
    return { ring, singles, throughQdisc: bypassQdisc ? this.bindSender(this.open(), false) : undefined };
  }

  /** Zeroed memory that lasts as long as the sockets. */
  allocate(size: number): number {
    const block = arena.allocate(size, { purpose: "a packet queue" });
    this.blocks.push(block);
    return block;
  }

  openWarmUp(direction: Direction): RingLayout {
    const ring = allocateWarmUpRing(direction);
    this.blocks.push(ring.state);
    return ring;
  }

  /** The frames that the kernel has dropped for want of room, since this was last asked. */
  takeDrops(): number {
    const statistics = new Uint32Array(2);
    return this.receivers.reduce((total, fd) => {
      const failed = sys.getsockopt(fd, SOL_PACKET, PacketOption.Statistics, statistics, Int32Array.of(8)) < 0;
      return total + (failed ? 0 : statistics[1]);
    }, 0);
  }

  /** An interface that goes down leaves an error on each socket, which would keep an lcore from sleeping. */
  clearErrors(): void {
    for (const fd of this.descriptors)
      sys.getsockopt(fd, Flag.SOL_SOCKET, SO_ERROR, new Int32Array(1), Int32Array.of(4));
  }

  /** The kernel waits out a grace period for each socket, so they are closed side by side, off this thread. */
  async close(): Promise<void> {
    this.receivers.length = 0;
    for (const mapping of this.mappings.splice(0)) unmapFromArena(mapping);
    for (const block of this.blocks.splice(0)) arena.free(block);
    await Promise.all(this.descriptors.splice(0).map((fd) => promisify(close)(fd)));
  }

  private open(): number {
    const fd = openPacketSocket();
    this.descriptors.push(fd);
    this.set(fd, PacketOption.Version, "choose the rings' version", TPACKET_V2);
    this.set(fd, PacketOption.VnetHeader, "ask for virtio-net headers", 1);
    return fd;
  }

  private set(fd: number, option: PacketOption, attempt: string, ...words: number[]): void {
    checkCall(setSocketOption(fd, SOL_PACKET, option, ...words), attempt, {
      ENOMEM: "try a smaller blocksz or framecnt",
    });
  }

  private bind(fd: number, protocol: number): void {
    checkCall(
      sys.bind(fd, Int32Array.of(AF_PACKET | (protocol << 16), this.index, 0, 0, 0), 20),
      "bind to the interface",
    );
  }

  private bindSender(fd: number, bypassQdisc: boolean): number {
    this.set(fd, PacketOption.QdiscBypass, "bypass the queueing discipline", Number(bypassQdisc));
    enlargeBuffer(fd, SO_SNDBUFFORCE, SO_SNDBUF);
    this.bind(fd, 0);
    this.senders.push(fd);
    return fd;
  }

  /** Between binding and joining, a socket would get its own copy of every frame. A filter keeps those out. */
  private bindInGroup(fd: number, mode: number): void {
    const program = arena.allocate(8);
    arena.i32[program >> 2] = BPF_RET_K;
    sys.setsockopt(fd, Flag.SOL_SOCKET, SO_ATTACH_FILTER, BigUint64Array.of(1n, pointerTo(program)), 16);
    arena.free(program);
    this.bind(fd, ETH_P_ALL);
    const group = this.fanoutId === undefined ? (mode | FANOUT_FLAG_UNIQUEID) << 16 : (mode << 16) | this.fanoutId;
    this.set(fd, PacketOption.Fanout, "share frames among the queues", group);
    const joined = new Int32Array(1);
    sys.getsockopt(fd, SOL_PACKET, PacketOption.Fanout, joined, Int32Array.of(4));
    this.fanoutId = joined[0] & 0xffff;
    setSocketOption(fd, Flag.SOL_SOCKET, SO_DETACH_FILTER, 0);
  }

  private mapRing(fd: number, option: PacketOption): RingLayout {
    const { blockSize, blockCount, frameSize } = this.geometry;
    const frameCount = blockCount * Math.floor(blockSize / frameSize);
    this.set(fd, option, "make a packet ring", blockSize, blockCount, frameSize, frameCount);
    const mapping = mapIntoArena(fd, 0, blockSize * blockCount, "a packet ring");
    this.mappings.push(mapping);
    const state = this.allocate(State.Size);
    return { fd, address: mapping.address, blockSize, frameSize, frameCount, state };
  }
}
