// The IOVCTL OPTIONS of ice(4). This runs on the main thread.
import {
  BurstlineError,
  defineIovSchema,
  type IovConfigOf,
  iovType,
  type MacAddress,
  randomMac,
} from "@burstline/config";
import type { SriovModel } from "@burstline/emulator";
import { INTEL_VENDOR_ID, VF_DEVICE_ID } from "@burstline/ice-registers";
import { MAX_VF_QUEUES, MSIX_BAR, VFS } from "../limits.ts";
import { log } from "../log.ts";

const VF_BAR_SIZE = 128 << 10;
const NO_MIRROR = 0xffff;
/** The VFs of function 0 start at the next device, and those of each further function 128 later. */
const FIRST_VF = { offset: 8, forEachFunction: 127 } as const;

const schema = defineIovSchema({
  maxVfs: VFS,
  vf: {
    "mac-addr": iovType.unicastMac(),
    "mac-anti-spoof": iovType.bool({ default: true }),
    "allow-set-mac": iovType.bool({ default: false }),
    "allow-promisc": iovType.bool({ default: false }),
    "num-queues": iovType.uint16({ default: 4, min: 1, max: MAX_VF_QUEUES }),
    "mirror-src-vsi": iovType.uint16({ default: NO_MIRROR, minusOne: true }),
    "max-vlan-allowed": iovType.uint16({ default: 16 }),
    "max-mac-filters": iovType.uint16({ default: 64 }),
  },
});

type Config = IovConfigOf<typeof schema>;

/** What a VF may do. */
export interface VfPolicy {
  readonly mac: MacAddress;
  readonly antiSpoof: boolean;
  /** The VLAN that an administrator has put it in, or zero. */
  readonly portVlan: number;
  readonly maySetMac: boolean;
  readonly mayBePromiscuous: boolean;
  readonly trusted: boolean;
  readonly queues: number;
  /** Whose traffic it gets copies of. */
  readonly mirrors: "pf" | number | undefined;
  readonly maxVlans: number;
  readonly maxAddresses: number;
  /** How many VFs the PF has. */
  readonly siblings: number;
}

/** FreeBSD's driver numbers its VSIs from the PF's, which is 0. */
function mirrorSource(config: Config, id: number): VfPolicy["mirrors"] {
  const vsi = config.vfs[id]["mirror-src-vsi"];
  const count = config.vfs.length;
  if (vsi === NO_MIRROR) return undefined;
  if (vsi <= count && vsi !== id + 1) return vsi === 0 ? "pf" : vsi - 1;
  const problem = vsi > count ? `there is no VSI ${vsi}` : `VSI ${vsi} is VF-${id}'s own`;
  const valid = `0 is the PF's, n + 1 is VF-n's (up to ${count}), and -1 is none`;
  throw new BurstlineError("EINVAL", `${config.placeOf(id, "mirror-src-vsi")}: ${problem}: ${valid}`);
}

function policyOf(config: Config, id: number, trusted: boolean): VfPolicy {
  const vf = config.vfs[id];
  const mac = vf["mac-addr"];
  const allows = (name: "allow-set-mac" | "allow-promisc"): boolean => (config.placeOf(id, name) ? vf[name] : trusted);
  const vainRefusal = !mac && !vf["allow-set-mac"] && config.placeOf(id, "allow-set-mac");
  if (vainRefusal) log.warning(`${vainRefusal} has no effect on VF-${id}: with no mac-addr, a VF may set its own`);
  if (mac === "00:00:00:00:00:00")
    throw new BurstlineError(
      "EINVAL",
      `${config.placeOf(id, "mac-addr")}: ${mac} is no address; leave it out for a random one`,
    );
  return {
    mac: mac ?? randomMac(),
    antiSpoof: vf["mac-anti-spoof"],
    portVlan: 0,
    maySetMac: !mac || allows("allow-set-mac"),
    mayBePromiscuous: allows("allow-promisc"),
    trusted,
    queues: vf["num-queues"],
    mirrors: mirrorSource(config, id),
    maxVlans: vf["max-vlan-allowed"],
    maxAddresses: vf["max-mac-filters"],
    siblings: config.vfs.length,
  };
}

export const sriov: SriovModel<Config> = {
  driver: "ice",
  schema,
  identity: {
    vendor: INTEL_VENDOR_ID,
    device: VF_DEVICE_ID,
    subsystemVendor: INTEL_VENDOR_ID,
    subsystemDevice: 0,
    class: 0x02_0000,
  },
  barSizes: [VF_BAR_SIZE],
  msix: { bar: MSIX_BAR, vectors: MAX_VF_QUEUES + 1 },
  firstVfOffset: (pfFunction) => FIRST_VF.offset + FIRST_VF.forEachFunction * pfFunction,
  settle: (config, trusted) => config.vfs.map((_, id) => policyOf(config, id, trusted.includes(id))),
};
