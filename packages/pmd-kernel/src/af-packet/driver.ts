import { isDeepStrictEqual } from "node:util";
import { BurstlineError, bool, defineArgs, oneOf, text, uint } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { defineDriver, type PortView } from "@burstline/ethdev";
import { type LinkState, pageSize, sys } from "@burstline/linux/kit";
import { HostInterface, requireEthernet } from "../host/host-interface.ts";
import { longFramePool } from "../host/long-frames.ts";
import { Memberships, openPacketSocket } from "../host/memberships.ts";
import type * as queues from "./af-packet-queues.ts";
import type { RingLayout } from "./layout.ts";
import { pendingLimitsOf } from "./offloads.ts";
import { describeEgress, Egress } from "./refusals.ts";
import { FANOUT_MODES, type Geometry, PacketSockets, type TxSockets } from "./sockets.ts";
import { NO_SOCKET } from "./warm-up.ts";

const MAX_QUEUES = 64;
const MAX_RING_BYTES = 1 << 28;

const queueRecipe = recipesFor<typeof queues>(new URL("./af-packet-queues.js", import.meta.url));

const modes = Object.keys(FANOUT_MODES) as (keyof typeof FANOUT_MODES)[];

const args = defineArgs({
  iface: text({ required: true, help: "The interface" }),
  qpairs: uint({ min: 1, max: MAX_QUEUES, default: 1, help: "How many queues the port may have each way" }),
  blocksz: uint({
    min: 4096,
    max: 1 << 24,
    help: "The size of a ring's blocks: a multiple of the page size, and by default the least",
  }),
  framesz: uint({
    min: 128,
    max: 1 << 17,
    default: 2048,
    help: "The size of a ring's slots, a multiple of 16. Longer frames go a slower way",
  }),
  framecnt: uint({ min: 1, max: 1 << 20, default: 512, help: "The slots in each ring" }),
  qdisc_bypass: bool({ default: true, help: "Send past the interface's queueing discipline, and past its captures" }),
  fanout_mode: oneOf({ values: modes, help: "How received frames are shared among the queues; hash by default" }),
  fanout: oneOf({ values: modes, help: "The same as fanout_mode" }),
});

function geometryOf(
  frameSize: number,
  frames: number,
  blockSize = Math.ceil(frameSize / pageSize()) * pageSize(),
): Geometry {
  const refuse = (problem: string): never => {
    throw new BurstlineError("EINVAL", problem);
  };
  if (frameSize % 16 !== 0) refuse(`framesz: ${frameSize} is not a multiple of 16`);
  if (blockSize % pageSize() !== 0) refuse(`blocksz: ${blockSize} is not a multiple of the page size, ${pageSize()}`);
  if (blockSize < frameSize) refuse(`blocksz: ${blockSize} cannot hold a frame of framesz=${frameSize}`);
  const blockCount = Math.ceil(frames / Math.floor(blockSize / frameSize));
  if (blockCount * blockSize > MAX_RING_BYTES) refuse(`framecnt: a ring can take at most ${MAX_RING_BYTES >> 20} MB`);
  return { blockSize, frameSize, blockCount };
}

/** A port on any Ethernet interface, through a packet socket's memory-mapped rings. The host's stack keeps it too. */
export const afPacketDriver = defineDriver({
  name: "net_af_packet",
  aliases: ["eth_af_packet"],
  args,
  probe({ events, args: { iface, qpairs, blocksz, framesz, framecnt, qdisc_bypass, fanout_mode, fanout } }) {
    const geometry = geometryOf(framesz, framecnt, blocksz);
    requireEthernet(iface);
    // A missing privilege should show now, and not at the start.
    sys.close(openPacketSocket());
    let sockets: PacketSockets | undefined;
    let rxRings: RingLayout[] = [];
    let txRings: TxSockets[] = [];
    let warmUpQueues = { rx: rxRings, tx: rxRings };
    let drops = 0;
    let port: PortView | undefined;
    let egress = 0;
    /** For warm-up queues, which no state of the link may hold up. */
    let idleEgress = 0;
    const host = new HostInterface(iface, events, { onChange });
    let limits: ReturnType<typeof pendingLimitsOf>;
    try {
      limits = pendingLimitsOf(host.state);
    } catch (error) {
      host.close();
      throw error;
    }
    const memberships = new Memberships(host.state.index);

    function onChange(now: LinkState): void {
      sockets?.clearErrors();
      if (sockets) describeEgress(egress, now, qdisc_bypass, port?.bonded === true);
      const before = limits;
      try {
        limits = pendingLimitsOf(now);
      } catch (error) {
        // In a shortage the old limits stand, until the next change.
        if (!(error instanceof BurstlineError)) throw error;
      }
      if (!isDeepStrictEqual(limits, before)) void events.queuesChanged();
    }

    async function stop(): Promise<void> {
      const closing = sockets;
      drops += sockets?.takeDrops() ?? 0;
      sockets = undefined;
      await closing?.close();
    }

    return {
      capabilities: { ...host.capabilities, maxRxQueues: qpairs, maxTxQueues: qpairs },
      settings: host.settings,
      apply: { ...host.apply, ...memberships.apply },
      softwareOffloads: true,
      get pendingOffloads() {
        return { receives: true, transmits: limits };
      },
      link: () => host.link(),
      async start({ rx, tx }) {
        host.bringUp();
        const opened = new PacketSockets(host.state.index, geometry);
        const mode = rx.length > 1 ? FANOUT_MODES[fanout_mode ?? fanout ?? "hash"] : undefined;
        sockets = opened;
        try {
          egress = opened.allocate(Egress.Size);
          idleEgress = opened.allocate(Egress.Size);
          describeEgress(egress, host.state, qdisc_bypass, port?.bonded === true);
          rxRings = rx.map(() => opened.openRx(mode));
          txRings = tx.map(() => opened.openTx(qdisc_bypass));
          warmUpQueues = { rx: rx.map(() => opened.openWarmUp("rx")), tx: tx.map(() => opened.openWarmUp("tx")) };
        } catch (error) {
          await stop();
          throw error;
        }
      },
      stop,
      close() {
        memberships.close();
        host.close();
      },
      rxQueue: (queue) => queueRecipe("packetRx", { queue, ring: rxRings[queue.id], longFrames: longFramePool() }),
      onAttached(view) {
        port = view;
      },
      txQueue(queue) {
        const senders = sockets?.senders ?? [];
        return queueRecipe("packetTx", { queue, ...txRings[queue.id], mtu: host.state.mtu, egress, senders });
      },
      warmUpQueues: {
        rxQueue: (queue) =>
          queueRecipe("packetRxWarmUp", { queue, ring: warmUpQueues.rx[queue.id], longFrames: longFramePool() }),
        txQueue(queue) {
          const sockets = { ring: warmUpQueues.tx[queue.id], singles: NO_SOCKET, throughQdisc: NO_SOCKET };
          return queueRecipe("packetTxWarmUp", {
            queue,
            ...sockets,
            mtu: host.state.mtu,
            egress: idleEgress,
            senders: [],
          });
        },
      },
      totals() {
        drops += sockets?.takeDrops() ?? 0;
        return { stats: { rxMissed: drops } };
      },
    };
  },
});
