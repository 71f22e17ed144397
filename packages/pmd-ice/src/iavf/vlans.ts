// A VF's VLAN filters and stripping, in whichever version of the messages its PF has.
import { BurstlineError } from "@burstline/config";
import { EtherType } from "@burstline/core";
import { VirtchnlCap, VirtchnlVlan as Vlan } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { halfAt, wordAt } from "../card/fields.ts";
import type { Mailbox, Operation } from "./mailbox.ts";

/** In a virtchnl_vlan_caps, each is a word for the outer tag and one for the inner. */
const Support = { FILTERING: 0, STRIPPING: 16, INSERTION: 24, SIZE: 40 } as const;
const Layer = { OUTER: 0, INNER: 4 } as const;
const Setting = { VSI: 8, SIZE: 16 } as const;
const Filter = { OUTER: 8, INNER: 0, TYPE: 4, SIZE: 32 } as const;
const SWITCHABLE = Vlan.ETHERTYPE_8100 | Vlan.TOGGLE;
const NOT_OURS = "the PF keeps this VF's VLANs to itself, as it does in a port VLAN";

export interface Vlans {
  /** A stripped tag is in L2TAG2, which only the scalar path reads. */
  readonly stripsToSecondTag: boolean;
  setFilters(ids: readonly number[], on: boolean, likelyCause?: string): Promise<void>;
  setStripping(on: boolean): Promise<void>;
}

const refuse = (): Promise<never> => Promise.reject(new BurstlineError("ENOTSUP", NOT_OURS));

const NONE: Vlans = {
  stripsToSecondTag: false,
  setFilters: refuse,
  setStripping: async (on) => (on ? refuse() : undefined),
};

/** See `iavf_add_del_vlan` and `iavf_enable_vlan_strip`. */
function firstVersion(mailbox: Mailbox, vsi: number): Vlans {
  return {
    stripsToSecondTag: false,
    setFilters(ids, on, likelyCause) {
      const elements = ids.map((id) => packFields(2, halfAt(0, id)));
      return mailbox.sendList(on ? "ADD_VLAN" : "DEL_VLAN", vsi, elements, likelyCause);
    },
    async setStripping(on) {
      await mailbox.send(on ? "ENABLE_VLAN_STRIPPING" : "DISABLE_VLAN_STRIPPING").catch((error) => {
        // A PF that has put the VF in a VLAN of its own choosing refuses both, and the VF never sees that tag.
        if (on || !(error instanceof BurstlineError) || error.code !== "EINVAL") throw error;
      });
    },
  };
}

/**
 * A frame's first tag is the outer one if the PF has such. See `iavf_add_del_vlan_v2` and `iavf_config_vlan_strip_v2`.
 */
async function secondVersion(mailbox: Mailbox, vsi: number): Promise<Vlans> {
  const caps = await mailbox.send("GET_OFFLOAD_VLAN_V2_CAPS", undefined, { answerSize: Support.SIZE });
  const has = (support: number, layer: keyof typeof Layer, bits: number): boolean =>
    (caps.readInt32LE(support + Layer[layer]) & bits) === bits;
  const firstWith = (support: number, bits: number) =>
    (["OUTER", "INNER"] as const).find((layer) => has(support, layer, bits));
  const set = async (operation: Operation, layer: keyof typeof Layer): Promise<void> => {
    const type = wordAt(Layer[layer], Vlan.ETHERTYPE_8100);
    await mailbox.send(operation, packFields(Setting.SIZE, type, halfAt(Setting.VSI, vsi)));
  };
  const filtered = firstWith(Support.FILTERING, Vlan.ETHERTYPE_8100);
  const stripped = firstWith(Support.STRIPPING, SWITCHABLE);
  // The transmit path puts a tag in L2TAG1, which is the inner one's place in either mode.
  if (has(Support.INSERTION, "INNER", SWITCHABLE)) await set("ENABLE_VLAN_INSERTION_V2", "INNER");

  return {
    stripsToSecondTag: stripped !== undefined && has(Support.STRIPPING, stripped, Vlan.TAG_LOCATION_L2TAG2_2),
    async setFilters(ids, on, likelyCause) {
      if (!filtered) return NONE.setFilters(ids, on);
      const at = Filter[filtered];
      const filters = ids.map((id) =>
        packFields(Filter.SIZE, halfAt(at, id), halfAt(at + Filter.TYPE, EtherType.VLAN)),
      );
      const message = Buffer.concat([packFields(8, halfAt(0, vsi), halfAt(2, ids.length)), ...filters]);
      await mailbox.send(on ? "ADD_VLAN_V2" : "DEL_VLAN_V2", message, { likelyCause });
    },
    setStripping: (on) =>
      stripped ? set(on ? "ENABLE_VLAN_STRIPPING_V2" : "DISABLE_VLAN_STRIPPING_V2", stripped) : NONE.setStripping(on),
  };
}

export async function negotiateVlans(mailbox: Mailbox, vsi: number, granted: number): Promise<Vlans> {
  if (granted & VirtchnlCap.VLAN_V2) return secondVersion(mailbox, vsi);
  return granted & VirtchnlCap.VLAN ? firstVersion(mailbox, vsi) : NONE;
}
