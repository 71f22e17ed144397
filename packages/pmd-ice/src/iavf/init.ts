// From any state to a VF that is ready for its queues. The probe and recovery after a reset both come this way.
import { BurstlineError, type MacAddress, macFromBytes, randomMac } from "@burstline/config";
import { VfField, VfRegister, VfResetState, VirtchnlCap } from "@burstline/ice-registers";
import { packFields, setBusMaster } from "@burstline/pci/kit";
import { wordAt } from "../card/fields.ts";
import { Limit } from "../queues/layout.ts";
import { Filters } from "./filters.ts";
import type { Mailbox } from "./mailbox.ts";
import { negotiateStamps } from "./ptp.ts";
import { Rss } from "./rss.ts";
import { negotiateVlans, type Vlans } from "./vlans.ts";
import { writeBackWithoutInterrupts } from "./write-back.ts";

/** Long enough for the PF to come through a global reset of its own first. */
const RESET_MS = 20_000;
const RESET_BEGINS_MS = 2000;
const VERSION = { major: 1, minor: 1 } as const;
/** More would need the messages of VIRTCHNL_VF_LARGE_NUM_QPAIRS. */
const MAX_QUEUES = 16;

const NEEDED = ["L2", "RSS_PF", "ADV_LINK_SPEED"] as const;
const OPTIONAL = [
  "ADV_RSS_PF",
  "FDIR_PF",
  "FSUB_PF",
  "VLAN",
  "VLAN_V2",
  "RX_FLEX_DESC",
  "WB_ON_ITR",
  "RX_POLLING",
  "PTP",
  "QOS",
] as const;
const WANTED = [...NEEDED, ...OPTIONAL].reduce((mask, name) => mask | VirtchnlCap[name], 0);
const Resources = {
  MAX_FRAME: 6,
  CAPS: 8,
  KEY_SIZE: 12,
  TABLE_SIZE: 16,
  VSI: 20,
  QUEUES: 22,
  MAC: 30,
  SIZE: 36,
} as const;
const NOT_THE_DCF =
  "only VF 0 can be the DCF, and only if it is trusted (trust=0 on --emulate, or ip link set dev PF vf 0 trust on) and the PF has a DDP package";

/** What the PF has granted. A reset ends all of it. */
export interface Vf {
  readonly mailbox: Mailbox;
  readonly vsi: number;
  readonly queues: number;
  readonly mac: MacAddress;
  /** Bits of `VirtchnlCap`. */
  readonly granted: number;
  /** With the CRC. */
  readonly maxFrame: number;
  /** A bit for each receive descriptor profile. None if the PF has only legacy descriptors. */
  readonly profiles: number;
  readonly mayStamp: boolean;
  readonly vlans: Vlans;
  readonly filters: Filters;
  readonly rss: Rss;
}

/** The steps of `iavf_init_vf`. */
export async function initialize(mailbox: Mailbox, asDcf: boolean): Promise<Vf> {
  await leaveReset(mailbox);
  mailbox.enable();
  await agreeOnVersion(mailbox);
  const resources = await requestResources(mailbox, asDcf);
  const vsi = resources.readUInt16LE(Resources.VSI);
  const queues = Math.min(resources.readUInt16LE(Resources.QUEUES), MAX_QUEUES);
  const granted = resources.readInt32LE(Resources.CAPS);
  const profiles = granted & VirtchnlCap.RX_FLEX_DESC ? await readProfiles(mailbox) : 0;
  const vlans = await negotiateVlans(mailbox, vsi, granted);
  const mayStamp = await negotiateStamps(mailbox, granted);
  await writeBackWithoutInterrupts(mailbox, vsi, queues);

  const address = resources.subarray(Resources.MAC, Resources.SIZE);
  const given = address.some(Boolean) ? macFromBytes(address) : undefined;
  const rss = new Rss(
    mailbox,
    vsi,
    resources.readUInt32LE(Resources.KEY_SIZE),
    resources.readUInt32LE(Resources.TABLE_SIZE),
    (granted & VirtchnlCap.ADV_RSS_PF) !== 0,
  );
  const maxFrame = resources.readUInt16LE(Resources.MAX_FRAME) || Limit.MaxFrame;
  const filters = new Filters(mailbox, vsi, vlans, given);
  return {
    mailbox,
    vsi,
    queues,
    mac: given ?? randomMac(),
    granted,
    maxFrame,
    profiles,
    mayStamp,
    vlans,
    filters,
    rss,
  };
}

/** See `iavf_get_supported_rxdid`. */
async function readProfiles(mailbox: Mailbox): Promise<number> {
  return (await mailbox.send("GET_SUPPORTED_RXDIDS", undefined, { answerSize: 8 })).readInt32LE(0);
}

/** Afterwards the VF has no queues or filters, and does no DMA. A PF that does not answer is not asked. */
export async function resetVf(mailbox: Mailbox): Promise<void> {
  const { hardware } = mailbox;
  if (!mailbox.alive) return hardware.pci.reset();
  mailbox.requestReset();
  await hardware
    .waitFor("the PF to reset the VF", RESET_BEGINS_MS, () => !mailbox.enabled)
    .catch(() => hardware.pci.reset());
}

/** See `iavf_check_vf_reset_done`. */
async function leaveReset(mailbox: Mailbox): Promise<void> {
  const { hardware } = mailbox;
  const state = (): number => hardware.read(VfRegister.VFGEN_RSTAT) & VfField.VFGEN_RSTAT_VFR_STATE_M;
  if (mailbox.enabled) await resetVf(mailbox);
  await hardware.waitFor("the VF to come out of reset", RESET_MS, () => state() === VfResetState.VFACTIVE);
  // A function-level reset turns it off. See `iavf_dev_close`.
  setBusMaster(hardware.pci, true);
}

/** See `iavf_check_api_version`. */
async function agreeOnVersion(mailbox: Mailbox): Promise<void> {
  const ours = packFields(8, wordAt(0, VERSION.major), wordAt(4, VERSION.minor));
  const theirs = await mailbox.send("VERSION", ours, { answerSize: 8 });
  const [major, minor] = [theirs.readUInt32LE(0), theirs.readUInt32LE(4)];
  if (major !== VERSION.major || minor < VERSION.minor)
    throw new BurstlineError("ENOTSUP", `the PF speaks virtchnl ${major}.${minor}, and this driver needs 1.1`);
}

/** See `iavf_get_vf_resource`. */
export async function requestResources(mailbox: Mailbox, asDcf: boolean): Promise<Buffer> {
  const request = packFields(4, wordAt(0, WANTED | (asDcf ? VirtchnlCap.DCF : 0)));
  const likelyCause = asDcf ? NOT_THE_DCF : undefined;
  const resources = await mailbox.send("GET_VF_RESOURCES", request, { answerSize: Resources.SIZE, likelyCause });
  const granted = resources.readInt32LE(Resources.CAPS);
  const missing = NEEDED.filter((name) => !(granted & VirtchnlCap[name]));
  if (asDcf && !(granted & VirtchnlCap.DCF))
    throw new BurstlineError("EPERM", `the PF refused cap=dcf: ${NOT_THE_DCF}`);
  if (missing.length > 0) throw new BurstlineError("ENOTSUP", `the PF's driver does not offer ${missing.join(", ")}`);
  return resources;
}
