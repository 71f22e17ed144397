// Both versions of the VLAN messages. The first knows one tag, and the second an outer and an inner one.
import { VirtchnlCap, VirtchnlVlan as Vlan } from "@burstline/ice-registers";
import { demand } from "../refusal.ts";
import { Stripping } from "../switch/vsi.ts";
import { forOwnVsi, type Handler, type Handlers, type Request } from "./request.ts";
import type { Vf } from "./vf.ts";

type Support = readonly [outer: number, inner: number];

const TYPES = new Map<number, number>([
  [Vlan.ETHERTYPE_8100, 0x8100],
  [Vlan.ETHERTYPE_88A8, 0x88a8],
  [Vlan.ETHERTYPE_9100, 0x9100],
]);
const ANY_TYPE = Vlan.ETHERTYPE_8100 | Vlan.ETHERTYPE_88A8 | Vlan.ETHERTYPE_9100;
const INNER = Vlan.TOGGLE | Vlan.ETHERTYPE_8100 | Vlan.TAG_LOCATION_L2TAG1;
const OUTER = Vlan.TOGGLE | ANY_TYPE | Vlan.ETHERTYPE_XOR;

/** See `ice_vc_set_svm_caps` and `ice_vc_set_dvm_caps`. */
const SINGLE = { filtering: [0, Vlan.ETHERTYPE_8100], stripping: [0, INNER], insertion: [0, INNER] } as const;
const DOUBLE = {
  filtering: [ANY_TYPE | Vlan.ETHERTYPE_AND, 0],
  stripping: [OUTER | Vlan.TAG_LOCATION_L2TAG2_2, INNER],
  insertion: [OUTER | Vlan.TAG_LOCATION_L2TAG2, INNER],
} as const;

/** While the DCF or a port VLAN has the outer tag. See `ice_vf_outer_vlan_not_allowed`. */
const INNER_ONLY = { ...SINGLE, filtering: [0, 0] } as const;

const NONE = { filtering: [0, 0], stripping: [0, 0], insertion: [0, 0] } as const;

function supportOf({ doubleVlan, outerVlan }: Vf) {
  if (outerVlan) return doubleVlan ? INNER_ONLY : NONE;
  return doubleVlan ? DOUBLE : SINGLE;
}

/** In a virtchnl_vlan_filter, the outer tag and the inner one. */
const TAGS = [8, 0] as const;
const Tag = { CONTROL: 0, MASK: 2, TYPE: 4 } as const;
const SETTING_VSI = 8;

/** In double VLAN mode or a port VLAN, the first version is not to be had. See `ice_vc_get_vlan_caps`. */
export function withOneVlanVersion({ doubleVlan, hasNoVlans }: Vf, capabilities: number): number {
  return doubleVlan || hasNoVlans || capabilities & VirtchnlCap.VLAN_V2
    ? capabilities & ~VirtchnlCap.VLAN
    : capabilities;
}

/** The PF keeps what it has told the VF, so one that has not asked can do nothing. */
function supportFor({ vf, session }: Request, what: keyof typeof SINGLE): Support {
  demand(session.knowsVlanCapabilities, "EINVAL", "it has not sent GET_OFFLOAD_VLAN_V2_CAPS");
  return supportOf(vf)[what];
}

const oldIds = ({ elements }: Request): number[] => elements.map((id) => id.readUInt16LE(0));

/** See `ice_vc_validate_vlan_filter_list`. */
function newIds(request: Request): number[] {
  const support = supportFor(request, "filtering");
  return request.elements.flatMap((filter) =>
    TAGS.flatMap((at, layer) => {
      const [id, mask, type] = Object.values(Tag).map((field) => filter.readUInt16LE(at + field));
      if (id === 0 || type === 0) return [];
      const offered = [...TYPES].some(([bit, each]) => each === type && support[layer] & bit);
      demand(offered && mask === 0, "EINVAL", "there is no filter for such a tag");
      return [id];
    }),
  );
}

/** The EtherTypes of the outer and the inner tag, or zero. See `ice_vc_valid_vlan_setting_msg`. */
function typesIn(request: Request, what: "stripping" | "insertion"): number[] {
  const types = supportFor(request, what).map((support, layer) => {
    const setting = request.data.readInt32LE(4 * layer);
    demand(setting === 0 || (TYPES.has(setting) && support & setting), "EINVAL", `there is no ${what} of such a tag`);
    return TYPES.get(setting) ?? 0;
  });
  demand(types.some(Boolean), "EINVAL", "it names no tag");
  return types;
}

const stripping = (mode: number): Handler =>
  forOwnVsi((request) => {
    const [outer, inner] = typesIn(request, "stripping");
    const { vsi } = request.vf;
    if (outer) vsi.setOuterStripping(mode, outer);
    if (inner) vsi.innerStripping = mode;
  }, SETTING_VSI);

/** The card inserts the tag of any descriptor that has one. */
const insertion = forOwnVsi((request) => void typesIn(request, "insertion"), SETTING_VSI);

export const VLAN_HANDLERS: Handlers = {
  ADD_VLAN: forOwnVsi((request) => request.vf.filters.addVlans(oldIds(request))),
  DEL_VLAN: forOwnVsi((request) => request.vf.filters.removeVlans(oldIds(request))),
  ENABLE_VLAN_STRIPPING({ vf }) {
    vf.vsi.innerStripping = Stripping.REPORT;
  },
  DISABLE_VLAN_STRIPPING({ vf }) {
    vf.vsi.innerStripping = Stripping.KEEP;
  },

  GET_OFFLOAD_VLAN_V2_CAPS({ vf, session }) {
    const { filtering, stripping, insertion } = supportOf(vf);
    const filtered = (filtering[0] | filtering[1]) & ANY_TYPE;
    session.knowsVlanCapabilities = true;
    const words = [...filtering, filtered, vf.policy.maxVlans, ...stripping, ...insertion, Vlan.ETHERTYPE_8100, 0];
    return new Uint8Array(Int32Array.from(words).buffer);
  },
  ADD_VLAN_V2: forOwnVsi((request) => request.vf.filters.addVlans(newIds(request))),
  DEL_VLAN_V2: forOwnVsi((request) => request.vf.filters.removeVlans(newIds(request))),
  ENABLE_VLAN_STRIPPING_V2: stripping(Stripping.REPORT),
  DISABLE_VLAN_STRIPPING_V2: stripping(Stripping.KEEP),
  ENABLE_VLAN_INSERTION_V2: insertion,
  DISABLE_VLAN_INSERTION_V2: insertion,
};
