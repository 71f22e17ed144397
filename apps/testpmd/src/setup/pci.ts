import type { EalOptions } from "@burstline/config";
import type { Ports } from "@burstline/ethdev";
import type { ef10Models } from "@burstline/model-ef10";
import { Emulator, type LazyPciDrivers, type Models, PciBus } from "@burstline/pci";

const INTEL = 0x8086;
const SOLARFLARE = 0x1924;

const DRIVERS: readonly LazyPciDrivers[] = [
  {
    vendor: INTEL,
    load: async () => {
      const { iceDriver, iavfDriver, iceDcfDriver } = await import("@burstline/pmd-ice");
      return [iceDriver, iavfDriver, iceDcfDriver];
    },
  },
  { vendor: SOLARFLARE, load: async () => [(await import("@burstline/pmd-sfc")).sfcDriver] },
];

const ef10 = (name: keyof typeof ef10Models) => async () => (await import("@burstline/model-ef10")).ef10Models[name];

const MODELS: Models = {
  e810: async () => (await import("@burstline/model-e810")).e810Model,
  x2522: ef10("x2522"),
  sfn8522: ef10("sfn8522"),
  sfn7122: ef10("sfn7122"),
};

export interface Pci {
  readonly bus: PciBus;
  readonly emulator: Emulator;
}

/** `--no-pci` hides the machine's own functions. Modelled cards are there only by request, so they stay. */
export async function startPci(eal: EalOptions, ports: Ports): Promise<Pci> {
  const emulator = await Emulator.start(eal.emulate, MODELS, ports);
  const options = {
    drivers: DRIVERS,
    cards: emulator.cards,
    host: !eal.noPci,
    firmwareDirectory: eal.firmwareDirectory,
  };
  return { emulator, bus: new PciBus(ports, options) };
}
