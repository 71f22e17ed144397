import { MAX_QUEUE_POWER, QUEUES } from "../limits.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import { demand } from "../refusal.ts";
import { VfShaping } from "../scheduler/vf-shaping.ts";
import type { Rule } from "./rule.ts";

export const CONTEXT_SIZE = 128;

const At = {
  SWITCH_FLAGS: 4,
  SECURITY_FLAGS: 6,
  PORT_VLAN: 8,
  INNER_FLAGS: 12,
  OUTER_PORT_VLAN: 24,
  OUTER_FLAGS: 26,
  MAPPING_FLAGS: 28,
  QUEUES: 30,
  CLASSES: 62,
  RSS: 78,
  DIRECTOR: 90,
} as const;

/** Each section of the context: its bit among the valid ones, its start and its end. */
const SECTIONS = [
  [0, 2, 6],
  [1, 6, 8],
  [2, 8, 16],
  [4, 16, 20],
  [5, 20, 24],
  [3, 24, 28],
  [6, 28, 78],
  [7, 78, 84],
  [8, 84, 88],
  [10, 88, 90],
  [11, 90, 100],
  [12, 100, 104],
] as const;
const QUEUE_OPTIONS_VALID = 1 << 7;

const PRUNE_VLANS = 0x1;
const INSERT_PORT_VLAN = 0x4;
const INSERT_OUTER_PORT_VLAN = 0x10;
const MAC_ANTI_SPOOF = 0x4;
const PRUNE_SENT_VLANS = 0x10;
const TxMode = { TAGGED: 0x2, ALL: 0x3, OUTER_SHIFT: 5 } as const;
/** The valid bits of the sections on security, on the inner tag and on the outer one. */
const TAGS_AND_SECURITY = 0b1110;
const SCATTERED = 0x1;
const MAX_SCATTERED = 16;
const PF_TABLE = 2;
const Director = { LOOK_UP: 0x1, PROGRAM: 0x8 } as const;
const OUTER_TAG_TYPES = [0, 0x88a8, 0x8100, 0x9100];
/** Accept every frame for sending, and leave tags where they are. */
const DEFAULT_INNER_FLAGS = 0x1b;

/** What becomes of a received tag: Intel's EMODE. */
export const Stripping = { REPORT: 0, REPORT_PRIORITY: 1, HIDE: 2, KEEP: 3 } as const;

export function setsHashScheme(context: Buffer): boolean {
  return (context.readUInt16LE(0) & QUEUE_OPTIONS_VALID) !== 0;
}

/** A power of two of them. */
function queuesOfClass(context: Buffer, trafficClass: number): number[] {
  const mapping = (index: number): number => context.readUInt16LE(At.QUEUES + 2 * index);
  const field = context.readUInt16LE(At.CLASSES + 2 * trafficClass);
  const offset = field & 0x7ff;
  const power = (field >> 11) & 0xf;
  const scattered = context[At.MAPPING_FLAGS] & SCATTERED;
  demand(power <= MAX_QUEUE_POWER, "EINVAL", `a traffic class has at most ${1 << MAX_QUEUE_POWER} queues`);
  demand(!scattered || offset + (1 << power) <= MAX_SCATTERED, "EINVAL", "a scattered map has at most 16 queues");
  demand(scattered || mapping(0) + mapping(1) <= QUEUES, "EINVAL", `the function has ${QUEUES} queues`);
  demand(scattered || offset < Math.max(mapping(1), 1), "EINVAL", "a traffic class starts past the VSI's queues");
  return Array.from({ length: 1 << power }, (_, index) =>
    scattered ? mapping(offset + index) : mapping(0) + offset + index,
  );
}

/** Those of all classes, and those that only a rule can name. */
function allQueues(context: Buffer, classes: readonly number[][]): number[] {
  const count = context[At.MAPPING_FLAGS] & SCATTERED ? 0 : context.readUInt16LE(At.QUEUES + 2);
  const range = Array.from({ length: count }, (_, index) => context.readUInt16LE(At.QUEUES) + index);
  return [...new Set([...range, ...classes.flat()])];
}

/** A virtual station interface: a port of the switch, with its queues. */
export class Vsi {
  readonly number: number;
  readonly rssKey = new Uint8Array(52);
  readonly rssTable = new Uint8Array(64);
  context = Buffer.alloc(CONTEXT_SIZE);
  queues: number[] = [];
  /** By traffic class, those that RSS spreads over. */
  classQueues: number[][] = [];
  /** For a VF's. The queues of the PF's VSIs are in the scheduler's tree. */
  readonly shaping = new VfShaping();
  /** The VF that the model's own PF driver has made it for. */
  vfId: number | undefined;
  /** The PF's driver in a guest has made it for a VF. */
  isGuestVf = false;

  // The switch works these out from its rules.
  rules: Rule[] = [];
  /** By id, a `tagBit` for each of its filters. */
  readonly vlans = new Uint8Array(4096);
  promiscuous = false;

