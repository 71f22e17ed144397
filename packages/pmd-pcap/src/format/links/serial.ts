// The links of wide-area networks.
import { Skip } from "../frame.ts";
import { type Converter, EtherType, fromEtherType, fromRawIp, replaceHeader } from "./ethernet.ts";

/** The control byte of PPP, Frame Relay and LLC. */
const UNNUMBERED_INFORMATION = 0x03;

const PPP_ALL_STATIONS = 0xff;
/** pppd writes the direction, 0 or 1, over the address. */
const PPPD_OUT = 1;
const PPP_PROTOCOLS = new Map([
  [0x0021, EtherType.Ipv4],
  [0x0057, EtherType.Ipv6],
  [0x0281, EtherType.Mpls],
  [0x0283, EtherType.MplsMulticast],
]);
const PPPOE = { code: 1, length: 4, size: 6, session: 0 };

const CISCO_UNICAST = 0x0f;
const CISCO_BROADCAST = 0x8f;

enum Nlpid {
  Padding = 0x00,
  Snap = 0x80,
  Ipv6 = 0x8e,
  Ipv4 = 0xcc,
}
const LONGEST_Q922_ADDRESS = 4;
const LLC_SNAP = 0xaaaa;

export const fromCiscoHdlc: Converter = (view, frame, at) => fromEtherType(view, frame, at + 2);

/** The address and control bytes may be left out, and so may a protocol's first byte if it is 0 (RFC 1661). */
export const fromPpp: Converter = (view, frame, start) => {
  if (frame.length < start + 2) return Skip.TooShort;
  const address = view.getUint8(frame.offset + start);
  // The same link types serve for Cisco's framing (RFC 1547).
  if (address === CISCO_UNICAST || address === CISCO_BROADCAST) return fromCiscoHdlc(view, frame, start);
  const hasControl = view.getUint8(frame.offset + start + 1) === UNNUMBERED_INFORMATION;
  const at = hasControl && (address === PPP_ALL_STATIONS || address <= PPPD_OUT) ? start + 2 : start;
  if (frame.length < at + 2) return Skip.TooShort;
  const field = view.getUint16(frame.offset + at);
  const isCompressed = (field & 0x100) !== 0;
  const type = PPP_PROTOCOLS.get(isCompressed ? field >> 8 : field);
  return type === undefined ? Skip.Protocol : replaceHeader(view, frame, at + (isCompressed ? 1 : 2), type);
};

export const fromPppoe: Converter = (view, frame, at) => {
  if (frame.length < at + PPPOE.size) return Skip.TooShort;
  if (view.getUint8(frame.offset + at + PPPOE.code) !== PPPOE.session) return Skip.Protocol;
  return fromPpp(view, frame, at + PPPOE.size);
};

/** From the control byte or the NLPID, which an organization's code follows. Zero says that an EtherType is next. */
const fromSnap: Converter = (view, frame, at) => {
  if (frame.length < at + 4) return Skip.TooShort;
  return view.getInt32(frame.offset + at) & 0xff_ffff ? Skip.Protocol : fromEtherType(view, frame, at + 4);
};

/** IP over ATM (RFC 2684), with an LLC header or with none. */
export const fromAtm: Converter = (view, frame, at) => {
  const hasLlc = frame.length >= at + 2 && view.getUint16(frame.offset + at) === LLC_SNAP;
  return hasLlc ? fromSnap(view, frame, at + 2) : fromRawIp(view, frame, at);
};

/** As RFC 2427 has it, or with Cisco's EtherType straight after the address. */
export const fromFrameRelay: Converter = (view, frame, start) => {
  // The lowest bit marks the address's last byte.
  let at = start + 2;
  while (at < frame.length && at < start + LONGEST_Q922_ADDRESS && !(view.getUint8(frame.offset + at - 1) & 1)) at++;
  if (frame.length < at + 3) return Skip.TooShort;
  if (view.getUint8(frame.offset + at) !== UNNUMBERED_INFORMATION) return fromEtherType(view, frame, at);
  at += view.getUint8(frame.offset + at + 1) === Nlpid.Padding ? 2 : 1;
  const nlpid = view.getUint8(frame.offset + at);
  if (nlpid === Nlpid.Snap) return fromSnap(view, frame, at);
  return nlpid === Nlpid.Ipv4 || nlpid === Nlpid.Ipv6 ? fromRawIp(view, frame, at + 1) : Skip.Protocol;
};
