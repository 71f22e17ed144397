import { arena, copyBytes } from "@burstline/core";
import { FIRST_TYPE, TAG_LENGTH } from "@burstline/model-kit";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";
import { Stripping, type Vsi } from "../switch/vsi.ts";

const { view } = arena;

const CUSTOMER_TAG = 0x8100;
const PRIORITY = 0xf000;

function reported(control: number, stripping: number): number {
  if (stripping === Stripping.REPORT) return control;
  return stripping === Stripping.REPORT_PRIORITY ? control & PRIORITY : ABSENT;
}

/** Copies the frame to `to` without the tags that the VSI strips, notes those in the frame, and returns the length. */
export function copyStripped(frame: Frame, vsi: Vsi, to: number): number {
  const first = frame.word(Protocol.FIRST_TAG, 0);
  const second = frame.word(Protocol.SECOND_TAG, 0);
  const hasOuter =
    first === vsi.outerTagType && (first !== CUSTOMER_TAG || second === CUSTOMER_TAG || frame.doubleVlan);
  const hasInner = (hasOuter ? second : first) === CUSTOMER_TAG;
  let from = frame.data + FIRST_TYPE;
  let length = FIRST_TYPE;
  copyBytes(to, frame.data, FIRST_TYPE);
  frame.outerTag = ABSENT;
  frame.innerTag = ABSENT;
  if (hasOuter) {
    frame.outerTag = reported(view.getUint16(from + 2), vsi.outerStripping);
    if (vsi.outerStripping === Stripping.KEEP) {
      copyBytes(to + length, from, TAG_LENGTH);
      length += TAG_LENGTH;
    }
    from += TAG_LENGTH;
  }
  if (hasInner && vsi.innerStripping !== Stripping.KEEP) {
    frame.innerTag = reported(view.getUint16(from + 2), vsi.innerStripping);
    from += TAG_LENGTH;
  }
  const rest = frame.data + frame.length - from;
  copyBytes(to + length, from, rest);
  return length + rest;
}
