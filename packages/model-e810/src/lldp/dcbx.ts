// DCB's settings, and their TLVs in IEEE 802.1Qaz.
import { bytesOf, organizationValue, type Tlv, writeOrganizationTlv } from "./tlv.ts";

export const CLASSES = 8;
export const Algorithm = { STRICT: 0, ETS: 2 } as const;
export const Selector = { ETHERTYPE: 1, TCP_OR_UDP: 4, DSCP: 5 } as const;

export interface Ets {
  /** By priority. */
  readonly classOf: readonly number[];
  /** By class, in percent. */
  readonly shares: readonly number[];
  /** By class. */
  readonly algorithms: readonly number[];
}

export interface Application {
  readonly selector: number;
  readonly protocol: number;
  readonly priority: number;
}

export interface DcbSettings extends Ets {
  /** A bit for each priority. */
  readonly pfc: number;
  readonly applications: readonly Application[];
}

export const DEFAULT_DCB: DcbSettings = {
  classOf: [0, 0, 0, 0, 0, 0, 0, 0],
  shares: [100, 0, 0, 0, 0, 0, 0, 0],
  algorithms: new Array(CLASSES).fill(Algorithm.ETS),
  pfc: 0,
  applications: [],
};

/** What a set of TLVs says. Each part is undefined if its TLV is absent or too short. */
export interface IeeeTlvs {
  readonly ets?: Ets;
  readonly recommendation?: Ets;
  readonly pfc?: { readonly willing: boolean; readonly enabled: number };
  readonly applications?: readonly Application[];
}

const Id = { ETS: 0x0080c2_09, RECOMMENDATION: 0x0080c2_0a, PFC: 0x0080c2_0b, APPLICATIONS: 0x0080c2_0c } as const;
const WILLING = 0x80;
const ETS_LENGTH = 21;
const APPLICATION_LENGTH = 3;
export const MAX_APPLICATIONS = 64;

/** Two priorities share a byte, with the first in its upper half. */
export const unpackClasses = (bytes: Buffer): number[] => [...bytes].flatMap((byte) => [byte >> 4, byte & 0xf]);
export const packClasses = (classOf: readonly number[]): number[] =>
  [0, 2, 4, 6].map((first) => (classOf[first] << 4) | classOf[first + 1]);

function readEts(tlvs: readonly Tlv[], id: number): Ets | undefined {
  const value = organizationValue(tlvs, id, ETS_LENGTH);
  if (!value) return undefined;
  return {
    classOf: unpackClasses(value.subarray(1, 5)),
    shares: [...value.subarray(5, 13)],
    algorithms: [...value.subarray(13, ETS_LENGTH)],
  };
}

function readApplications(table: Buffer): Application[] {
  const length = Math.min(Math.floor(table.length / APPLICATION_LENGTH), MAX_APPLICATIONS);
  return Array.from({ length }, (_, index) => {
    const at = index * APPLICATION_LENGTH;
    return { selector: table[at] & 7, protocol: table.readUInt16BE(at + 1), priority: table[at] >> 5 };
  });
}

export function readIeee(tlvs: readonly Tlv[]): IeeeTlvs {
  const pfc = organizationValue(tlvs, Id.PFC, 2);
  const applications = organizationValue(tlvs, Id.APPLICATIONS, 1);
  return {
    ets: readEts(tlvs, Id.ETS),
    recommendation: readEts(tlvs, Id.RECOMMENDATION),
    pfc: pfc && { willing: (pfc[0] & WILLING) !== 0, enabled: pfc[1] },
    applications: applications && readApplications(applications.subarray(1)),
  };
}

/** As a willing station sends them: with no recommendation. */
export function writeIeee({ classOf, shares, algorithms, pfc, applications }: DcbSettings): Buffer {
  const table = applications.flatMap((each) => [(each.priority << 5) | each.selector, ...bytesOf(each.protocol, 2)]);
  return Buffer.concat([
    writeOrganizationTlv(Id.ETS, [WILLING, ...packClasses(classOf), ...shares, ...algorithms]),
    writeOrganizationTlv(Id.PFC, [WILLING | CLASSES, pfc]),
    ...(table.length > 0 ? [writeOrganizationTlv(Id.APPLICATIONS, [0, ...table])] : []),
  ]);
}
