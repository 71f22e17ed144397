import type { LazyDriver } from "@burstline/ethdev";
import type { ef10Models } from "@burstline/model-ef10";
import type { LazyPciDrivers, Models } from "@burstline/pci";

const INTEL = 0x8086;
const SOLARFLARE = 0x1924;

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
  vdev("failsafe", async () => (await import("@burstline/failsafe")).failsafeDriver),
  vdev("vdev_netvsc", async () => (await import("@burstline/failsafe")).vdevNetvscDriver),
  vdev("pcap", async () => (await import("@burstline/pmd-pcap")).pcapDriver),
  {
    vendor: INTEL,
    load: async () => {
      const { iceDriver, iavfDriver, iceDcfDriver } = await import("@burstline/pmd-ice");
      return [iceDriver, iavfDriver, iceDcfDriver];
    },
  },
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
