import { BurstlineError } from "@burstline/config";

/** Intel's `ICE_SID_` names. */
export const SectionId = {
  METADATA: 1,
  XLT1_SW: 12,
  PROFID_TCAM_SW: 14,
  FLD_VEC_SW: 16,
  XLT1_FD: 32,
  XLT2_FD: 33,
  PROFID_TCAM_FD: 34,
  FLD_VEC_FD: 36,
  XLT1_RSS: 42,
  XLT2_RSS: 43,
  PROFID_TCAM_RSS: 44,
  FLD_VEC_RSS: 46,
  RXPARSER_MARKER_PTYPE: 55,
  RXPARSER_BOOST_TCAM: 56,
  RXPARSER_METADATA_INIT: 58,
  TXPARSER_BOOST_TCAM: 66,
  LBL_RXPARSER_TMEM: 0x8000_0018,
} as const;

export interface Section {
  readonly id: number;
  readonly data: Buffer;
}

/** An entry of the boost TCAM, for both parsers: a rule's sample packet goes through the one for sending. */
export function boostSections(entry: Buffer): Section[] {
  const data = Buffer.concat([Uint8Array.of(1, 0, 0, 0), entry]);
  return [SectionId.RXPARSER_BOOST_TCAM, SectionId.TXPARSER_BOOST_TCAM].map((id) => ({ id, data }));
}

export function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

export function part(bytes: Buffer, offset: number, length: number, what: string): Buffer {
  return offset + length <= bytes.length ? bytes.subarray(offset, offset + length) : refuse(`${what} is cut short`);
}

export const word = (bytes: Buffer, offset: number, what: string): number =>
  part(bytes, offset, 4, what).readUInt32LE(0);
