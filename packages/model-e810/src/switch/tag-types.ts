// In double VLAN mode a VLAN filter is for one type of tag, so a VSI has a bit for each type of each id.
import type { Frame } from "../frame/frame.ts";
import { Protocol, TAG_TYPES } from "../frame/protocols.ts";

const ANY = 0xff;

/** Any other type stands for no tag. */
export const tagBit = (type: number): number => 1 << (TAG_TYPES.indexOf(type) + 1);

/** Those of the filters that let the frame in. */
export const filterBitsOf = (frame: Frame): number =>
  frame.doubleVlan ? tagBit(frame.word(Protocol.FIRST_TAG, 0)) : ANY;
