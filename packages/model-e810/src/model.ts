import { defineArgs } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { DeviceId, INTEL_VENDOR_ID } from "@burstline/ice-registers";
import { defineModel, type Model } from "@burstline/pci";
import type * as card from "./card.ts";
import { BAR_SIZE, MAX_TAGGED_FRAME } from "./limits.ts";
import { ownPackage } from "./package/own-package.ts";
import { sriov } from "./vf/policy.ts";

const onCardThread = recipesFor<typeof card>(new URL("./card.js", import.meta.url));

export const e810Model: Model = defineModel<unknown>({
  name: "e810",
  title: "Intel E810-C for QSFP",
  identity: {
    vendor: INTEL_VENDOR_ID,
    device: DeviceId.E810C_QSFP,
    subsystemVendor: INTEL_VENDOR_ID,
    subsystemDevice: 0x0002,
    class: 0x02_0000,
  },
  barSizes: [BAR_SIZE],
  maxFrame: MAX_TAGGED_FRAME,
  args: defineArgs({}),
  firmware: { "intel/ice/ddp/ice.pkg": ownPackage },
  sriov,
  card: (setup) => onCardThread("powerOn", setup),
});
