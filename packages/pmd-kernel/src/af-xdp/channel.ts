import { BurstlineError } from "@burstline/config";
import { arena, Burst, type Mempool } from "@burstline/core";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import { HeldMbufs } from "./held-mbufs.ts";
import { InFlight } from "./in-flight.ts";
import { type SocketLayout, type SocketMode, TxState, type UmemLayout } from "./layout.ts";
import { XdpRx } from "./rx.ts";
import { awaitRelease, type Endpoint, XdpSocket } from "./socket.ts";

export interface ChannelPlan {
  readonly endpoint: Endpoint;
  readonly pool: Mempool;
  readonly umem: UmemLayout;
  readonly rx: QueueSetup | undefined;
  readonly tx: QueueSetup | undefined;
  /** The best first. */
  readonly modes: readonly SocketMode[];
  /** A socket whose UMEM to use, if the kernel agrees. */
  readonly sharing: SocketLayout | undefined;
  readonly busyBudget: number;
}

/** A socket on one queue of an interface, with all the mbufs that it holds. */
export class Channel {
  readonly socket: XdpSocket;
  readonly layout: SocketLayout;
  /** False if it registered a UMEM of its own. */
  readonly shares: boolean;
  private readonly plan: ChannelPlan;

  private constructor(plan: ChannelPlan, socket: XdpSocket, layout: SocketLayout, shares: boolean) {
    this.plan = plan;
    this.socket = socket;
    this.layout = layout;
    this.shares = shares;
  }

  static async open(plan: ChannelPlan): Promise<Channel> {
    const { endpoint, pool, umem, sharing, busyBudget } = plan;
    const socket = new XdpSocket();
    const blocks: number[] = [];
    try {
      const [rxSize, txSize] = [plan.rx?.descriptors ?? 1, plan.tx?.descriptors ?? 1];
      const [fill, rx] = [socket.mapRing("fill", rxSize), socket.mapRing("rx", rxSize)];
      const [completion, tx] = [socket.mapRing("completion", txSize), socket.mapRing("tx", txSize)];
      if (busyBudget > 0) socket.pollBusily(busyBudget);
      const shares = sharing !== undefined && (await socket.bindSharing(endpoint, sharing.fd));
      if (!shares) await socket.register(umem);
      const { zeroCopy, multiBuffer } = shares ? sharing : await socket.bind(endpoint, plan.modes);
      blocks.push(HeldMbufs.allocate(pool));
      blocks.push(HeldMbufs.allocate(pool));
      blocks.push(arena.allocate(TxState.Slots + 4 * tx.size, { purpose: "an XDP queue" }));
      const [rxHeld, txHeld, txState] = blocks;
      const mode = { zeroCopy, multiBuffer, busyPoll: busyBudget > 0 };
      const layout = { fd: socket.fd, umem, ...mode, fill, rx, completion, tx, rxHeld, txHeld, txState };
      return new Channel(plan, socket, layout, shares);
    } catch (error) {
      for (const block of blocks) arena.free(block);
      await socket.close();
      throw error;
    }
  }

  /** Gives the kernel its first buffers, so that frames can arrive before an lcore polls. */
  fill(queue: QueueSetup): void {
    const scratch = new Burst();
    const filled = new XdpRx({ queue, socket: this.layout }).refill(scratch);
    scratch.destroy();
    if (filled) return;
    const need = `each receive queue takes ${queue.descriptors}${this.layout.zeroCopy ? " that lie within a page" : ""}`;
    const remedy = "Raise --total-num-mbufs, or lower --rxd";
    throw new BurstlineError("ENOMEM", `mempool ${this.plan.pool.name} has too few free mbufs: ${need}. ${remedy}`);
  }

  setLink(up: boolean): void {
    arena.i32[(this.layout.txState + TxState.LinkDown) >> 2] = Number(!up);
  }

  async close(): Promise<void> {
    const { endpoint, pool, tx } = this.plan;
    const { zeroCopy, rxHeld, txHeld, txState } = this.layout;
    const inFlight = new InFlight(this.layout);
    inFlight.reap(undefined);
    if (tx) new QueueCounters(tx.counters).addErrors(inFlight.countUnsent());
    await this.socket.close();
    if (zeroCopy) await awaitRelease(endpoint);
    inFlight.freeAll();
    for (const held of [rxHeld, txHeld]) new HeldMbufs(held, pool).freeAll();
    for (const block of [rxHeld, txHeld, txState]) arena.free(block);
  }
}
