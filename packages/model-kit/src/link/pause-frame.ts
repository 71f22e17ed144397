// MAC control frames: the link's pause (IEEE 802.3 Annex 31B) and that of single priorities (802.1Qbb).
import { arena, type Mbuf, type Mempool, mbuf, RxFlag } from "@burstline/core";
import { isAddressedTo, MIN_WIRE_FRAME } from "../frames/ethernet.ts";

const { u8, view } = arena;

export const MAC_CONTROL = 0x8808;
export const ControlOpcode = { PAUSE: 0x0001, PRIORITY_PAUSE: 0x0101 } as const;
export const ControlAt = { SOURCE: 6, TYPE: 12, OPCODE: 14, TIME: 16, PRIORITIES: 17, TIMES: 18 } as const;
export const XOFF_QUANTA = 0xffff;

const PAUSE_ADDRESS = Uint8Array.of(0x01, 0x80, 0xc2, 0x00, 0x00, 0x01);
const QUANTUM_BITS = 512;
const REPEAT_QUANTA = 0x7fff;
/**
 * A MAC repeats its XOFF on time, but a card's thread may not run for many times the longest pause. So a modelled card
 * puts this mark on the mbuf, not in the frame, and one at the far end of a direct cable takes the repeats as read.
 */
const REPEATED_UNTIL_XON = 0x8808_0001 | 0;
/** How long a modelled partner's XOFF holds, if neither an XON nor a repeat comes. */
const PATIENCE_MILLISECONDS = 2000;

const lasting = (quanta: number, speed: number): number => (quanta * QUANTUM_BITS) / (1000 * speed);

/** Starts a frame at `frame`, with every time zero. */
export function draftPause(frame: number, source: Uint8Array, opcode: number): void {
  u8.fill(0, frame, frame + MIN_WIRE_FRAME);
  u8.set(PAUSE_ADDRESS, frame);
  u8.set(source, frame + ControlAt.SOURCE);
  view.setUint16(frame + ControlAt.TYPE, MAC_CONTROL);
  view.setUint16(frame + ControlAt.OPCODE, opcode);
}

/** The drafted frame, for the wire. Zero if the pool is empty. */
export function sealPause(pool: Mempool, frame: number): Mbuf | 0 {
  const packet = pool.copyIn(frame, MIN_WIRE_FRAME);
  if (packet === 0) return 0;
  mbuf.setRxFlags(packet, RxFlag.FDIR_ID);
  mbuf.setMark(packet, REPEATED_UNTIL_XON);
  return packet;
}

/** How soon to repeat an XOFF, at a speed in Mb/s. */
export const repeatMilliseconds = (speed: number): number => lasting(REPEAT_QUANTA, speed);

export const isControlFor = (address: Uint8Array, frame: number): boolean =>
  isAddressedTo(PAUSE_ADDRESS, frame) || isAddressedTo(address, frame);

/** How long a received XOFF holds, at a speed in Mb/s. */
export function pauseMilliseconds(packet: Mbuf, quanta: number, speed: number): number {
  const repeated = (mbuf.rxFlags(packet) & RxFlag.FDIR_ID) !== 0 && mbuf.mark(packet) === REPEATED_UNTIL_XON;
  return repeated ? PATIENCE_MILLISECONDS : lasting(quanta, speed);
}
