import type { LazyDriver } from "@burstline/ethdev";
import type { ef10Models } from "@burstline/model-ef10";
import type { LazyPciDrivers, Models } from "@burstline/pci";

const INTEL = 0x8086;
const RED_HAT = 0x1af4;
const SOLARFLARE = 0x1924;
const VMWARE = 0x15ad;

function vdev(name: string, load: LazyDriver["load"]): LazyDriver {
  return { name: `net_${name}`, aliases: [`eth_${name}`], load };
}

const ef10 = (name: keyof typeof ef10Models) => async () => (await import("@burstline/model-ef10")).ef10Models[name];

/** Every driver and modelled card that Burstline has. The code of each is loaded when a device first asks for it. */
export const drivers: readonly (LazyDriver | LazyPciDrivers | { readonly models: Models })[] = [
  vdev("null", async () => (await import("@burstline/pmd-memory")).nullDriver),
  vdev("ring", async () => (await import("@burstline/pmd-memory")).ringDriver),
  vdev("af_packet", async () => (await import("@burstline/pmd-kernel")).afPacketDriver),
  vdev("af_xdp", async () => (await import("@burstline/pmd-kernel")).afXdpDriver),
  vdev("tap", async () => (await import("@burstline/pmd-kernel")).tapDriver),
  vdev("tun", async () => (await import("@burstline/pmd-kernel")).tunDriver),
  vdev("memif", async () => (await import("@burstline/pmd-memif")).memifDriver),
  {
    name: "net_virtio_user",
    aliases: ["virtio_user"],
    load: async () => (await import("@burstline/pmd-virtio")).virtioUserDriver,
  },
  vdev("vhost", async () => (await import("@burstline/pmd-virtio")).vhostDriver),
  vdev("failsafe", async () => (await import("@burstline/failsafe")).failsafeDriver),
  vdev("vdev_netvsc", async () => (await import("@burstline/failsafe")).vdevNetvscDriver),
  { ...vdev("bonding", async () => (await import("@burstline/pmd-bonding")).bondingDriver), aliases: ["eth_bond"] },
  vdev("pcap", async () => (await import("@burstline/pmd-pcap")).pcapDriver),
  // This comes before Intel's others, so that its cards do not load them.
  {
    vendor: INTEL,
    devices: [0x100e, 0x100f, 0x10d3],
    load: async () => [(await import("@burstline/pmd-e1000")).e1000Driver],
  },
  {
    vendor: INTEL,
    load: async () => {
      const { iceDriver, iavfDriver, iceDcfDriver } = await import("@burstline/pmd-ice");
      return [iceDriver, iavfDriver, iceDcfDriver];
    },
  },
  {
    vendor: RED_HAT,
    devices: [0x1000, 0x1041],
    load: async () => [(await import("@burstline/pmd-virtio")).virtioDriver],
  },
  { vendor: VMWARE, load: async () => [(await import("@burstline/pmd-vmxnet3")).vmxnet3Driver] },
  { vendor: SOLARFLARE, load: async () => [(await import("@burstline/pmd-sfc")).sfcDriver] },
  {
    models: {
      e810: async () => (await import("@burstline/model-e810")).e810Model,
      x2522: ef10("x2522"),
      sfn8522: ef10("sfn8522"),
      sfn7122: ef10("sfn7122"),
    },
  },
];
