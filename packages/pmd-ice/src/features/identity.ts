import { sysctlsOn } from "@burstline/config";
import { withLock } from "../card/resources.ts";
import { readPreservedField } from "../card/shadow-ram.ts";
import { activePackage } from "../ddp/download.ts";
import { defineFeature, type Feature, type FeatureHost } from "./feature.ts";

const PBA_BLOCK = 0x16;

class Identity implements Feature {
  readonly host: FeatureHost;
  /** Not every adapter has one. */
  pbaNumber: string | undefined;

  constructor(host: FeatureHost) {
    this.host = host;
  }

  /** See `ice_read_pba_string`. */
  async restore(): Promise<void> {
    const { admin } = this.host;
    const block = await withLock(admin, "NVM", () => readPreservedField(admin, PBA_BLOCK));
    if (!block || block.length < 4) return;
    // Its own length in words, and then two characters to a word, the first in the upper half.
    const [text] = Buffer.from(block.subarray(2, 2 * block.readUInt16LE(0)))
      .swap16()
      .toString("latin1")
      .split("\0");
    this.pbaNumber = text.replace(/[^ -~]/g, "?") || undefined;
  }
}

const sysctl = sysctlsOn<Identity>();

export const identity = defineFeature({
  basic: true,
  create: (host) => new Identity(host),
  sysctls: {
    "%location": sysctl({
      help: "The PCI address, which is also the name of its port",
      get: ({ host }) => host.admin.hardware.pci.address,
    }),
    fw_version: sysctl({
      help: "The versions of the firmware, of its interface and of the NVM, and the NVM image's track id",
      get({ host }) {
        const { firmware, api, nvm, track } = host.device.card.versions;
        return `fw ${firmware} api ${api} nvm ${nvm} etid ${track}`;
      },
    }),
    ddp_version: sysctl({
      help: "The DDP package that the card is running",
      async get({ host }) {
        const active = host.device.card.ddp && (await activePackage(host.admin));
        return active ? `${active.name} version ${active.version.join(".")}` : "None (Safe Mode)";
      },
    }),
    pba_number: sysctl({
      help: "The Product Board Assembly number, if the adapter has one",
      exists: ({ pbaNumber }) => pbaNumber !== undefined,
      get: ({ pbaNumber = "" }) => pbaNumber,
    }),
  },
});
