import { arena, copyBytes } from "@burstline/core";
import type { Vsi } from "../switch/vsi.ts";
import type { Frame } from "./frame.ts";

const { i32 } = arena;

/**
 * In frames. Above the high mark there is room for what a direct cable holds on its way here, and for as much again
 * as the partner sends while an XOFF waits behind a full cable on its way there.
 */
const Level = { LOW: 32, HIGH: 128, FULL: 2560 } as const;
/** The words in front of each frame. */
const Note = { LENGTH: 0, QUEUE: 1, HASHED: 2, HASH: 3, FLOW_ID: 4 } as const;
const NOTES_SIZE = 32;

/** Where one traffic class's frames wait for descriptors, in order, when flow control says not to drop them. */
export class PacketBuffer {
  count = 0;
  /** From the high mark until it is down to the low one. */
  tooFull = false;
  private readonly vsis: Vsi[] = [];
  private memory = 0;
  private slotSize = 0;
  private first = 0;

  get nextVsi(): Vsi {
    return this.vsis[this.first];
  }

  get nextQueue(): number {
    return i32[(this.slot(0) >> 2) + Note.QUEUE];
  }

  get nextLength(): number {
    return i32[(this.slot(0) >> 2) + Note.LENGTH];
  }

  /** False if there is no room. `maxFrame` is the longest that the queue takes. */
  add(frame: Frame, vsi: Vsi, queue: number, maxFrame: number): boolean {
    if (this.count === 0 && NOTES_SIZE + maxFrame > this.slotSize) this.resize(maxFrame);
    if (this.count === Level.FULL || NOTES_SIZE + frame.length > this.slotSize) return false;
    this.vsis[(this.first + this.count) % Level.FULL] = vsi;
    const slot = this.slot(this.count++);
    const notes = slot >> 2;
    i32[notes + Note.LENGTH] = frame.length;
    i32[notes + Note.QUEUE] = queue;
    i32[notes + Note.HASHED] = Number(frame.hashed);
    i32[notes + Note.HASH] = frame.hash;
    i32[notes + Note.FLOW_ID] = frame.flowId;
    copyBytes(slot + NOTES_SIZE, frame.data, frame.length);
    if (this.count >= Level.HIGH) this.tooFull = true;
    return true;
  }

  /** Gives the oldest frame's bytes, and what was found out about it after parsing. */
  takeInto(frame: Frame): void {
    const slot = this.slot(0);
    const notes = slot >> 2;
    copyBytes(frame.data, slot + NOTES_SIZE, i32[notes + Note.LENGTH]);
    frame.hashed = i32[notes + Note.HASHED] !== 0;
    frame.hash = i32[notes + Note.HASH];
    frame.flowId = i32[notes + Note.FLOW_ID];
    this.first = --this.count === 0 ? 0 : (this.first + 1) % Level.FULL;
    if (this.count <= Level.LOW) this.tooFull = false;
  }

  destroy(): void {
    if (this.memory !== 0) arena.free(this.memory);
    this.memory = this.slotSize = 0;
  }

  private slot(index: number): number {
    return this.memory + ((this.first + index) % Level.FULL) * this.slotSize;
  }

  /** Most cards never hold a frame, so the memory is taken only for the first. */
  private resize(maxFrame: number): void {
    const slotSize = NOTES_SIZE + ((maxFrame + 7) & ~7);
    this.destroy();
    this.memory = arena.allocate(Level.FULL * slotSize, { purpose: "a modelled card's receive buffer" });
    this.slotSize = slotSize;
  }
}
