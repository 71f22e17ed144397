// DCB's settings as LLDP's TLVs: those of IEEE 802.1Qaz, and Intel's own for L3 QoS.
import { CLASSES } from "../../card/traffic-classes.ts";
import { CODE_POINTS, type DcbSettings, NO_DCB } from "./settings.ts";

const ORGANIZATION = 127;
const LENGTH_BITS = 9;
const ETHERNET_HEADER = 14;
/** Each an organization and a subtype. */
const Ieee = { ETS: 0x0080c2_09, RECOMMENDATION: 0x0080c2_0a, PFC: 0x0080c2_0b } as const;
const Dscp = { TABLE: 0xffffff_41, ENFORCEMENT: 0xffffff_42, ETS: 0xffffff_43, PFC: 0xffffff_44 } as const;
const Algorithm = { STRICT: 0, ETS: 2 } as const;
const IPV6_TABLE = 80;
const ENFORCEMENT_SIZE = 128;

function tlv(kind: number, value: ArrayLike<number>): Buffer {
  const bytes = Buffer.alloc(6 + value.length);
  bytes.writeUInt16BE((ORGANIZATION << LENGTH_BITS) | (4 + value.length));
  bytes.writeUInt32BE(kind, 2);
  bytes.set(value, 6);
  return bytes;
}

/**
 * For Set Local MIB. The port is not willing, and a class with no share has strict priority, as in FreeBSD. See
 * `ice_add_dcb_tlv`.
 */
export function writeMib({ shares, classOfPriority, pfc, byDscp, classOfDscp }: DcbSettings): Buffer {
  const pairs = [0, 2, 4, 6].map((at) => (byDscp ? 0 : (classOfPriority[at] << 4) | classOfPriority[at + 1]));
  const ets = [0, ...pairs, ...shares, ...shares.map((share) => (share > 0 ? Algorithm.ETS : Algorithm.STRICT))];
  if (!byDscp) return Buffer.concat([tlv(Ieee.ETS, ets), tlv(Ieee.RECOMMENDATION, ets), tlv(Ieee.PFC, [CLASSES, pfc])]);
  const tables = Buffer.alloc(IPV6_TABLE + CODE_POINTS);
  for (const at of [0, IPV6_TABLE]) tables.set(classOfDscp, at);
  return Buffer.concat([
    tlv(Dscp.TABLE, tables),
    tlv(Dscp.ENFORCEMENT, Buffer.alloc(ENFORCEMENT_SIZE)),
    tlv(Dscp.ETS, ets),
    tlv(Dscp.PFC, [CLASSES, pfc]),
  ]);
}

function find(mib: Buffer, kind: number, size: number): Buffer | undefined {
  for (let at = ETHERNET_HEADER; at + 2 <= mib.length; ) {
    const header = mib.readUInt16BE(at);
    const value = mib.subarray(at + 2, at + 2 + (header % 2 ** LENGTH_BITS));
    const type = header >> LENGTH_BITS;
    if (type === 0) break;
    if (type === ORGANIZATION && value.length >= 4 + size && value.readUInt32BE() === kind) return value.subarray(4);
    at += 2 + value.length;
  }
  return undefined;
}

/** From Get LLDP MIB, whose answer is a whole frame. See `ice_lldp_to_dcb_cfg`. */
export function readMib(mib: Buffer): DcbSettings {
  const ets = find(mib, Ieee.ETS, 5 + CLASSES);
  const pfc = find(mib, Ieee.PFC, 2)?.[1] ?? 0;
  if (!ets) return { ...NO_DCB, pfc };
  const classOfPriority = [...ets.subarray(1, 5)].flatMap((pair) => [pair >> 4, pair & 0xf]);
  return { ...NO_DCB, pfc, classOfPriority, shares: [...ets.subarray(5, 5 + CLASSES)] };
}
