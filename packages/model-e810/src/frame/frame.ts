import { arena } from "@burstline/core";
import { PacketFlag, Ptype } from "@burstline/ice-registers";
import { CRC_LENGTH, IpPacket } from "@burstline/model-kit";
import { MAX_TAGGED_FRAME } from "../limits.ts";
import { GtpLink, Protocol, Tunnel } from "./protocols.ts";
import { NO_ACTION } from "./switch-action.ts";

const { view } = arena;

export const ABSENT = -1;
export const NO_FLOW_ID = -1;
const PROTOCOL_IDS = 256;
const FLAG_WORDS = 3;
const RECEIVED = (1 << PacketFlag.FROM_NETWORK) | (1 << PacketFlag.RX);

/** The frame that is being received, with all that the card has learnt of it. There is one, used again and again. */
export class Frame {
  data: number;
  length = 0;
  addressHigh = 0;
  addressLow = 0;
  cast = 0;
  /** The id in the first tag, or zero. */
  vlan = 0;
  /** The VLAN mode that it is parsed in. */
  doubleVlan = false;
  etherType = 0;
  packetType: number = Ptype.ETHERNET;
  tunnel: number = Tunnel.NONE;
  gtpLink: number = GtpLink.NONE;
  /** The innermost one. */
  readonly ip = new IpPacket();
  outerIpEnd = 0;
  /** Either of its IP headers is `routed`. */
  routed = false;

  checksumsChecked = false;
  badIpChecksum = false;
  badTransportChecksum = false;
  badOuterIpChecksum = false;
  badOuterUdpChecksum = false;
  /** That of the switch rule, of a custom recipe, that it has matched. */
  action = NO_ACTION;
  flowId = NO_FLOW_ID;
  hashed = false;
  hash = 0;
  /** Stripped tags, or ABSENT. */
  outerTag = ABSENT;
  innerTag = ABSENT;

  private readonly offsets = new Int16Array(PROTOCOL_IDS).fill(ABSENT);
  private readonly found = new Uint8Array(PROTOCOL_IDS);
  private foundCount = 0;
  private readonly flags = new Uint16Array(FLAG_WORDS);

  constructor(data = arena.allocate(MAX_TAGGED_FRAME + CRC_LENGTH, { purpose: "a modelled card's received frame" })) {
    this.data = data;
  }

  /** Where a protocol's header starts, or ABSENT. */
  offsetOf(protocol: number): number {
    return this.offsets[protocol];
  }

  mark(protocol: number, offset: number): void {
    if (this.offsets[protocol] === ABSENT) this.found[this.foundCount++] = protocol;
    this.offsets[protocol] = offset;
  }

  /** Sets one of the parser's flags, or several from that one on. */
  raise(flag: number, bits = 1): void {
    this.flags[flag >> 4] |= bits << (flag & 15);
  }

  /** It comes from a function, and not from the wire. */
  markSent(): void {
    this.flags[0] &= ~RECEIVED;
  }

  forgetHeaders(): void {
    this.flags[0] = RECEIVED;
    this.flags[1] = this.flags[2] = 0;
    this.tunnel = Tunnel.NONE;
    this.gtpLink = GtpLink.NONE;
    this.action = NO_ACTION;
    while (this.foundCount > 0) this.offsets[this.found[--this.foundCount]] = ABSENT;
  }

  /** Sixteen bits of a header, or ABSENT. */
  word(protocol: number, offset: number): number {
    if (protocol === Protocol.METADATA) {
      const word = (offset - PacketFlag.OFFSET) >> 1;
      return word >= 0 && word < FLAG_WORDS ? this.flags[word] : ABSENT;
    }
    const start = this.offsets[protocol];
    return start === ABSENT || start + offset + 2 > this.length ? ABSENT : view.getUint16(this.data + start + offset);
  }
}
