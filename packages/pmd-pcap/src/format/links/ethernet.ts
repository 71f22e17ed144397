// Gives what follows another link's header an Ethernet header, in place: it overwrites bytes that have been parsed already.
import { type Frame, Skip } from "../frame.ts";

/** Makes an Ethernet frame of one whose link-layer header starts `at` bytes in, or returns why it cannot. */
export type Converter = (view: DataView, frame: Frame, at: number) => Skip;

const ETHERNET_HEADER = 14;

export enum EtherType {
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
  Mpls = 0x8847,
  MplsMulticast = 0x8848,
}

/** Addresses, as their first two bytes and their last four, for where the capture has none. */
const LOCAL_PREFIX = 0x0200;
const STAND_IN_DESTINATION = 1;
const STAND_IN_SOURCE = 2;

export function replaceHeader(view: DataView, frame: Frame, oldSize: number, type: number): Skip {
  frame.offset += oldSize - ETHERNET_HEADER;
  frame.length -= oldSize - ETHERNET_HEADER;
  view.setUint16(frame.offset, LOCAL_PREFIX);
  view.setInt32(frame.offset + 2, STAND_IN_DESTINATION);
  view.setUint16(frame.offset + 6, LOCAL_PREFIX);
  view.setInt32(frame.offset + 8, STAND_IN_SOURCE);
  view.setUint16(frame.offset + 12, type);
  return Skip.None;
}

export const fromEthernet: Converter = (_, frame, at) => {
  if (frame.length < at + ETHERNET_HEADER) return Skip.TooShort;
  frame.offset += at;
  frame.length -= at;
  return Skip.None;
};

export const fromRawIp: Converter = (view, frame, at) => {
  if (frame.length <= at) return Skip.TooShort;
  const version = view.getUint8(frame.offset + at) >> 4;
  if (version !== 4 && version !== 6) return Skip.Protocol;
  return replaceHeader(view, frame, at, version === 4 ? EtherType.Ipv4 : EtherType.Ipv6);
};

/** For a header that ends with an EtherType. Only IP and MPLS mean on such a link what they do on Ethernet. */
export const fromEtherType: Converter = (view, frame, at) => {
  if (frame.length < at + 2) return Skip.TooShort;
  const type = view.getUint16(frame.offset + at);
  return type in EtherType ? replaceHeader(view, frame, at + 2, type) : Skip.Protocol;
};
