// A trusted VF may take some of the frames that come for the PF's address. See `ice_vc_flow_sub_fltr`.
import { PACKET_KINDS, VirtchnlAction, VirtchnlLayout } from "@burstline/ice-registers";
import type { Filter } from "../../flow/filter.ts";
import type { Frame } from "../../frame/frame.ts";
import { demand } from "../../refusal.ts";
import { filterOf, readActions, readMaskedHeaders, steers } from "./message.ts";
import type { RuleOwner } from "./owner.ts";
import { Place, type Profile, type ShapeWord, shapeProfile } from "./profile.ts";
import { shapeOf } from "./shape.ts";

const { Rule, Removal } = VirtchnlLayout;

const MAX_SUBSCRIPTIONS = 1024;
const MAC_LENGTH = 6;
const LENGTHS: Readonly<Record<string, number>> = { ETH: 14, S_VLAN: 2, IPV4: 20, IPV6: 40, TCP: 4, UDP: 4 };
const BY_RSS = { type: VirtchnlAction.PASSTHRU, queue: 0, region: 0, mark: 0 };

export interface Subscription<Vf> {
  readonly vf: Vf;
  readonly id: number;
  /** The lowest wins. */
  readonly priority: number;
  readonly profile: Profile;
  readonly filter: Filter;
}

function profileIn(vf: RuleOwner, message: Buffer): Profile {
  const { pipeline, port } = vf.device;
  const headers = readMaskedHeaders(vf, message.subarray(Rule.HEADERS));
  const shape = shapeOf(headers);
  const words = headers.flatMap(({ name, spec, mask }, index): ShapeWord[] => {
    demand(name in LENGTHS, "EINVAL", `a subscription cannot have ${name}`);
    // The PF takes a header whose values are all zero for one that has none.
    if (!spec.some(Boolean)) return [];
    const namesDestination = name === "ETH" && mask.subarray(0, MAC_LENGTH).some(Boolean);
    demand(
      !namesDestination || spec.subarray(0, MAC_LENGTH).equals(port.address),
      "EINVAL",
      "it is not for the PF's address",
    );
    const position = name === "S_VLAN" ? Place.TAG : shape.positions[index];
    return Array.from({ length: LENGTHS[name] / 2 }, (_, word) => 2 * word)
      .map((offset) => ({ position, offset, mask: mask.readUInt16BE(offset), value: spec.readUInt16BE(offset) }))
      .filter((word) => word.mask !== 0);
  });
  return shapeProfile(pipeline, shape, words, shape.names.length === 0 ? { kinds: PACKET_KINDS } : {});
}

function same(one: Uint16Array | undefined, other: Uint16Array): boolean {
  if (one === undefined) return false;
  for (let at = 0; at < other.length; at++) if (one[at] !== other[at]) return false;
  return true;
}

/** Those of all VFs. */
export class Subscriptions<Vf extends RuleOwner> {
  private list: Subscription<Vf>[] = [];
  private lastId = 0;

  get any(): boolean {
    return this.list.length > 0;
  }

  /** For a frame to the PF's address. */
  find(frame: Frame): Subscription<Vf> | undefined {
    const { list } = this;
    for (let index = 0; index < list.length; index++)
      if (same(list[index].profile.keyOf(frame), list[index].profile.values)) return list[index];
    return undefined;
  }

  add(vf: Vf, message: Buffer): Buffer {
    demand(vf.policy.trusted, "EPERM", "it is not trusted");
    const [profile, priority] = [profileIn(vf, message), message[Rule.PRIORITY]];
    const fate = readActions(vf, message).find(steers) ?? BY_RSS;
    const answer = Buffer.alloc(Rule.SIZE);
    if (message[Rule.VALIDATE_ONLY] !== 0) return answer;
    const isTwin = (other: Subscription<Vf>): boolean =>
      other.priority === priority &&
      other.profile.name === profile.name &&
      other.profile.input === profile.input &&
      same(other.profile.values, profile.values);
    demand(!this.list.some(isTwin), "EEXIST", "there is such a subscription");
    demand(this.list.length < MAX_SUBSCRIPTIONS, "ENOSPC", `there are ${MAX_SUBSCRIPTIONS} subscriptions`);
    // Here a region is the number of its queues.
    const filter = filterOf({ ...fate, region: Math.log2(fate.region || 1) });
    this.list.push({ vf, id: ++this.lastId, priority, profile, filter });
    this.list.sort((one, other) => one.priority - other.priority);
    answer.writeUInt32LE(this.lastId, Rule.ID);
    return answer;
  }

  remove(vf: Vf, message: Buffer): Buffer {
    const index = this.list.findIndex((each) => each.vf === vf && each.id === message.readUInt32LE(Removal.ID));
    demand(index >= 0, "ENOENT", "there is no such subscription");
    this.list.splice(index, 1);
    return Buffer.alloc(Removal.SIZE);
  }

  removeAll(vf: Vf): void {
    this.list = this.list.filter((each) => each.vf !== vf);
  }
}
