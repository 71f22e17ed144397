import { Ports } from "@burstline/ethdev";
import { e810Model } from "@burstline/model-e810";
import { Emulator, PciBus } from "@burstline/pci";
import { iceDriver } from "@burstline/pmd-ice";
import { onTestFinished } from "vitest";
import { startPort } from "./rig.js";

/** A card's sysctls, by their names under its own prefix. */
export const access = ({ sysctls }, unit = 0) => ({
  get: (name) => sysctls.read(`dev.ice.${unit}.${name}`),
  async set(values) {
    for (const [name, value] of Object.entries(values)) await sysctls.write(`dev.ice.${unit}.${name}`, String(value));
  },
});

/** Two started cards on one cable. */
export async function pair(config) {
  const ports = new Ports();
  const definitions = ["18:00.0,model=e810,wire(19:00.0)", "19:00.0,model=e810"];
  const emulator = await Emulator.start(definitions, { e810: async () => e810Model }, ports);
  onTestFinished(() => ports.close().then(() => emulator.close()));
  const bus = new PciBus(ports, { drivers: [iceDriver], cards: emulator.cards });
  const ends = [];
  for (const [unit, card] of emulator.cards.entries()) {
    const rig = { inject() {}, collect: async () => [] };
    const end = await startPort(rig, await ports.attach(card.address), { config, settings: { promiscuous: true } });
    ends.push({ ...end, ...access(bus, unit), card });
  }
  return ends;
}
