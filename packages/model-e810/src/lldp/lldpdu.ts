// LLDP's frames (802.1AB).
import { type CeeOffer, readCee } from "./cee.ts";
import { type IeeeTlvs, readIeee } from "./dcbx.ts";
import { bytesOf, TlvType, tlvsOf, writeTlv } from "./tlv.ts";

export const LLDP_ETHERTYPE = 0x88cc;

const NEAREST_BRIDGE = Buffer.of(0x01, 0x80, 0xc2, 0, 0, 0x0e);
const ETHERNET_HEADER = 14;
const MAX_FRAME = 1514;
const FIRST_TLVS = [TlvType.CHASSIS, TlvType.PORT, TlvType.TIME_TO_LIVE] as const;
const MacSubtype = { CHASSIS: 4, PORT: 3 } as const;

export interface Lldpdu {
  readonly frame: Buffer;
  readonly source: Buffer;
  /** The ids of its chassis and its port, which together name the sender. */
  readonly station: string;
  /** In seconds. Zero takes back what the sender has said. */
  readonly timeToLive: number;
  /** Undefined if it has none of those TLVs. */
  readonly ieee: IeeeTlvs | undefined;
  readonly cee: CeeOffer | undefined;
}

/** For a frame that must be discarded, it gives the reason. */
export function readLldpdu(frame: Buffer): Lldpdu | string {
  if (!NEAREST_BRIDGE.equals(frame.subarray(0, 6))) return "it is not for the nearest bridge";
  if (frame.length > MAX_FRAME) return `it is longer than ${MAX_FRAME} bytes`;
  const tlvs = tlvsOf(frame.subarray(ETHERNET_HEADER));
  if (!tlvs) return "a TLV runs past its end";
  if (FIRST_TLVS.some((type, index) => tlvs[index]?.type !== type || tlvs[index].value.length < 2))
    return "it does not start with a chassis, a port and a time to live";
  if (tlvs.slice(FIRST_TLVS.length).some(({ type }) => type <= TlvType.TIME_TO_LIVE))
    return "it has a second chassis, port or time to live";
  const [chassis, port, timeToLive] = tlvs.map(({ value }) => value);
  const ieee = readIeee(tlvs);
  return {
    frame,
    source: frame.subarray(6, 12),
    station: `${chassis.toString("hex")} ${port.toString("hex")}`,
    timeToLive: timeToLive.readUInt16BE(),
    ieee: Object.values(ieee).some(Boolean) ? ieee : undefined,
    cee: readCee(tlvs),
  };
}

export function writeLldpdu(address: Buffer, timeToLive: number, tlvs: Buffer = Buffer.of()): Buffer {
  return Buffer.concat([
    Buffer.of(...NEAREST_BRIDGE, ...address, ...bytesOf(LLDP_ETHERTYPE, 2)),
    writeTlv(TlvType.CHASSIS, [MacSubtype.CHASSIS, ...address]),
    writeTlv(TlvType.PORT, [MacSubtype.PORT, ...address]),
    writeTlv(TlvType.TIME_TO_LIVE, bytesOf(timeToLive, 2)),
    tlvs,
    writeTlv(TlvType.END, []),
  ]);
}
