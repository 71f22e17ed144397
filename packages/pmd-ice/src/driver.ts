import { BurstlineError } from "@burstline/config";
import { Field, INTEL_VENDOR_ID, Register } from "@burstline/ice-registers";
import { definePciDriver } from "@burstline/pci";
import { iceArgs } from "./arguments/arguments.ts";
import { EXTRACTION_PROFILES, type ExtractionRule } from "./arguments/proto-xtr.ts";
import { AdminQueue } from "./card/admin-queue.ts";
import { type Family, familyOf } from "./card/families.ts";
import { Hardware, log } from "./card/hardware.ts";
import { loadPackage } from "./ddp/download.ts";
import { IceDevice } from "./device.ts";
import { declareSysctls, Features } from "./features/features.ts";
import { type Card, initialize } from "./init.ts";

/** The package defines the descriptor profiles, and may lack some. */
function checkExtractions({ ddp, admin }: Card, rules: readonly ExtractionRule[]): void {
  for (const { kind } of rules) {
    const flags = admin.hardware.read(Register.GLFLXP_RXDID_FLAGS(EXTRACTION_PROFILES[kind], 0));
    if (ddp && flags & Field.GLFLXP_RXDID_FLAGS_FLEXIFLAG_4N_M) continue;
    throw new BurstlineError("ENOTSUP", `proto_xtr: ${ddp ? "the DDP package" : "Safe Mode"} cannot extract ${kind}`);
  }
}

/** Intel's 800 series. */
export const iceDriver = definePciDriver({
  name: "net_ice",
  args: iceArgs,
  addsDmaOffset: true,
  matches: ({ vendor, device }) => vendor === INTEL_VENDOR_ID && familyOf(device) !== undefined,
  declareSysctls,
  async probe(probe) {
    const { pci, firmware, args, ports, sysctls, unit } = probe;
    const family = familyOf(pci.identity.device) as Family;
    const extractions = args.proto_xtr.flat();
    const descriptorSize = Number(args.rx_desc_size);
    if (extractions.length > 0 && descriptorSize !== 32)
      throw new BurstlineError("EINVAL", "proto_xtr needs rx_desc_size=32");
    if (args["flow-mark-support"] && descriptorSize !== 32)
      throw new BurstlineError("EINVAL", "flow-mark-support needs rx_desc_size=32");
    if (family.unchecked)
      log.notice(`${pci.address}: an ${family.name} is driven as an E810 is. Nothing has checked ${family.unchecked}`);

    const admin = new AdminQueue(new Hardware(pci, family, args.rx_low_latency), args.hw_debug_mask);
    const features = new Features(sysctls, unit, admin, ports, firmware);
    let device: IceDevice;
    try {
      const prepare = (): Promise<void> => features.each((feature) => feature.prepare?.());
      const card = await initialize(admin, args.max_queue_pair_num, prepare, () =>
        loadPackage(admin, firmware, args["safe-mode-support"]),
      );
      checkExtractions(card, extractions);
      const marks = descriptorSize !== 32 ? "never" : args["flow-mark-support"] ? "always" : "on demand";
      const flowOptions = { pipelineMode: args["pipeline-mode-support"], marks } as const;
      device = new IceDevice(card, { descriptorSize, extractions, safeMode: !card.ddp }, flowOptions, probe, features);
      await device.open();
    } catch (error) {
      features.removeSysctls();
      // The firmware must not write to the admin queue once its memory is free.
      await pci.reset().finally(() => admin.destroy());
      throw error;
    }
    await features.applyEnvironment().catch((error) => device.close().finally(() => Promise.reject(error)));
    return device;
  },
});
