// What the DCF may set of another VF's outer tags. See `ice_vc_dcf_vlan_offload_msg`.

import { isDeepStrictEqual } from "node:util";
import { DcfVlan, VirtchnlCap } from "@burstline/ice-registers";
import { TAG_TYPES } from "../frame/protocols.ts";
import { demand } from "../refusal.ts";
import type { Request } from "./request.ts";

const At = { VF: 0, TPID: 2, FLAGS: 4, ID: 6 } as const;
const VLANS = 4096;

export interface OuterVlan {
  readonly tpid: number;
  /** The VF is in this VLAN alone, and never sees its tag. Zero for none. */
  readonly portVlan: number;
  readonly strips: boolean;
}

export function setOuterVlan({ vf: dcf, session, data }: Request): void {
  const [id, tpid, flags, vlan] = Object.values(At).map((at) => data.readUInt16LE(at));
  const [insertion, stripping] = [flags & DcfVlan.INSERT_MODE_M, flags & DcfVlan.STRIP_MODE_M];
  const target = dcf.device.host.vfs.find((each) => each.id === id);
  demand(session.dcf, "EPERM", "it is not the DCF");
  demand(dcf.doubleVlan && session.capabilities & VirtchnlCap.VLAN_V2, "EINVAL", "it needs double VLAN mode");
  demand(
    TAG_TYPES.includes(tpid) && flags & DcfVlan.TYPE_OUTER && vlan < VLANS,
    "EINVAL",
    "there is no such outer tag",
  );
  demand(insertion || stripping, "EINVAL", "it asks for nothing");
  demand(insertion !== DcfVlan.INSERT_PORT_BASED || !stripping, "EINVAL", "a port VLAN does its own stripping");
  demand(target, "EINVAL", `there is no VF ${id}`);
  demand(!target.policy.portVlan, "ENOSYS", `VF ${id} has a port VLAN of the PF's`);
  demand(!target.filters.hasVlans, "ENOSYS", `VF ${id} has VLANs of its own`);
  const known =
    [0, DcfVlan.INSERT_DISABLE, DcfVlan.INSERT_PORT_BASED].includes(insertion) &&
    [0, DcfVlan.STRIP_DISABLE, DcfVlan.STRIP_INTO_RX_DESC].includes(stripping);
  demand(known, "ENOSYS", "the PF lacks that mode");

  const before = target.outerVlan;
  const portVlan = insertion ? (insertion === DcfVlan.INSERT_PORT_BASED ? vlan : 0) : (before?.portVlan ?? 0);
  const strips = stripping ? stripping === DcfVlan.STRIP_INTO_RX_DESC : (before?.strips ?? false);
  const after = portVlan || strips ? { tpid, portVlan, strips } : undefined;
  if (!isDeepStrictEqual(before, after)) target.reset(after);
}
