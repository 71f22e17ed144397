import { appendFileSync } from "node:fs";
import { type ArgsOf, bool, defineArgs, oneOf, text } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { onFile } from "@burstline/core/internal";
import { defineModel, type Model } from "@burstline/emulator";
import { DeviceId, INTEL_VENDOR_ID } from "@burstline/ice-registers";
import type * as card from "./card.ts";
import { BAR_SIZE, MAX_TAGGED_FRAME, MSIX_BAR, VECTORS } from "./limits.ts";
import { FAULTS } from "./link/faults.ts";
import { fitChip, NVM_VERSIONS } from "./nvm/chip.ts";
import { ownPackage } from "./package/own-package.ts";
import { PACKAGE_PATH } from "./package/package-file.ts";
import { PF_DRIVER_ARGS } from "./vf/pf-drivers.ts";
import { sriov } from "./vf/policy.ts";

const onCardThread = recipesFor<typeof card>(new URL("./card.js", import.meta.url));

const args = defineArgs({
  nvm: text({ help: "A file that keeps the NVM's settings between runs" }),
  nvm_version: oneOf({
    values: ["3.00", "4.30"],
    default: "4.30",
    help: "The older firmware never gives a recipe of the switch back",
  }),
  lldp_agent: bool({ help: "Stores in the NVM whether the firmware's LLDP agent starts with the card" }),
  tx_balancing: bool({ help: "Stores in the NVM whether transmit balancing is allowed, as Intel's EPCT does" }),
  ...PF_DRIVER_ARGS,
  trace: text({ help: "Adds a line to this file for each command of a driver, and each register that changes" }),
});

export const e810Model: Model = defineModel<ArgsOf<typeof args>>({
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
  msix: { bar: MSIX_BAR, vectors: VECTORS },
  maxFrame: MAX_TAGGED_FRAME,
  args,
  firmware: { [PACKAGE_PATH]: ownPackage },
  sriov,
  faults: FAULTS,
  keep: (address, { nvm, nvm_version, lldp_agent, tx_balancing, trace }) => {
    if (trace !== undefined) onFile(`trace: ${trace}`, () => appendFileSync(trace, ""));
    const { state, release } = fitChip(address, nvm, { lldpAgent: lldp_agent, txBalancing: tx_balancing });
    return { state: { ...state, version: NVM_VERSIONS[nvm_version] }, release };
  },
  card: (setup) => onCardThread("powerOn", setup),
});
