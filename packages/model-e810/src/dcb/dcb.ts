import { EtherType } from "@burstline/core";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";
import { Algorithm, CLASSES, type DcbSettings, DEFAULT_DCB } from "../lldp/dcbx.ts";

export const PRIORITIES = 8;
export const CODE_POINTS = 64;

/** From here up, no two siblings have one rank. */
export const FIRST_STRICT_RANK = 2;

/** A priority for each code point, by the version of IP. */
export interface DscpTables {
  readonly ipv4: Uint8Array;
  readonly ipv6: Uint8Array;
}

const NO_DSCP: DscpTables = { ipv4: new Uint8Array(CODE_POINTS), ipv6: new Uint8Array(CODE_POINTS) };

/** The port's Data Center Bridging settings, from the driver or the LLDP agent, and the tables that follow from them. */
export class Dcb {
  settings: DcbSettings = DEFAULT_DCB;
  /** L3 QoS: a frame's priority comes from its DSCP, and each priority is the class of its number. */
  byDscp = false;
  /** By priority. */
  readonly classOf = new Uint8Array(PRIORITIES);
  /** A bit for each class that some frame can have, and for class 0. */
  classes = 1;
  /** A bit for each priority that has PFC. */
  pfc = 0;
  /** By class. One of a higher rank sends first, and those of one rank share by weight. */
  readonly ranks = new Uint8Array(CLASSES);
  readonly weights = new Uint8Array(CLASSES);
  private dscp = NO_DSCP;

  constructor() {
    this.reset();
  }

  reset(): void {
    this.setMode(false);
  }

  /** The settings of one mode mean nothing in the other. */
  setMode(byDscp: boolean): void {
    this.byDscp = byDscp;
    this.configure(DEFAULT_DCB);
  }

  configure(settings: DcbSettings, dscp = NO_DSCP): void {
    const { shares, algorithms, classOf } = settings;
    this.settings = settings;
    this.dscp = dscp;
    this.pfc = settings.pfc;
    for (let priority = 0; priority < PRIORITIES; priority++) {
      const wanted = this.byDscp ? priority : classOf[priority];
      this.classOf[priority] = wanted < CLASSES ? wanted : 0;
    }
    const used = this.byDscp ? [...dscp.ipv4, ...dscp.ipv6] : [...this.classOf];
    this.classes = used.reduce((bits, each) => bits | (1 << each), 1);
    for (let each = 0; each < CLASSES; each++) {
      // A class that shares, but has no share, gets what the others leave.
      this.ranks[each] = algorithms[each] === Algorithm.STRICT ? FIRST_STRICT_RANK + each : Math.min(shares[each], 1);
      this.weights[each] = Math.max(shares[each], 1);
    }
  }

  priorityOf(frame: Frame): number {
    if (!this.byDscp) {
      const tag = frame.word(Protocol.FIRST_TAG, 2);
      return tag === ABSENT ? 0 : tag >> 13;
    }
    const start = frame.word(Protocol.ETHER_TYPE, 2);
    if (frame.etherType === EtherType.IPV4) return this.dscp.ipv4[(start >> 2) % CODE_POINTS];
    return frame.etherType === EtherType.IPV6 ? this.dscp.ipv6[(start >> 6) % CODE_POINTS] : 0;
  }

  /** A bit for each priority of a class that has PFC. */
  losslessIn(trafficClass: number): number {
    let bits = 0;
    for (let priority = 0; priority < PRIORITIES; priority++)
      if (this.classOf[priority] === trafficClass) bits |= 1 << priority;
    return bits & this.pfc;
  }
}