  /** Intel's driver counts on sections that it fills in here but does not mark as valid. */
  constructor(number: number, context: Buffer) {
    this.number = number;
    this.context[At.INNER_FLAGS] = DEFAULT_INNER_FLAGS;
    const filled = SECTIONS.filter(([, start, end]) => context.subarray(start, end).some(Boolean));
    this.update(
      context,
      filled.reduce((valid, [bit]) => valid | (1 << bit), context.readUInt16LE(0)),
    );
  }

  update(changes: Buffer, valid = changes.readUInt16LE(0)): void {
    const context = Buffer.from(this.context);
    for (const [bit, start, end] of SECTIONS) if (valid & (1 << bit)) changes.copy(context, start, start, end);
    this.classQueues = Array.from({ length: CLASSES }, (_, each) => queuesOfClass(context, each));
    this.queues = allQueues(context, this.classQueues);
    this.context = context;
  }

  /** All that may be changed of a VF's, whose queues are the model's to map. */
  updateTagsAndSecurity(changes: Buffer): void {
    const valid = changes.readUInt16LE(0);
    demand((valid & ~TAGS_AND_SECURITY) === 0, "EACCES", "the rest of a VF's VSI is the model's own to manage");
    for (const [bit, start, end] of SECTIONS) if (valid & (1 << bit)) changes.copy(this.context, start, start, end);
  }

  /** Lets a VF send with any tag. */
  liftVlanChecks(): void {
    this.context[At.SECURITY_FLAGS] &= ~PRUNE_SENT_VLANS;
    this.context[At.INNER_FLAGS] |= TxMode.ALL;
    this.context[At.OUTER_FLAGS] |= TxMode.ALL << TxMode.OUTER_SHIFT;
  }

  /** Whether the first tag of a frame that it sends may be its own. */
  sendsTagged(doubleVlan: boolean): boolean {
    const mode = doubleVlan ? this.context[At.OUTER_FLAGS] >> TxMode.OUTER_SHIFT : this.context[At.INNER_FLAGS];
    return (mode & TxMode.TAGGED) !== 0;
  }

  get prunesSentVlans(): boolean {
    return (this.context[At.SECURITY_FLAGS] & PRUNE_SENT_VLANS) !== 0;
  }

  get prunesVlans(): boolean {
    return (this.context[At.SWITCH_FLAGS] & PRUNE_VLANS) !== 0;
  }

  get innerStripping(): number {
    return (this.context[At.INNER_FLAGS] >> 3) & 0x3;
  }

  set innerStripping(mode: number) {
    this.context[At.INNER_FLAGS] = (this.context[At.INNER_FLAGS] & ~(0x3 << 3)) | (mode << 3);
  }

  get outerStripping(): number {
    return this.context[At.OUTER_FLAGS] & 0x3;
  }

  setOuterStripping(mode: number, tagType: number): void {
    this.context[At.OUTER_FLAGS] =
      (this.context[At.OUTER_FLAGS] & ~0xf) | (OUTER_TAG_TYPES.indexOf(tagType) << 2) | mode;
  }

  /** The EtherType of an outer tag, or zero if the VSI knows none. */
  get outerTagType(): number {
    return OUTER_TAG_TYPES[(this.context[At.OUTER_FLAGS] >> 2) & 0x3];
  }

  /** The tag for every frame that it sends, or -1. */
  get portVlan(): number {
    return this.context[At.INNER_FLAGS] & INSERT_PORT_VLAN ? this.context.readUInt16LE(At.PORT_VLAN) : -1;
  }

  /** The same for the outer tag. */
  get outerPortVlan(): number {
    return this.context[At.OUTER_FLAGS] & INSERT_OUTER_PORT_VLAN ? this.context.readUInt16LE(At.OUTER_PORT_VLAN) : -1;
  }

  set outerPortVlan(tag: number) {
    this.context.writeUInt16LE(Math.max(tag, 0), At.OUTER_PORT_VLAN);
    if (tag < 0) this.context[At.OUTER_FLAGS] &= ~INSERT_OUTER_PORT_VLAN;
    else this.context[At.OUTER_FLAGS] |= INSERT_OUTER_PORT_VLAN;
  }

  get checksSource(): boolean {
    return (this.context[At.SECURITY_FLAGS] & MAC_ANTI_SPOOF) !== 0;
  }

  get usesFunctionTable(): boolean {
    return (this.context[At.RSS] & 0x3) === PF_TABLE;
  }

  get usesDirector(): boolean {
    return (this.context[At.DIRECTOR] & Director.LOOK_UP) !== 0;
  }

  get programsDirector(): boolean {
    return (this.context[At.DIRECTOR] & Director.PROGRAM) !== 0;
  }

  get hashScheme(): number {
    return this.context[At.RSS] >> 6;
  }
}
