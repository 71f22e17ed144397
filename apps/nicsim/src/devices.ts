import type { Models } from "@burstline/emulator";
import type { LazyDriver } from "@burstline/ethdev";
import type { ef10Models } from "@burstline/model-ef10";

const ef10 = (name: keyof typeof ef10Models) => async () => (await import("@burstline/model-ef10")).ef10Models[name];

export const MODELS: Models = {
  e810: async () => (await import("@burstline/model-e810")).e810Model,
  x2522: ef10("x2522"),
  sfn8522: ef10("sfn8522"),
  sfn7122: ef10("sfn7122"),
};

function wire(name: string, load: LazyDriver["load"]): LazyDriver {
  return { name: `net_${name}`, aliases: [`eth_${name}`], load };
}

export const WIRE_DRIVERS: readonly LazyDriver[] = [
  wire("null", async () => (await import("@burstline/pmd-memory")).nullDriver),
  wire("ring", async () => (await import("@burstline/pmd-memory")).ringDriver),
  wire("pcap", async () => (await import("@burstline/pmd-pcap")).pcapDriver),
  wire("af_packet", async () => (await import("@burstline/pmd-kernel")).afPacketDriver),
  wire("af_xdp", async () => (await import("@burstline/pmd-kernel")).afXdpDriver),
  wire("tap", async () => (await import("@burstline/pmd-kernel")).tapDriver),
  wire("memif", async () => (await import("@burstline/pmd-memif")).memifDriver),
];
