import { BurstlineError, custom, defineArgs, oneOf, parseKvargs, uint } from "@burstline/config";
import { INTEL_VENDOR_ID, VF_DEVICE_ID, VfRegister } from "@burstline/ice-registers";
import { definePciDriver, type PciFunction, type PciIdentity } from "@burstline/pci";
import { Registers } from "@burstline/pci/kit";
import { EXTRACTION_PROFILES, type ExtractionRule, parseExtraction } from "../arguments/proto-xtr.ts";
import { parseRepresentors } from "../arguments/representor.ts";
import { PLAIN_PROFILE, type QueueFormat } from "../ring-set.ts";
import { discoverDcf } from "./dcf.ts";
import { DcfDevice } from "./dcf-device.ts";
import { IavfDevice } from "./device.ts";
import { initialize, type Vf } from "./init.ts";
import { log } from "./log.ts";
import { Mailbox } from "./mailbox.ts";

const PROBE_ATTEMPTS = 3;
const DESCRIPTOR_SIZE = 32;

const iavfArgs = defineArgs({
  proto_xtr: custom({
    expects: "a protocol, or a list such as [(1,2-3):tcp,10-13:vlan]",
    parse: parseExtraction,
    repeat: true,
    help: "Header words to copy into each mbuf, as for net_ice",
  }),
  quanta_size: uint({ min: 256, max: 4096, help: "Has no effect" }),
});

const dcfArgs = defineArgs({
  cap: oneOf({ values: ["dcf"], required: true, help: "Makes trusted VF 0 the Device Config Function" }),
  acl: oneOf({ values: ["off"], help: "The ACL engine is always off" }),
  representor: custom({
    expects: "a VF's id, or a list such as vf[1,3-5]",
    parse: parseRepresentors,
    help: "Adds a port for each of these VFs, by which flow rules name it",
  }),
});

const isVf = ({ vendor, device }: PciIdentity): boolean => vendor === INTEL_VENDOR_ID && device === VF_DEVICE_ID;
const asksForDcf = (args: string): boolean => parseKvargs(args).pairs.some(({ key }) => key === "cap");

function formatFor({ profiles }: Vf, extractions: readonly ExtractionRule[]): QueueFormat {
  const lacks = (profile: number): boolean => (profiles & (1 << profile)) === 0;
  const missing = extractions.find(({ kind }) => lacks(EXTRACTION_PROFILES[kind]));
  if (missing && lacks(PLAIN_PROFILE))
    throw new BurstlineError("ENOTSUP", "proto_xtr needs flexible descriptors, which the PF's driver does not offer");
  if (missing) throw new BurstlineError("ENOTSUP", `proto_xtr: the PF's DDP package cannot extract ${missing.kind}`);
  return { descriptorSize: DESCRIPTOR_SIZE, extractions, safeMode: false, legacy: lacks(PLAIN_PROFILE) };
}

async function open(pci: PciFunction, asDcf: boolean, make: (vf: Vf) => Promise<IavfDevice>): Promise<IavfDevice> {
  const mailbox = new Mailbox(new Registers(pci, VfRegister.VFGEN_RSTAT));
  for (let attempt = 1; ; attempt++) {
    try {
      const device = await make(await initialize(mailbox, asDcf));
      await device.open();
      return device;
    } catch (error) {
      // A PF may come to a function-level reset late, and then resets a VF that it has only just let out of the last.
      const wasReset = error instanceof BurstlineError && error.code === "EIO" && !mailbox.enabled;
      if (wasReset && attempt < PROBE_ATTEMPTS) continue;
      // The PF must not write to the mailbox once its memory is free.
      await pci.reset().finally(() => mailbox.destroy());
      throw error;
    }
  }
}

/** A virtual function of Intel's 800 series. */
export const iavfDriver = definePciDriver({
  name: "net_iavf",
  args: iavfArgs,
  addsDmaOffset: true,
  matches: (identity, args) => isVf(identity) && !asksForDcf(args),
  probe({ pci, args, events }) {
    if (args.quanta_size !== undefined) log.notice(`${pci.address}: quanta_size has no effect: the PF's default stays`);
    return open(pci, false, async (vf) => new IavfDevice(vf, formatFor(vf, args.proto_xtr.flat()), events));
  },
});

/** The same with `cap=dcf`: the one VF that may program the card's switch, through its PF. */
export const iceDcfDriver = definePciDriver({
  name: "net_ice_dcf",
  args: dcfArgs,
  addsDmaOffset: true,
  matches: (identity, args) => isVf(identity) && asksForDcf(args),
  probe: (probe) =>
    open(probe.pci, true, async (vf) => {
      const info = await discoverDcf(vf, probe.firmware);
      return new DcfDevice(vf, info, formatFor(vf, []), probe, probe.args.representor ?? []);
    }),
});
