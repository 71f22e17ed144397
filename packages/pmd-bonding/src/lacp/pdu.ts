// The frames of LACP and of the marker protocol: IEEE 802.1AX-2008, 5.4.2 and 5.5.3.
import { type MacAddress, macBytes, macFromBytes } from "@burstline/config";

export const SLOW_PROTOCOLS_TYPE = 0x8809;
export const SLOW_PROTOCOLS_ADDRESS = "01:80:C2:00:00:02" as MacAddress;
export const Subtype = { LACP: 1, MARKER: 2 } as const;

/** The bits of a port's state, from the lowest, by DPDK's names. `TIMEOUT` asks for the short one. */
export const LacpState = {
  ACTIVE: 0x01,
  TIMEOUT: 0x02,
  AGGREGATION: 0x04,
  SYNCHRONIZATION: 0x08,
  COLLECTING: 0x10,
  DISTRIBUTING: 0x20,
  DEFAULTED: 0x40,
  EXPIRED: 0x80,
} as const;

/** One end of a link, as an LACPDU describes it. */
export interface LacpEnd {
  readonly systemPriority: number;
  readonly system: MacAddress;
  /** Links can be aggregated only if they have the same one. */
  readonly key: number;
  readonly portPriority: number;
  readonly portNumber: number;
  /** A mask of `LacpState`. */
  readonly state: number;
}

export interface Lacpdu {
  readonly kind: "lacp";
  readonly actor: LacpEnd;
  readonly partner: LacpEnd;
}

export interface MarkerPdu {
  readonly kind: "marker" | "marker-response";
  readonly requesterPort: number;
  readonly requesterSystem: MacAddress;
  readonly transaction: number;
}

export type Pdu = Lacpdu | MarkerPdu;

/** Of both kinds, with the Ethernet header and without the CRC. */
const FRAME_LENGTH = 124;
const VERSION = 1;

export const Offset = { SOURCE: 6, TYPE: 12, SUBTYPE: 14, VERSION: 15, FIRST_TLV: 16 } as const;

interface Tlv {
  readonly at: number;
  readonly type: number;
  readonly length: number;
}

const ACTOR: Tlv = { at: Offset.FIRST_TLV, type: 1, length: 20 };
const PARTNER: Tlv = { at: ACTOR.at + ACTOR.length, type: 2, length: 20 };
const COLLECTOR: Tlv = { at: PARTNER.at + PARTNER.length, type: 3, length: 16 };
const MARKER: Tlv = { at: Offset.FIRST_TLV, type: 1, length: 16 };
const MARKER_RESPONSE: Tlv = { ...MARKER, type: 2 };

const EndField = { SYSTEM_PRIORITY: 2, SYSTEM: 4, KEY: 10, PORT_PRIORITY: 12, PORT: 14, STATE: 16 } as const;
const MarkerField = { PORT: 2, SYSTEM: 4, TRANSACTION: 10 } as const;

function writeEnd(frame: Buffer, { at, type, length }: Tlv, end: LacpEnd): void {
  frame.set([type, length], at);
  frame.writeUInt16BE(end.systemPriority, at + EndField.SYSTEM_PRIORITY);
  frame.set(macBytes(end.system), at + EndField.SYSTEM);
  frame.writeUInt16BE(end.key, at + EndField.KEY);
  frame.writeUInt16BE(end.portPriority, at + EndField.PORT_PRIORITY);
  frame.writeUInt16BE(end.portNumber, at + EndField.PORT);
  frame[at + EndField.STATE] = end.state;
}

const readEnd = (frame: Buffer, { at }: Tlv): LacpEnd => ({
  systemPriority: frame.readUInt16BE(at + EndField.SYSTEM_PRIORITY),
  system: macFromBytes(frame.subarray(at + EndField.SYSTEM)),
  key: frame.readUInt16BE(at + EndField.KEY),
  portPriority: frame.readUInt16BE(at + EndField.PORT_PRIORITY),
  portNumber: frame.readUInt16BE(at + EndField.PORT),
  state: frame[at + EndField.STATE],
});

function writeMarker(frame: Buffer, pdu: MarkerPdu): void {
  const { at, type, length } = pdu.kind === "marker" ? MARKER : MARKER_RESPONSE;
  frame.set([type, length], at);
  frame.writeUInt16BE(pdu.requesterPort, at + MarkerField.PORT);
  frame.set(macBytes(pdu.requesterSystem), at + MarkerField.SYSTEM);
  frame.writeUInt32BE(pdu.transaction, at + MarkerField.TRANSACTION);
}

const readMarker = (frame: Buffer, { at }: Tlv, kind: MarkerPdu["kind"]): MarkerPdu => ({
  kind,
  requesterPort: frame.readUInt16BE(at + MarkerField.PORT),
  requesterSystem: macFromBytes(frame.subarray(at + MarkerField.SYSTEM)),
  transaction: frame.readUInt32BE(at + MarkerField.TRANSACTION),
});

export function encodePdu(pdu: Pdu, source: MacAddress): Uint8Array {
  const frame = Buffer.alloc(FRAME_LENGTH);
  frame.set(macBytes(SLOW_PROTOCOLS_ADDRESS));
  frame.set(macBytes(source), Offset.SOURCE);
  frame.writeUInt16BE(SLOW_PROTOCOLS_TYPE, Offset.TYPE);
  frame[Offset.SUBTYPE] = pdu.kind === "lacp" ? Subtype.LACP : Subtype.MARKER;
  frame[Offset.VERSION] = VERSION;
  if (pdu.kind === "lacp") {
    writeEnd(frame, ACTOR, pdu.actor);
    writeEnd(frame, PARTNER, pdu.partner);
    frame.set([COLLECTOR.type, COLLECTOR.length], COLLECTOR.at);
  } else writeMarker(frame, pdu);
  return frame;
}

/**
 * Undefined for a frame that is neither. As the standard asks, it does not look at the version, at reserved bytes, or
 * at an LACPDU's TLV types, so that later versions of the protocol are understood.
 */
export function decodePdu(bytes: Uint8Array): Pdu | undefined {
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (frame.length < Offset.FIRST_TLV || frame.readUInt16BE(Offset.TYPE) !== SLOW_PROTOCOLS_TYPE) return undefined;
  const has = ({ at, length }: Tlv): boolean => frame.length >= at + length && frame[at + 1] === length;
  const subtype = frame[Offset.SUBTYPE];
  if (subtype === Subtype.LACP && has(ACTOR) && has(PARTNER))
    return { kind: "lacp", actor: readEnd(frame, ACTOR), partner: readEnd(frame, PARTNER) };
  if (subtype !== Subtype.MARKER || !has(MARKER)) return undefined;
  if (frame[MARKER.at] === MARKER.type) return readMarker(frame, MARKER, "marker");
  return frame[MARKER.at] === MARKER_RESPONSE.type ? readMarker(frame, MARKER_RESPONSE, "marker-response") : undefined;
}
