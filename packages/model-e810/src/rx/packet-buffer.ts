import { arena } from "@burstline/core";
import { FrameStore } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import type { Vsi } from "../switch/vsi.ts";

const { i32 } = arena;

const Note = { VSI: 0, QUEUE: 1, HASHED: 2, HASH: 3, FLOW_ID: 4 } as const;

/** Where one traffic class's frames wait for descriptors, in order, when flow control says not to drop them. */
export class PacketBuffer extends FrameStore {
  /** By their numbers. */
  private readonly vsis: Vsi[] = [];

  get nextVsi(): Vsi {
    return this.vsis[i32[this.nextNotes + Note.VSI]];
  }

  get nextQueue(): number {
    return i32[this.nextNotes + Note.QUEUE];
  }

  /** False if there is no room. `maxFrame` is the longest that the queue takes. */
  hold(frame: Frame, vsi: Vsi, queue: number, maxFrame: number): boolean {
    const notes = this.add(frame.data, frame.length, maxFrame);
    if (notes === 0) return false;
    this.vsis[vsi.number] = vsi;
    i32[notes + Note.VSI] = vsi.number;
    i32[notes + Note.QUEUE] = queue;
    i32[notes + Note.HASHED] = Number(frame.hashed);
    i32[notes + Note.HASH] = frame.hash;
    i32[notes + Note.FLOW_ID] = frame.flowId;
    return true;
  }

  /** Gives the oldest frame's bytes, and what was found out about it after parsing. */
  takeInto(frame: Frame): void {
    const notes = this.nextNotes;
    this.copyNext(frame.data);
    frame.hashed = i32[notes + Note.HASHED] !== 0;
    frame.hash = i32[notes + Note.HASH];
    frame.flowId = i32[notes + Note.FLOW_ID];
    this.removeNext();
  }
}
