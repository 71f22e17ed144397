import type { Wire } from "@burstline/pci";
import { MAX_FRAME } from "./limits.ts";

export const PHY_ENABLE_LINK = 1 << 3;
export const PHY_TYPE_100GBASE_CR4 = 1n << 51n;

/** The MAC and the PHY. They outlast every reset but a global one. */
export class Port {
  readonly permanentAddress: Buffer;
  /** A frame that is sent to this address is an MDD event. */
  readonly address: Buffer;
  maxFrame = MAX_FRAME;
  phyCapabilities = PHY_ENABLE_LINK;
  fecOptions = 0;
  loopback = false;
  private readonly wire: Wire;

  constructor(wire: Wire, address: Uint8Array) {
    this.wire = wire;
    this.permanentAddress = Buffer.from(address);
    this.address = Buffer.from(address);
  }

  get linkUp(): boolean {
    return this.loopback || ((this.phyCapabilities & PHY_ENABLE_LINK) !== 0 && this.wire.linkUp);
  }
}
