import { EtherType, ethernet, type Mbuf, mbuf, RxFlag, vlan } from "@burstline/core";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges, integer, refuse } from "../options.ts";
import { clearRxFlags, editable } from "./editing.ts";

const TAGGED_LENGTH = ethernet.LENGTH + vlan.LENGTH;
const ID_MASK = 0xfff;
const ANY_ID = -1;
const NO_TAG = -1;

export const vlanPushStage = defineStage({
  name: "vlan-push",
  acceptsOffloads: true,
  args: objectArgs<{ readonly tci: number; readonly type: number }>(),
  drops: ["truncated", "no-mbuf"],
  create:
    ({ args: { tci, type }, pool, drops }) =>
    (burst) => {
      for (let i = 0; i < burst.count; i++) {
        if (mbuf.length(burst.at(i)) < ethernet.LENGTH) {
          burst.drop(i, drops.truncated);
          continue;
        }
        const m = editable(burst, i, pool, ethernet.LENGTH, vlan.LENGTH);
        if (m === 0 || !vlan.insert(m, tci, type)) burst.drop(i, drops["no-mbuf"]);
      }
    },
});

interface VlanPushOptions {
  readonly id: number;
  readonly priority?: number;
  /** 0x8100, or 0x88a8 for the outer tag of 802.1ad. */
  readonly type?: number;
  readonly to: string;
}

/** Adds a tag, outside any that the frame has. */
export function vlanPush(options: VlanPushOptions): StageNode {
  return checked("vlanPush", options, ["id", "priority", "type", "to"], () => {
    const { id, priority = 0, type = EtherType.VLAN, to } = options;
    if (type !== EtherType.VLAN && type !== EtherType.QINQ) refuse("type must be 0x8100 or 0x88a8");
    const tci = (integer("priority", priority, 0, 7) << 13) | integer("id", id, 0, ID_MASK - 1);
    return { stage: vlanPushStage, args: { tci, type }, to: edges(to) };
  });
}

/** The id in the outermost tag that the port has taken out of the frame. */
function strippedId(m: Mbuf): number {
  const flags = mbuf.rxFlags(m);
  if (flags & RxFlag.QINQ_STRIPPED) return mbuf.outerVlanTci(m) & ID_MASK;
  return flags & RxFlag.VLAN_STRIPPED ? mbuf.vlanTci(m) & ID_MASK : NO_TAG;
}

function forgetStripped(m: Mbuf): void {
  const isOuter = (mbuf.rxFlags(m) & RxFlag.QINQ_STRIPPED) !== 0;
  clearRxFlags(m, isOuter ? RxFlag.QINQ | RxFlag.QINQ_STRIPPED : RxFlag.VLAN | RxFlag.VLAN_STRIPPED);
}

function idInFrame(m: Mbuf, scratch: number): number {
  const header = mbuf.dataLength(m) >= TAGGED_LENGTH ? mbuf.data(m) : scratch;
  if (header === scratch && !mbuf.read(m, 0, TAGGED_LENGTH, scratch)) return NO_TAG;
  const tag = vlan.at(header + ethernet.LENGTH, header + TAGGED_LENGTH);
  return tag === 0 ? NO_TAG : vlan.id(tag);
}

export const vlanPopStage = defineStage({
  name: "vlan-pop",
  acceptsOffloads: true,
  args: objectArgs<{ readonly wanted: number }>(),
  outputs: "any",
  drops: ["untagged", "wrong-vlan", "no-mbuf"],
  create({ args: { wanted }, outputs: { otherwise }, pool, drops, allocate }) {
    const scratch = allocate(TAGGED_LENGTH);
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const stripped = strippedId(burst.at(i));
        const id = stripped === NO_TAG ? idInFrame(burst.at(i), scratch) : stripped;
        if (id === NO_TAG || (id !== wanted && wanted !== ANY_ID)) {
          if (otherwise !== undefined) burst.send(i, otherwise);
          else burst.drop(i, id === NO_TAG ? drops.untagged : drops["wrong-vlan"]);
          continue;
        }
        const m = editable(burst, i, pool, stripped === NO_TAG ? TAGGED_LENGTH : 0, 0);
        if (m === 0) burst.drop(i, drops["no-mbuf"]);
        else if (stripped === NO_TAG) vlan.remove(m);
        else forgetStripped(m);
      }
    };
  },
});

interface VlanPopOptions {
  /** Without it, any tag will do. */
  readonly id?: number;
  readonly to: string;
  /** For frames with no tag or another id, which are left as they are. Without it, they are dropped. */
  readonly otherwise?: string;
}

/** Removes the outermost tag. One that the port has already stripped counts as that tag. */
export function vlanPop(options: VlanPopOptions): StageNode {
  return checked("vlanPop", options, ["id", "to", "otherwise"], () => {
    const { id, to, otherwise } = options;
    const wanted = id === undefined ? ANY_ID : integer("id", id, 0, ID_MASK);
    return { stage: vlanPopStage, args: { wanted }, to: edges(to, { otherwise }) };
  });
}
