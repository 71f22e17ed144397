// The system calls that set an AF_XDP socket up.

import { close } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import { mapIntoArena, type Range, unmapFromArena } from "@burstline/linux";
import {
  checkCall,
  Errno,
  errno,
  Flag,
  missingCapabilities,
  pageSize,
  pointerTo,
  setSocketOption,
  sys,
  systemError,
} from "@burstline/linux/kit";
import { MIN_CHUNK, type RingLayout, type SocketMode, type UmemLayout } from "./layout.ts";

const AF_XDP = 44;
const SOL_XDP = 283;
const XDP_UMEM_UNALIGNED_CHUNK_FLAG = 1;
const SO_BUSY_POLL = 46;
const SO_PREFER_BUSY_POLL = 69;
const SO_BUSY_POLL_BUDGET = 70;
const BUSY_POLL_MICROSECONDS = 20;
const RETRY_MS = 2000;

enum XdpOption {
  MmapOffsets = 1,
  RxRing = 2,
  TxRing = 3,
  UmemReg = 4,
  FillRing = 5,
  CompletionRing = 6,
  Statistics = 7,
  MaxTxSkbBudget = 9,
}

enum BindFlag {
  SharedUmem = 1,
  Copy = 2,
  ZeroCopy = 4,
  UseNeedWakeup = 8,
  UseSg = 16,
}

/** `place` is the ring's in struct xdp_mmap_offsets. */
const RINGS = {
  rx: { option: XdpOption.RxRing, place: 0, mapAt: 0, entryWords: 4 },
  tx: { option: XdpOption.TxRing, place: 1, mapAt: 0x8000_0000, entryWords: 4 },
  fill: { option: XdpOption.FillRing, place: 2, mapAt: 0x1_0000_0000, entryWords: 2 },
  completion: { option: XdpOption.CompletionRing, place: 3, mapAt: 0x1_8000_0000, entryWords: 2 },
} as const;

/** struct xdp_statistics, in its order. */
export const KERNEL_COUNTERS = [
  "rx_dropped",
  "rx_invalid_descs",
  "tx_invalid_descs",
  "rx_ring_full",
  "rx_fill_ring_empty_descs",
] as const;

export type KernelCounters = Record<(typeof KERNEL_COUNTERS)[number], number>;

/** One queue of an interface. */
export interface Endpoint {
  readonly index: number;
  readonly name: string;
  readonly queue: number;
}

/**
 * The kernel lets go of a closed socket's queue and locked memory some time after `close` returns, so a call that
 * fails for want of them is tried again for a while. Returns the last error, or zero.
 */
async function withRetries(transient: number, call: () => number): Promise<number> {
  const deadline = new Deadline(RETRY_MS);
  for (;;) {
    const failure = call() < 0 ? errno() : 0;
    if (failure !== transient || deadline.passed()) return failure;
    await sleep(5);
  }
}

/** All at once, so that the user has to start again only once. */
export const NEEDS_CAPABILITIES = missingCapabilities("CAP_NET_RAW", "CAP_NET_ADMIN", "CAP_BPF", "CAP_IPC_LOCK");

export class XdpSocket {
  readonly fd: number = checkCall(sys.socket(AF_XDP, Flag.SOCK_RAW | Flag.O_CLOEXEC, 0), "open an XDP socket", {
    EPERM: NEEDS_CAPABILITIES,
    EAFNOSUPPORT: "this kernel has no CONFIG_XDP_SOCKETS; use net_af_packet",
  });
  private readonly mappings: Range[] = [];

  /** Pins every page of the UMEM. */
  async register({ base, length, chunkSize }: Omit<UmemLayout, "pool">): Promise<void> {
    const request = BigUint64Array.of(
      pointerTo(base),
      BigInt(length),
      BigInt(chunkSize),
      BigInt(XDP_UMEM_UNALIGNED_CHUNK_FLAG),
    );
    const failure = await withRetries(Errno.ENOBUFS, () =>
      sys.setsockopt(this.fd, SOL_XDP, XdpOption.UmemReg, request, request.byteLength),
    );
    if (failure === 0) return;
    const smaller = "make the pool smaller with --total-num-mbufs";
    throw systemError(failure, `lock the mempool's ${Math.ceil(length / 2 ** 20)} MB in memory`, {
      ENOBUFS: `that passes \`ulimit -l\`, which counts it once for each port without shared_umem=1. Have root raise that, or ${smaller}; or else ${missingCapabilities("CAP_IPC_LOCK")}`,
      ENOMEM: `there is too little free; ${smaller}`,
    });
  }

