import { expressLink } from "../../card/config-space.ts";
import { log } from "../../card/hardware.ts";
import { readSpeeds } from "../../card/phy.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";

/** What a lane of each generation carries once its line code is taken off, in Mbit/s. */
const LANE_RATES = [2000, 4000, 7877, 15_754, 31_508, 60_500];
/** However many ports it has, a card moves no more than this or the speed of one port. */
const CARD_RATE = 100_000;

/** The manual's words, which administrators search their logs for. */
const WARNING =
  "PCI-Express bandwidth available for this device may be insufficient for optimal performance. " +
  "Please move the device to a different PCI-e link with more lanes and/or higher transfer rate.";

class Slot implements Feature {
  private readonly host: FeatureHost;
  private checked = false;

  constructor(host: FeatureHost) {
    this.host = host;
  }

  async restore(): Promise<void> {
    const { admin, device, name } = this.host;
    const link = expressLink(admin.hardware.pci);
    if (this.checked || !link) return;
    this.checked = true;
    const fastest = Math.max(0, ...(await readSpeeds(admin, "card")));
    const needed = Math.max(fastest, Math.min(fastest * device.card.info.functions, CARD_RATE));
    const rate = link.lanes * (LANE_RATES[link.generation - 1] ?? Number.POSITIVE_INFINITY);
    if (rate >= needed) return;
    const has = `PCIe ${link.generation}.0 x${link.lanes} carries ${Math.round(rate / 1000)} Gbps`;
    log.warning(`${name}: ${has}, and the card can use ${needed / 1000}`);
    log.warning(`${name}: ${WARNING}`);
  }
}

export const slot = defineFeature({ basic: true, create: (host) => new Slot(host) });
