import type { Wire } from "@burstline/emulator";
import { Fec, negotiate, Pause, pageOf } from "@burstline/model-kit";
import { MAX_FRAME } from "../limits.ts";
import type { Faults } from "./faults.ts";
import { ALL_TYPES, MEDIA, type Medium, speedsOf } from "./media.ts";

export const PHY_ENABLE_LINK = 1 << 3;
const PHY_AUTO_FEC = 1 << 7;
/** Each mode's bits, for having it and for requesting it. */
const FecOption = { BASE_R: 0x8b, RS: 0x54, NONE_IN_AUTO: 0x20 } as const;
/** The bits of Set Event Mask. */
export const LinkEvent = { UP_DOWN: 1 << 1, MEDIA: 1 << 2, TEMPERATURE: 1 << 4, QUALIFICATION: 1 << 8 } as const;

const EVERYTHING = -1;

export interface PhyConfiguration {
  readonly types: bigint;
  readonly capabilities: number;
  readonly fecOptions: number;
}

export const DEFAULT_PHY: PhyConfiguration = {
  types: ALL_TYPES,
  capabilities: PHY_ENABLE_LINK | PHY_AUTO_FEC,
  fecOptions: FecOption.BASE_R | FecOption.RS,
};

function fecModes({ capabilities, fecOptions }: PhyConfiguration): number {
  const modes = (fecOptions & FecOption.BASE_R ? Fec.BASE_R : 0) | (fecOptions & FecOption.RS ? Fec.RS : 0);
  const allowsNone = modes === 0 || (capabilities & PHY_AUTO_FEC && fecOptions & FecOption.NONE_IN_AUTO);
  return allowsNone ? modes | Fec.NONE : modes;
}

/** The MAC and the PHY. They outlast every reset but a global one. */
export class Port {
  readonly permanentAddress: Buffer;
  /** A frame that is sent to this address is an MDD event. */
  readonly address: Buffer;
  readonly faults: Faults;
  maxFrame = MAX_FRAME;
  /** These three are for reading: `configure` and `setLoopback` change them. */
  phy = DEFAULT_PHY;
  pauseAsked = 0;
  loopback = false;
  /** The rest is what has been agreed with the partner. */
  linkUp = false;
  medium: Medium | undefined;
  /** In Mb/s, and zero without a link. */
  speed = 0;
  fec: number = Fec.NONE;
  pause = 0;
  /** The `LinkEvent`s that the firmware has yet to see. */
  events = 0;
  private readonly wire: Wire;
  private page = 0;
  private heard = 0;

  constructor(wire: Wire, address: Uint8Array, faults: Faults) {
    this.wire = wire;
    this.faults = faults;
    this.permanentAddress = Buffer.from(address);
    this.address = Buffer.from(address);
    this.restart();
  }

  configure(phy: PhyConfiguration): void {
    this.phy = phy;
    this.pauseAsked = phy.capabilities & (Pause.TX | Pause.RX);
    this.restart();
  }

  setLoopback(on: boolean): void {
    this.loopback = on;
    this.restart();
  }

  /** After any change on this side. */
  restart(): void {
    const { phy } = this;
    const silent = !(phy.capabilities & PHY_ENABLE_LINK) || this.faults.stopLink;
    const abilities = { speeds: speedsOf(phy.types), fec: fecModes(phy), pause: this.pauseAsked };
    this.page = silent && !this.loopback ? 0 : pageOf(abilities);
    this.wire.advertise(silent ? 0 : this.page);
    this.settle(this.partner);
  }

  /** Follows the far end. */
  poll(): void {
    const { partner } = this;
    if (partner !== this.heard) this.settle(partner);
  }

  private get partner(): number {
    if (this.loopback) return EVERYTHING;
    return this.wire.linkUp ? this.wire.partner : 0;
  }

  private settle(partner: number): void {
    const { speed = 0, fec = Fec.NONE, pause = 0 } = negotiate(this.page, partner) ?? {};
    const medium = MEDIA.find((each) => each.speed === speed);
    if (medium !== this.medium || fec !== this.fec || pause !== this.pause) this.events |= LinkEvent.UP_DOWN;
    this.heard = partner;
    this.medium = medium;
    this.linkUp = medium !== undefined;
    this.speed = speed;
    this.fec = fec;
    this.pause = pause;
  }
}
