// DCBX before IEEE's: version 1.01, of Converged Enhanced Ethernet. One TLV holds a control record and the features.
import {
  Algorithm,
  type Application,
  CLASSES,
  type DcbSettings,
  type Ets,
  MAX_APPLICATIONS,
  packClasses,
  Selector,
  unpackClasses,
} from "./dcbx.ts";
import { bytesOf, organizationValue, type Tlv, tlvsOf, writeOrganizationTlv, writeTlv } from "./tlv.ts";

const CEE = 0x001b21_02;
const Part = { CONTROL: 1, GROUPS: 2, PFC: 3, APPLICATIONS: 4 } as const;
const CONTROL_LENGTH = 10;
/** Two versions, the flags and a subtype. */
const FEATURE_HEADER = 4;
const Flag = { ENABLED: 0x80, WILLING: 0x40, ERROR: 0x20 } as const;
const APPLICATION_LENGTH = 6;
const APPLICATION_OUI = [0x1b, 0x21];
const BY_PORT = 1;

/** The group whose priorities have no limit of bandwidth. */
export const STRICT_GROUP = 15;

/** A feature is here only if the partner has it enabled and sound, and is not willing itself. */
export interface CeeOffer {
  readonly sequence: number;
  readonly groups?: Ets;
  readonly pfc?: number;
  readonly applications?: readonly Application[];
}

function feature(parts: readonly Tlv[], type: number, length: number): Buffer | undefined {
  const value = parts.find((part) => part.type === type)?.value;
  if (!value || value.length < FEATURE_HEADER + length) return undefined;
  const flags = value[2] & (Flag.ENABLED | Flag.WILLING | Flag.ERROR);
  return flags === Flag.ENABLED ? value.subarray(FEATURE_HEADER) : undefined;
}

function readApplications(table: Buffer): Application[] {
  const applications: Application[] = [];
  for (let at = 0; at + APPLICATION_LENGTH <= table.length; at += APPLICATION_LENGTH) {
    const [kind, priorities] = [table[at + 2] & 3, table[at + 5]];
    if (priorities === 0 || kind > BY_PORT) continue;
    applications.push({
      selector: kind === BY_PORT ? Selector.TCP_OR_UDP : Selector.ETHERTYPE,
      protocol: table.readUInt16BE(at),
      priority: Math.log2(priorities & -priorities),
    });
  }
  return applications.slice(0, MAX_APPLICATIONS);
}

export function readCee(tlvs: readonly Tlv[]): CeeOffer | undefined {
  const value = organizationValue(tlvs, CEE, 0);
  const parts = (value && tlvsOf(value)) ?? [];
  const [control] = parts;
  if (control?.type !== Part.CONTROL || control.value.length < CONTROL_LENGTH) return undefined;
  const groups = feature(parts, Part.GROUPS, 13);
  const applications = feature(parts, Part.APPLICATIONS, 0);
  return {
    sequence: control.value.readUInt32BE(2),
    groups: groups && {
      classOf: unpackClasses(groups.subarray(0, 4)),
      shares: [...groups.subarray(4, 12)],
      algorithms: new Array(CLASSES).fill(Algorithm.ETS),
    },
    pfc: feature(parts, Part.PFC, 2)?.[0],
    applications: applications && readApplications(applications),
  };
}

/** Our answer, as a willing station. */
export function writeCee(settings: DcbSettings, sequence: number, acknowledged: number): Buffer {
  const writeFeature = (type: number, data: number[]): Buffer =>
    writeTlv(type, [0, 0, Flag.ENABLED | Flag.WILLING, 0, ...data]);
  const groups = settings.classOf.map((each) => (settings.algorithms[each] === Algorithm.STRICT ? STRICT_GROUP : each));
  const applications = settings.applications.flatMap(({ selector, protocol, priority }) => [
    ...bytesOf(protocol, 2),
    selector === Selector.ETHERTYPE ? 0 : BY_PORT,
    ...APPLICATION_OUI,
    1 << priority,
  ]);
  return writeOrganizationTlv(CEE, [
    ...writeTlv(Part.CONTROL, [0, 0, ...bytesOf(sequence, 4), ...bytesOf(acknowledged, 4)]),
    ...writeFeature(Part.GROUPS, [...packClasses(groups), ...settings.shares, CLASSES]),
    ...writeFeature(Part.PFC, [settings.pfc, CLASSES]),
    ...writeFeature(Part.APPLICATIONS, applications),
  ]);
}
