// The state machines that IEEE 802.1AX-2008 gives each link, in 5.4.12 to 5.4.16. Times are in milliseconds.
import type { MacAddress } from "@burstline/config";
import type { Link } from "@burstline/ethdev";
import type { LacpConfig } from "./config.ts";
import { type Lacpdu, type LacpEnd, LacpState, type MarkerPdu, type Pdu } from "./pdu.ts";
import type { LacpMemberStatus } from "./status.ts";

const { ACTIVE, TIMEOUT, AGGREGATION, SYNCHRONIZATION, COLLECTING, DISTRIBUTING, DEFAULTED, EXPIRED } = LacpState;

/** What the links of one bond have in common. */
export interface Actor {
  readonly system: MacAddress;
  readonly config: LacpConfig;
}

type Selection = LacpMemberStatus["selection"];

const MUX_STATES = {
  detached: 0,
  waiting: 0,
  attached: SYNCHRONIZATION,
  collecting: SYNCHRONIZATION | COLLECTING,
  distributing: SYNCHRONIZATION | COLLECTING | DISTRIBUTING,
} as const;

type Mux = keyof typeof MUX_STATES;

const PRIORITIES = { systemPriority: 0xffff, portPriority: 0xff } as const;
const NOBODY = { ...PRIORITIES, system: "00:00:00:00:00:00" as MacAddress, key: 1, portNumber: 0 } as const;

/** With two LACPDUs a second, this keeps a link under the ten frames a second that slow protocols may send. */
const MARKERS_PER_PERIOD = 10;

/** By Mbit/s, the keys that DPDK has. It gives all other speeds the same key, and so aggregates 25 with 100 Gbit/s. */
const SPEED_KEYS: Partial<Record<number, number>> = { 0: 0, 10: 2, 100: 4, 1000: 8, 10000: 16, 20000: 17, 40000: 18 };
const FIRST_OTHER_KEY = 32;

function keyOf({ speed, fullDuplex }: Link): number {
  const speedKey = SPEED_KEYS[speed] ?? FIRST_OTHER_KEY + Math.round(speed / 100);
  return ((speedKey << 1) | Number(fullDuplex)) & 0xffff;
}

/** Whether two descriptions are of the same port, and agree on these bits of its state. */
const agree = (one: LacpEnd, other: LacpEnd, bits: number): boolean =>
  one.system === other.system &&
  one.systemPriority === other.systemPriority &&
  one.key === other.key &&
  one.portNumber === other.portNumber &&
  one.portPriority === other.portPriority &&
  ((one.state ^ other.state) & bits) === 0;

/** Our end of one link. It does no I/O and reads no clock. */
export class LacpLink {
  readonly portNumber: number;
  /** In Mbit/s. */
  speed = 0;
  /** The selection logic sets these two. */
  selected: Selection = "UNSELECTED";
  /** The partner has kept this link waiting for too long, and has not been in step on it since. */
  refused = false;
  isWithdrawn = false;
  private readonly bond: Actor;
  private key = 0;
  private receiveState: "disabled" | "expired" | "defaulted" | "current" = "disabled";
  private heard: LacpEnd | undefined;
  private currentUntil = 0;
  private mux: Mux = "detached";
  private muxSince = 0;
  private needsToTransmit = false;
  private lastSent: { readonly at: number; readonly actor: LacpEnd } | undefined;
  private markers = { since: Number.NEGATIVE_INFINITY, answered: 0 };
  private responses: MarkerPdu[] = [];

  constructor(bond: Actor, portNumber: number) {
    this.bond = bond;
    this.portNumber = portNumber;
  }

  get actor(): LacpEnd {
    const { system, config } = this.bond;
    const state =
      (config.active ? ACTIVE : 0) |
      (config.rate === "fast" ? TIMEOUT : 0) |
      AGGREGATION |
      MUX_STATES[this.mux] |
      (this.heard ? 0 : DEFAULTED) |
      (this.receiveState === "expired" ? EXPIRED : 0);
    return { ...PRIORITIES, system, key: this.key, portNumber: this.portNumber, state };
  }

  /** Its SYNCHRONIZATION counts only if it also knows who we are. */
  get partner(): LacpEnd {
    return this.heard ?? { ...NOBODY, state: this.bond.config.active ? ACTIVE : 0 };
  }

  get hasPartner(): boolean {
    return this.heard !== undefined && !this.isLoopedBack;
  }

  get isLoopedBack(): boolean {
    return this.heard?.system === this.bond.system;
  }

  /** The partner's last LACPDU has not timed out. */
  get isCurrent(): boolean {
    return this.receiveState === "current";
  }

  get isEnabled(): boolean {
    return this.receiveState !== "disabled";
  }

  get partnerIsInSync(): boolean {
    return (this.partner.state & SYNCHRONIZATION) !== 0;
  }

  get isAttached(): boolean {
    return MUX_STATES[this.mux] !== 0;
  }

  get isCollecting(): boolean {
    return (MUX_STATES[this.mux] & COLLECTING) !== 0;
  }

  get isDistributing(): boolean {
    return this.mux === "distributing";
  }

