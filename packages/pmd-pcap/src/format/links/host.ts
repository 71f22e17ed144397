// Links that exist only inside a host: loopback devices, and the logs of packet filters.
import { Skip } from "../frame.ts";
import { type Converter, fromRawIp } from "./ethernet.ts";

/** AF_INET, and AF_INET6 as Linux, Windows, NetBSD and OpenBSD, Solaris, FreeBSD and macOS number it. */
const IP_FAMILIES = [2, 10, 23, 24, 26, 28, 30];
const FAMILY_SIZE = 4;

const NFLOG = { size: 4, attributeHeader: 4, payload: 9 };
const PFLOG_SHORTEST = 4;

const aligned = (size: number): number => (size + 3) & ~3;

/** The family is in the byte order of the machine that captured, which need not be the file's. */
export const fromLoopback: Converter = (view, frame, at) => {
  if (frame.length < at + FAMILY_SIZE) return Skip.TooShort;
  const isLittleEndian = view.getUint8(frame.offset + at) !== 0;
  const family = view.getInt32(frame.offset + at, isLittleEndian);
  return IP_FAMILIES.includes(family) ? fromRawIp(view, frame, at + FAMILY_SIZE) : Skip.Protocol;
};

/** The header starts with its own length, less its padding, and the family. */
export const fromPflog: Converter = (view, frame, at) => {
  if (frame.length < at + PFLOG_SHORTEST) return Skip.TooShort;
  const size = aligned(view.getUint8(frame.offset + at));
  const isIp = size >= PFLOG_SHORTEST && IP_FAMILIES.includes(view.getUint8(frame.offset + at + 1));
  return isIp ? fromRawIp(view, frame, at + size) : Skip.Protocol;
};

/** The packet is one of a list of netlink attributes, each with its length and type in the file's byte order. */
export const fromNflog: Converter = (view, frame, start) => {
  for (let at = start + NFLOG.size; at + NFLOG.attributeHeader <= frame.length; ) {
    const size = view.getUint16(frame.offset + at, frame.littleEndian);
    if (size < NFLOG.attributeHeader) break;
    if (view.getUint16(frame.offset + at + 2, frame.littleEndian) === NFLOG.payload) {
      frame.length = Math.min(frame.length, at + size);
      return fromRawIp(view, frame, at + NFLOG.attributeHeader);
    }
    at += aligned(size);
  }
  return frame.length < start + NFLOG.size ? Skip.TooShort : Skip.Protocol;
};
