import { Register, SOLARFLARE_VENDOR_ID } from "@burstline/ef10-registers";
import { definePciDriver } from "@burstline/pci";
import { Registers } from "@burstline/pci/kit";
import { type SfcArgs, sfcArgs } from "./arguments.ts";
import type { Card } from "./card/card.ts";
import { type Family, familyOf } from "./card/families.ts";
import { ManagementEvents } from "./card/management-events.ts";
import { SfcDevice } from "./device.ts";
import { initialize } from "./init.ts";
import { driverLog, PortLogs } from "./logs.ts";
import { Mcdi } from "./mcdi/mcdi.ts";
import { readMatchSupport } from "./steering/match.ts";

function reportVariant({ mcdi, info }: Card, wanted: SfcArgs["fw_variant"]): void {
  if (wanted !== "dont-care" && wanted !== info.variant)
    mcdi.logs.warning(
      `fw_variant=${wanted} has no effect: the card must have that firmware, the function must be privileged, and sfboot must say auto`,
    );
  mcdi.logs.notice(`running FW variant is ${info.variant ?? "unknown"}`);
}

/** Solarflare's SFN7xxx, SFN8xxx and X2xxx. */
export const sfcDriver = definePciDriver({
  name: "net_sfc_efx",
  args: sfcArgs,
  addsDmaOffset: true,
  matches: ({ vendor, device }) => vendor === SOLARFLARE_VENDOR_ID && familyOf(device) !== undefined,
  async probe({ pci, args, events }) {
    const family = familyOf(pci.identity.device) as Family;
    driverLog.info(`net_sfc_efx takes ${pci.address}, an ${family.name} card`);
    const mcdi = new Mcdi(new Registers(pci, Register.BIU_HW_REV_ID, family.bar), new PortLogs(pci.address, args));
    let management: ManagementEvents | undefined;
    let device: SfcDevice;
    try {
      management = new ManagementEvents(pci);
      const controller = { mcdi, events: management, family };
      const firmwareConfig = { variant: args.fw_variant, tunnelPorts: [], txChecksums: true };
      const card = await initialize(controller, firmwareConfig);
      reportVariant(card, args.fw_variant);
      device = new SfcDevice({
        controller,
        card,
        supports: await readMatchSupport(card),
        firmwareConfig,
        args,
        events,
      });
    } catch (error) {
      // The card must not write to these once their memory is free.
      await pci.reset().finally(() => {
        management?.destroy();
        mcdi.destroy();
      });
      throw error;
    }
    await device.open().catch((error) => device.close().finally(() => Promise.reject(error)));
    return device;
  },
});
