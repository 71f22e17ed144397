// A VF's flow director filters, on the terms of `ice_vc_add_fdir_fltr`.
import { VirtchnlFdirStatus as Status, VirtchnlAction, VirtchnlLayout } from "@burstline/ice-registers";
import { ExactTable, Refusal } from "@burstline/model-kit";
import type { Filter } from "../../flow/filter.ts";
import type { Frame } from "../../frame/frame.ts";
import { log } from "../../log.ts";
import { demand } from "../../refusal.ts";
import { filterOf, type GivenHeader, readActions, readHeaders, steers } from "./message.ts";
import type { RuleOwner } from "./owner.ts";
import { type Profile, rawProfile, selectedWords, shapeProfile } from "./profile.ts";
import { kindsOf, type Shape, shapeOf } from "./shape.ts";

const { Rule, Removal } = VirtchnlLayout;

/** The card's pool of filters for anyone who asks. */
const MAX_FILTERS = 14_336;
const L2TP_CONTROL = 0x80;
const TRANSPORTS = ["tcp", "udp", "sctp"];

/** A kind of packet has one input set for as long as it has filters. */
interface InputSet {
  readonly profile: Profile;
  /** A raw rule has none. */
  readonly shape: Shape | undefined;
  readonly filters: ExactTable<Filter>;
}

/** The first byte of a PFCP or L2TPv2 header chooses among its packet types. */
function narrowed(shape: Shape, { name, spec }: GivenHeader): Shape {
  if (name === "PFCP") return { ...shape, names: [...shape.names, spec[0] & 1 ? "session" : "node"] };
  return name === "L2TPV2" && spec[0] & L2TP_CONTROL ? { ...shape, names: [...shape.names, "control"] } : shape;
}

function inputSetOf(vf: RuleOwner, message: Buffer): InputSet {
  const { pipeline } = vf.device;
  const headers = readHeaders(vf, message.subarray(Rule.HEADERS));
  const filters = new ExactTable<Filter>();
  if (!Array.isArray(headers)) return { profile: rawProfile(pipeline, headers), shape: undefined, filters };
  demand(!headers.some(({ name }) => /VLAN|PPPOE|GTPC/.test(name)), "EINVAL", "filters cannot have such a header");
  demand(
    headers.some(({ fields }) => fields.length > 0),
    "EINVAL",
    "it selects no field",
  );
  const shape = narrowed(shapeOf(headers), headers[headers.length - 1]);
  const isL2tpData = shape.names.at(-1) === "l2tpv2";
  const kinds = kindsOf(shape).filter((kind) => !(isL2tpData && kind.headers.includes("control")));
  return { profile: shapeProfile(pipeline, shape, selectedWords(headers, shape), { kinds }), shape, filters };
}

/** See `ice_vc_fdir_parse_action`. */
function filterIn(vf: RuleOwner, message: Buffer): Filter {
  const actions = readActions(vf, message);
  const marks = actions.filter(({ type }) => type === VirtchnlAction.MARK);
  const [fate, ...others] = actions.filter((action) => !marks.includes(action));
  const isFate = fate && (steers(fate) || fate.type === VirtchnlAction.DROP || fate.type === VirtchnlAction.PASSTHRU);
  demand(isFate && others.length === 0 && marks.length < 2, "EINVAL", "it needs one fate, and may have one mark");
  return filterOf(fate, marks[0]?.mark);
}

/**
 * Two kinds cannot both have filters if one covers the other by leaving a transport or a direction open. See
 * `ice_vc_fdir_has_prof_conflict`.
 */
function overlap(one: Shape | undefined, other: Shape | undefined): boolean {
  if (!one || !other || one.names.includes("tunnel")) return false;
  const [short, long] = [one.names, other.names].sort((first, second) => first.length - second.length);
  const rest = long.slice(short.length);
  const nested = short.length > 0 && short.every((name, at) => name === long[at]) && rest.length <= 1;
  return (
    nested &&
    short.at(-1) !== "gtpu" &&
    rest.every((name) => TRANSPORTS.includes(name)) &&
    one.links.some((link) => other.links.includes(link))
  );
}

/** More headers, and among equals fewer directions. A raw rule is for one packet type. */
const narrowness = ({ shape }: InputSet): number =>
  shape ? 4 * shape.names.length - shape.links.length : Number.MAX_SAFE_INTEGER;

export class VfDirector {
  /** The narrowest first. */
  private sets: InputSet[] = [];
  private readonly byId = new Map<number, { readonly set: InputSet; readonly key: Uint16Array }>();
  private lastId = 0;

  /** A frame has one profile, and only that one's filters can match it. */
  filterFor(frame: Frame): Filter | undefined {
    const { sets } = this;
    for (let index = 0; index < sets.length; index++) {
      const key = sets[index].profile.keyOf(frame);
      if (key !== undefined) return sets[index].filters.get(key);
    }
    return undefined;
  }

  /** The answer has the outcome: the message itself succeeds. */
  add(vf: RuleOwner, message: Buffer): Buffer {
    const answer = Buffer.alloc(Rule.SIZE);
    try {
      const [wanted, filter] = [inputSetOf(vf, message), filterIn(vf, message)];
      if (message.readUInt16LE(Rule.VALIDATE_ONLY) !== 0) return answer;
      answer.writeInt32LE(this.insert(wanted, filter), Rule.STATUS);
      answer.writeUInt32LE(this.lastId, Rule.ID);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      log.debug(`VF ${vf.id}: a filter is refused with ${error.message}`);
      answer.writeInt32LE(Status.INVALID, Rule.STATUS);
    }
    return answer;
  }

  remove(message: Buffer): Buffer {
    const id = message.readUInt32LE(Removal.ID);
    const entry = this.byId.get(id);
    entry?.set.filters.delete(entry.key);
    this.byId.delete(id);
    this.sets = this.sets.filter(({ filters }) => filters.size > 0);
    const answer = Buffer.alloc(Removal.SIZE);
    answer.writeInt32LE(entry ? Status.SUCCESS : Status.NONEXIST, Removal.STATUS);
    return answer;
  }

  private insert(wanted: InputSet, filter: Filter): number {
    const { name, input, values } = wanted.profile;
    const set = this.sets.find(({ profile }) => profile.name === name) ?? wanted;
    if (set.profile.input !== input || this.sets.some((other) => other !== set && overlap(other.shape, set.shape)))
      return Status.CONFLICT;
    if (set.filters.get(values)) return Status.EXIST;
    if (this.byId.size >= MAX_FILTERS) return Status.NORESOURCE;
    set.filters.set(values, filter);
    if (set === wanted) this.sets = [...this.sets, set].sort((one, other) => narrowness(other) - narrowness(one));
    this.byId.set(++this.lastId, { set, key: values });
    return Status.SUCCESS;
  }
}
