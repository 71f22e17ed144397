import type { Wire } from "@burstline/emulator";
import { Fec, negotiate } from "@burstline/model-kit";
import type { Board } from "../boards.ts";
import { Ability, abilitiesOf, fromPage, pauseIn, toPage } from "./abilities.ts";

/** A payload of 1,500 bytes, as drivers round it up. */
const DEFAULT_PDU = 1544;

/** What SET_LINK sets. */
export interface PhySettings {
  readonly abilities: number;
  readonly off: boolean;
  /** One of GET_LOOPBACK_MODES's, where zero is none. */
  readonly loopbackMode: number;
  readonly loopbackSpeed: number;
}

/** The MAC and the PHY. */
export class Port {
  readonly permanentAddress: Buffer;
  readonly address: Buffer;
  /** The longest frame that it takes, with its CRC. */
  maxFrame = DEFAULT_PDU;
  /** It throws away what it is given to send. */
  draining = false;
  /** The rest is for reading. */
  phy: PhySettings;
  hasModule = true;
  loopback = false;
  linkUp = false;
  /** In Mb/s, and zero without a link. */
  speed = 0;
  fec: number = Fec.NONE;
  /** The `Pause` bits that are in force. */
  pause = 0;
  partnerAbilities = 0;
  private readonly wire: Wire;
  private readonly defaults: PhySettings;
  private readonly onChange: () => void;
  private forcedPause: number | undefined;
  private page = 0;
  private heard = 0;

  constructor(board: Board, wire: Wire, address: Uint8Array, onChange: () => void) {
    this.wire = wire;
    this.permanentAddress = Buffer.from(address);
    this.address = Buffer.from(address);
    const abilities = abilitiesOf(board) & ~Ability.ASYMMETRIC_PAUSE;
    this.defaults = { abilities, off: false, loopbackMode: 0, loopbackSpeed: 0 };
    this.phy = this.defaults;
    this.onChange = onChange;
  }

  reset(): void {
    this.permanentAddress.copy(this.address);
    this.maxFrame = DEFAULT_PDU;
    this.draining = false;
    this.forcedPause = undefined;
    this.configure(this.defaults);
  }

  configure(phy: PhySettings): void {
    this.phy = phy;
    this.loopback = phy.loopbackMode !== 0;
    this.page = phy.off || !this.hasModule || this.loopback ? 0 : toPage(phy.abilities);
    this.wire.advertise(this.page);
    this.settle();
  }

  setModule(present: boolean): void {
    this.hasModule = present;
    this.configure(this.phy);
  }

  /** Undefined leaves it to the negotiation. */
  forcePause(pause: number | undefined): void {
    this.forcedPause = pause;
    this.settle();
  }

  /** Follows the far end. */
  poll(): void {
    if (this.partner !== this.heard) this.settle();
  }

  private get partner(): number {
    return this.wire.linkUp ? this.wire.partner : 0;
  }

  private settle(): void {
    const { abilities, loopbackSpeed } = this.phy;
    this.heard = this.partner;
    const asked = pauseIn(abilities);
    const link = this.loopback
      ? { speed: loopbackSpeed, fec: Fec.NONE, pause: asked }
      : negotiate(this.page, this.heard);
    const { speed = 0, fec = Fec.NONE } = link ?? {};
    const pause = link ? (this.forcedPause ?? (abilities & Ability.NEGOTIATION ? link.pause : asked)) : 0;
    const changed = speed !== this.speed || pause !== this.pause;
    this.linkUp = speed !== 0;
    this.speed = speed;
    this.fec = fec;
    this.pause = pause;
    this.partnerAbilities = this.page === 0 ? 0 : fromPage(this.heard);
    if (changed) this.onChange();
  }
}
