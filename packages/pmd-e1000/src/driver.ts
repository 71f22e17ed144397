import { defineArgs } from "@burstline/config";
import { definePciDriver } from "@burstline/pci";
import { Card } from "./card.ts";
import { E1000Device } from "./device.ts";
import { initialize, readPermanentAddress } from "./init.ts";
import { CONTROLLERS, INTEL } from "./registers.ts";

/** Intel's 82540EM, 82545EM and 82574L. The first is QEMU's e1000, and the last its e1000e. */
export const e1000Driver = definePciDriver({
  name: "net_e1000_em",
  args: defineArgs({}),
  addsDmaOffset: true,
  matches: ({ vendor, device }) => vendor === INTEL && CONTROLLERS.has(device),
  async probe({ pci, events }) {
    const card = new Card(pci);
    await initialize(card);
    const device = new E1000Device(card, await readPermanentAddress(card), events);
    await device.open();
    return device;
  },
});
