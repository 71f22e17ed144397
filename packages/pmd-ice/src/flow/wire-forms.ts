// An item has one length, but some headers have optional parts, which their flags announce.
import { Gtp, type Header, L2tp } from "./header.ts";

const GRE_OPTIONS = [0x80, 0x20, 0x10];
const GENEVE_OPTIONS = 0x3f;
const L2TP_FORM = L2tp.LENGTH | L2tp.SEQUENCE | L2tp.OFFSET;
const L2TP_OFFSET_SIZE = 12;
/** It keeps a sample within the buffer that the card reads it from. */
const MAX_L2TP_PADDING = 128;

/** How many bytes of options follow the part that every such header has. */
export function optionsLength(type: Header["type"], bytes: Buffer): number {
  if (type === "geneve") return 4 * (bytes[0] & GENEVE_OPTIONS);
  if (type === "gre") return 4 * GRE_OPTIONS.filter((flag) => bytes[0] & flag).length;
  return type === "gtpu" && bytes[0] & Gtp.OPTIONAL ? 4 : 0;
}

/** For each word of L2TPv2's longest form, whether a header with these flags has it. */
export function l2tpWords(flags: number): boolean[] {
  const [length, sequence, offset] = [L2tp.LENGTH, L2tp.SEQUENCE, L2tp.OFFSET].map((flag) => (flags & flag) !== 0);
  return [true, length, true, true, sequence, sequence, offset];
}

function longer(header: Header, more: number): Header {
  const [bytes, mask] = [header.bytes, header.mask].map((part) => Buffer.concat([part], part.length + more));
  return { ...header, bytes, mask };
}

function l2tpForm(header: Header, next: Header | undefined): Header {
  const has = l2tpWords(header.bytes.readUInt16BE(0));
  const isCompared = (word: number): boolean => header.mask.readUInt16BE(2 * word) !== 0;
  if (has.some((there, word) => !there && isCompared(word))) header.refuse("its flags say that it has no such field");
  // Where a field lies depends on the flags.
  if (has.some((_, word) => word > 0 && isCompared(word)))
    header.mask.writeUInt16BE(header.mask.readUInt16BE(0) | L2TP_FORM);
  const padding = next ? header.bytes.readUInt16BE(L2TP_OFFSET_SIZE) : 0;
  if (padding > MAX_L2TP_PADDING) header.refuse(`before ppp, offset_size is at most ${MAX_L2TP_PADDING}`);
  const [bytes, mask] = [header.bytes, header.mask].map((part) => Buffer.from(part.filter((_, at) => has[at >> 1])));
  return longer({ ...header, bytes, mask }, padding);
}

export function onTheWire(header: Header, next: Header | undefined): Header {
  if (header.type === "l2tpv2") return l2tpForm(header, next);
  return longer(header, next?.type === "gtp_psc" ? 4 : optionsLength(header.type, header.bytes));
}
