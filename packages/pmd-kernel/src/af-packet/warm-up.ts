// Queues for warming up: the real classes, on rings that are plain memory and with no socket.
import { arena, copyBytes, mbuf } from "@burstline/core";
import type { Direction, RxQueue, TxQueue } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { ARRIVALS, SAMPLE_KINDS, SAMPLE_ROOM, writeSample } from "../host/sample-frames.ts";
import { Header, type RingLayout, RxStatus, State, slotAddresses, TxSlot } from "./layout.ts";
import { PacketRx, type PacketRxArgs } from "./rx.ts";
import { PacketTx, type PacketTxArgs } from "./tx.ts";

const { i32, u16 } = arena;

const SLOT_SIZE = 256;
const FRAME_OFFSET = 96;
export const NO_SOCKET = -1;

/** Its `state` is the block to free. */
export function allocateWarmUpRing(direction: Direction): RingLayout {
  const size = SAMPLE_KINDS * SLOT_SIZE;
  const state = arena.allocate(State.Size + size, { purpose: "a packet queue" });
  const ring = {
    fd: NO_SOCKET,
    address: state + State.Size,
    blockSize: size,
    frameSize: SLOT_SIZE,
    frameCount: SAMPLE_KINDS,
    state,
  };
  for (const [kind, slot] of direction === "rx" ? slotAddresses(ring).entries() : []) {
    const length = writeSample(kind, slot + FRAME_OFFSET);
    u16[(slot + Header.Mac) >> 1] = FRAME_OFFSET;
    i32[(slot + Header.Length) >> 2] = length;
    i32[(slot + Header.CapturedLength) >> 2] = Math.min(length, SAMPLE_ROOM);
  }
  return ring;
}

export function packetRxWarmUp(args: PacketRxArgs): RxQueue {
  const slots = slotAddresses(args.ring);
  const head = (args.ring.state + State.Head) >> 2;
  const rx = new PacketRx(args, (prefix, m) => {
    const frame = slots[i32[head]] + FRAME_OFFSET;
    copyBytes(prefix, frame - virtioNetHeader.SIZE, virtioNetHeader.SIZE);
    mbuf.write(m, 0, SAMPLE_ROOM, frame);
    return virtioNetHeader.SIZE + mbuf.length(m);
  });
  const arrive = (slot: number): void => {
    i32[slot >> 2] = RxStatus.USER | (i32[(slot + Header.Length) >> 2] > SAMPLE_ROOM ? RxStatus.COPY : 0);
  };
  let turn = 0;
  return {
    receive(burst) {
      turn = (turn + 1) % ARRIVALS.length;
      for (let index = 0; index < ARRIVALS[turn]; index++) arrive(slots[(i32[head] + index) % slots.length]);
      rx.receive(burst);
    },
  };
}

export function packetTxWarmUp(args: PacketTxArgs): TxQueue {
  const slots = slotAddresses(args.ring);
  return new PacketTx(args, () => {
    for (let index = 0; index < slots.length; index++) i32[slots[index] >> 2] = TxSlot.AVAILABLE;
  });
}