  /** For how long it has been ready, and its partner not. */
  unansweredFor(now: number): number {
    return this.mux === "attached" ? now - this.muxSince : 0;
  }

  /** LACP runs only on a link that is up and full duplex. */
  setLink(link: Link, now: number): void {
    const enabled = link.up && link.fullDuplex;
    const key = keyOf(link);
    this.speed = link.speed;
    if (key !== this.key) this.unselect(now);
    this.key = key;
    if (enabled === this.isEnabled) return;
    this.forgetPartner(now);
    this.responses = [];
    if (enabled) this.expire(now);
    else this.receiveState = "disabled";
  }

  receive(pdu: Pdu, now: number): void {
    if (!this.isEnabled) return;
    if (pdu.kind === "lacp") this.record(pdu, now);
    else if (pdu.kind === "marker") this.answer(pdu, now);
  }

  /** The receive machine's timer. */
  age(now: number): void {
    if (now < this.currentUntil) return;
    if (this.receiveState === "current") this.expire(now);
    else if (this.receiveState === "expired") {
      this.forgetPartner(now);
      this.receiveState = "defaulted";
    }
  }

  /** The mux machine, with independent control of collection and distribution. */
  runMux(now: number): void {
    for (let next = this.nextMux(now); next !== this.mux; next = this.nextMux(now)) this.enter(next, now);
  }

  /** The periodic and transmit machines: what is to be sent now. */
  transmit(now: number): Pdu[] {
    const responses = this.responses.splice(0);
    if (!this.isDue(now)) return responses;
    const { actor, partner } = this;
    this.needsToTransmit = false;
    this.lastSent = { at: now, actor };
    return [{ kind: "lacp", actor, partner }, ...responses];
  }

  /** Leaves the aggregator for good, and says so at once: the partner would otherwise send on it until its timeout. */
  withdraw(now: number): void {
    this.isWithdrawn = true;
    this.unselect(now);
    if (this.hasPartner) this.lastSent = undefined;
  }

  unselect(now: number): void {
    this.selected = "UNSELECTED";
    this.refused = false;
    this.enter("detached", now);
  }

  private record({ actor: sender, partner: itsView }: Lacpdu, now: number): void {
    const { config } = this.bond;
    if (!agree(sender, this.partner, AGGREGATION)) this.unselect(now);
    if (!agree(itsView, this.actor, ACTIVE | TIMEOUT | SYNCHRONIZATION | AGGREGATION)) this.needsToTransmit = true;
    const isMatched = agree(itsView, this.actor, AGGREGATION) || (sender.state & AGGREGATION) === 0;
    const isMaintained = (sender.state & ACTIVE) !== 0 || (config.active && (itsView.state & ACTIVE) !== 0);
    this.heard = isMatched && isMaintained ? sender : { ...sender, state: sender.state & ~SYNCHRONIZATION };
    this.receiveState = "current";
    this.currentUntil = now + (config.rate === "fast" ? config.shortTimeoutMs : config.longTimeoutMs);
  }

  private expire(now: number): void {
    this.heard &&= { ...this.heard, state: (this.heard.state & ~SYNCHRONIZATION) | TIMEOUT };
    this.receiveState = "expired";
    this.currentUntil = now + this.bond.config.shortTimeoutMs;
  }

  private forgetPartner(now: number): void {
    this.heard = undefined;
    this.unselect(now);
  }

  private answer(marker: MarkerPdu, now: number): void {
    if (now - this.markers.since >= this.bond.config.rxMarkerPeriodMs) this.markers = { since: now, answered: 0 };
    if (this.markers.answered++ < MARKERS_PER_PERIOD) this.responses.push({ ...marker, kind: "marker-response" });
  }

  private nextMux(now: number): Mux {
    const { mux, selected } = this;
    if (selected === "UNSELECTED") return "detached";
    if (mux === "detached") return "waiting";
    if (selected === "STANDBY") return mux === "waiting" ? mux : "detached";
    if (mux === "waiting" && now - this.muxSince < this.bond.config.aggregateWaitTimeoutMs) return mux;
    if (!this.partnerIsInSync) return "attached";
    return this.partner.state & COLLECTING ? "distributing" : "collecting";
  }

  private enter(mux: Mux, now: number): void {
    this.mux = mux;
    this.muxSince = now;
  }

  private isDue(now: number): boolean {
    const { actor, partner, lastSent } = this;
    const { config } = this.bond;
    if (!this.isEnabled || ((actor.state | partner.state) & ACTIVE) === 0) return false;
    if (!lastSent) return true;
    const silence = now - lastSent.at;
    if (silence < config.txPeriodMs) return false;
    if (this.needsToTransmit || !agree(actor, lastSent.actor, ~0)) return true;
    // A passive partner that comes later hears of us within a second, and a lost LACPDU does not cost half a minute.
    const isSettled = this.isDistributing && (partner.state & DISTRIBUTING) !== 0;
    return silence >= (isSettled && !(partner.state & TIMEOUT) ? config.slowPeriodicMs : config.fastPeriodicMs);
  }
}
