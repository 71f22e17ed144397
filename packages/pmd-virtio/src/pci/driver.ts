import { BurstlineError, bool, defineArgs, uint } from "@burstline/config";
import { definePciDriver } from "@burstline/pci";
import { VirtioPciDevice } from "./device.ts";

/** VIRTIO 1.2, 4.1.2. */
const VENDOR = 0x1af4;
const NETWORK_DEVICE = { TRANSITIONAL: 0x1000, MODERN: 0x1041 } as const;

export const virtioDriver = definePciDriver({
  name: "net_virtio",
  args: defineArgs({
    speed: uint({ min: 1, max: 2 ** 31 - 1, help: "The link's speed in Mbit/s, in place of what the device says" }),
    vectorized: bool({ default: true, help: "Use the SIMD kernels for ordinary frames" }),
    vdpa: bool({ default: false, help: "Leave the device to a vDPA driver. There is none, so 1 is refused" }),
  }),
  addsDmaOffset: true,
  matches: ({ vendor, device }) => vendor === VENDOR && Object.values<number>(NETWORK_DEVICE).includes(device),
  async probe(probe) {
    if (probe.args.vdpa)
      throw new BurstlineError("ENOTSUP", "vdpa=1 leaves the device to a vDPA driver, and Burstline has none");
    return VirtioPciDevice.open(probe);
  },
});
