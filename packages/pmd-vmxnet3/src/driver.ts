import { defineArgs } from "@burstline/config";
import { definePciDriver } from "@burstline/pci";
import { Card } from "./card.ts";
import { Vmxnet3Device } from "./device.ts";
import { VMXNET3_ID } from "./layout.ts";

/** VMware's paravirtual card, which QEMU has too. */
export const vmxnet3Driver = definePciDriver({
  name: "net_vmxnet3",
  args: defineArgs({}),
  addsDmaOffset: true,
  matches: ({ vendor, device }) => vendor === VMXNET3_ID.vendor && device === VMXNET3_ID.device,
  async probe({ pci, events }) {
    const card = new Card(pci);
    try {
      card.chooseRevision();
      card.reset();
      const device = new Vmxnet3Device(card, events);
      await device.open();
      return device;
    } catch (error) {
      card.destroy();
      throw error;
    }
  },
});