  /** The ring holds at least this many entries. */
  mapRing(name: keyof typeof RINGS, least: number): RingLayout {
    const { option, place, mapAt, entryWords } = RINGS[name];
    const size = 2 ** Math.ceil(Math.log2(least));
    checkCall(setSocketOption(this.fd, SOL_XDP, option, size), `make an XDP ${name} ring`);
    // It lets one system call send a whole burst. Older kernels lack it, and need more calls.
    if (name === "tx") setSocketOption(this.fd, SOL_XDP, XdpOption.MaxTxSkbBudget, size);
    const [producer, consumer, entries, flags] = this.read(XdpOption.MmapOffsets, 16).slice(4 * place);
    const mapping = mapIntoArena(this.fd, mapAt, entries + 4 * entryWords * size, `an XDP ${name} ring`);
    this.mappings.push(mapping);
    const at = mapping.address;
    return {
      producer: at + producer,
      consumer: at + consumer,
      entries: at + entries,
      flags: at + flags,
      size,
      entryWords,
    };
  }

  /** Returns the first of the modes that the kernel accepts. */
  async bind(endpoint: Endpoint, modes: readonly SocketMode[]): Promise<SocketMode> {
    let failure = 0;
    for (const mode of modes) {
      const copying = mode.zeroCopy ? BindFlag.ZeroCopy : BindFlag.Copy;
      failure = await this.tryBind(
        endpoint,
        BindFlag.UseNeedWakeup | copying | (mode.multiBuffer ? BindFlag.UseSg : 0),
      );
      if (failure === 0) return mode;
      if (failure === Errno.EBUSY) break;
    }
    const { name, queue } = endpoint;
    throw systemError(failure, `bind to queue ${queue} of ${name}`, {
      EBUSY: "another XDP socket has it. Choose other queues with start_queue",
      EINVAL: `it has no such queue. \`ethtool -l ${name}\` shows how many it has, and \`ethtool -L\` changes that`,
    });
  }

  /** Binds with another socket's UMEM, and in its mode. False if the kernel refuses. */
  async bindSharing(endpoint: Endpoint, owner: number): Promise<boolean> {
    return (await this.tryBind(endpoint, BindFlag.SharedUmem, owner)) === 0;
  }

  /** Has system calls on the socket run the driver's receive work, in the place of interrupts. */
  pollBusily(budget: number): void {
    const options = [
      [SO_PREFER_BUSY_POLL, 1],
      [SO_BUSY_POLL, BUSY_POLL_MICROSECONDS],
      [SO_BUSY_POLL_BUDGET, budget],
    ];
    for (const [option, value] of options) {
      checkCall(setSocketOption(this.fd, Flag.SOL_SOCKET, option, value), "set busy_budget", {
        EPERM: missingCapabilities("CAP_NET_ADMIN"),
        ENOPROTOOPT: "it needs Linux 5.11 or later, with CONFIG_NET_RX_BUSY_POLL",
      });
    }
  }

  counters(): KernelCounters {
    const values = this.read(XdpOption.Statistics, KERNEL_COUNTERS.length + 1);
    return Object.fromEntries(KERNEL_COUNTERS.map((name, at) => [name, values[at]])) as KernelCounters;
  }

  /** The kernel waits out a grace period, so that happens off this thread. */
  async close(): Promise<void> {
    for (const mapping of this.mappings.splice(0)) unmapFromArena(mapping);
    await promisify(close)(this.fd);
  }

  private tryBind({ index, queue }: Endpoint, flags: number, owner = 0): Promise<number> {
    const address = Int32Array.of(AF_XDP | (flags << 16), index, queue, owner);
    return withRetries(Errno.EBUSY, () => sys.bind(this.fd, address, address.byteLength));
  }

  private read(option: XdpOption, count: number): number[] {
    const values = new BigUint64Array(count);
    checkCall(
      sys.getsockopt(this.fd, SOL_XDP, option, values, Int32Array.of(values.byteLength)),
      "query an XDP socket",
    );
    return Array.from(values, Number);
  }
}

/**
 * After a zero-copy socket closes, the card goes on writing to its buffers until the kernel has released the queue.
 * The only sign of that is that another socket can bind to it.
 */
export async function awaitRelease(endpoint: Endpoint): Promise<void> {
  const socket = new XdpSocket();
  const base = arena.allocate(pageSize(), { align: pageSize(), purpose: "an XDP socket" });
  try {
    await socket.register({ base, length: pageSize(), chunkSize: MIN_CHUNK });
    for (const ring of ["fill", "completion", "rx"] as const) socket.mapRing(ring, 1);
    await socket.bind(endpoint, [{ zeroCopy: false, multiBuffer: false }]);
  } catch (error) {
    // The interface has gone, another program has the queue by now, or all patience is spent.
    if (!(error instanceof BurstlineError)) throw error;
  } finally {
    await socket.close();
    arena.free(base);
  }
}
