// LLDP's type-length-value records (802.1AB). CEE's sub-TLVs have the same form.
export const TlvType = { END: 0, CHASSIS: 1, PORT: 2, TIME_TO_LIVE: 3, ORGANIZATION: 127 } as const;

export interface Tlv {
  readonly type: number;
  readonly value: Buffer;
}

const HEADER = 2;
const LENGTH_BITS = 9;
const OUI_AND_SUBTYPE = 4;

/** Those before the end TLV or the end of the bytes. Undefined if one runs past the end. */
export function tlvsOf(bytes: Buffer): Tlv[] | undefined {
  const tlvs: Tlv[] = [];
  for (let at = 0; at + HEADER <= bytes.length; ) {
    const header = bytes.readUInt16BE(at);
    const type = header >> LENGTH_BITS;
    if (type === TlvType.END) break;
    const end = at + HEADER + (header & ((1 << LENGTH_BITS) - 1));
    if (end > bytes.length) return undefined;
    tlvs.push({ type, value: bytes.subarray(at + HEADER, end) });
    at = end;
  }
  return tlvs;
}

export function writeTlv(type: number, value: Iterable<number>): Buffer {
  const tlv = Buffer.from([0, 0, ...value]);
  tlv.writeUInt16BE((type << LENGTH_BITS) | (tlv.length - HEADER));
  return tlv;
}

/** What follows the OUI and subtype, which `id` joins, in the first such TLV. Undefined if it is too short. */
export function organizationValue(tlvs: readonly Tlv[], id: number, minimum: number): Buffer | undefined {
  const found = tlvs.find(
    ({ type, value }) =>
      type === TlvType.ORGANIZATION && value.length >= OUI_AND_SUBTYPE && value.readUInt32BE() === id,
  );
  const rest = found?.value.subarray(OUI_AND_SUBTYPE);
  return rest && rest.length >= minimum ? rest : undefined;
}

export const bytesOf = (number: number, count: 2 | 4): number[] =>
  Array.from({ length: count }, (_, index) => (number >>> (8 * (count - 1 - index))) & 0xff);

export const writeOrganizationTlv = (id: number, value: Iterable<number>): Buffer =>
  writeTlv(TlvType.ORGANIZATION, [...bytesOf(id, 4), ...value]);
