import { arena } from "@burstline/core";
import { MddEvent } from "../interrupts.ts";
import { MAX_FRAME, MAX_MSS, MAX_TSO_FRAME, MIN_MSS, MIN_TX_FRAME } from "../limits.ts";

/** Of the descriptor that programs a flow director filter. */
const FILTER_SIZE = 16;

export const NO_TAG = -1;
/** Intel's IIPT, and EIPT for the outer header of a tunnel. */
export const IpType = { NONE: 0, IPV6: 1, IPV4: 2, IPV4_WITH_CHECKSUM: 3 } as const;
/** Intel's L4T. */
export const Transport = { NONE: 0, TCP: 1, SCTP: 2, UDP: 3 } as const;

const MIN_IP_HEADER = [0, 40, 20, 20];
const MIN_TRANSPORT_HEADER = [0, 20, 12, 8];
const MIN_MAC_HEADER = 14;
const UDP_HEADER = 8;

const Command = { INSERT_TAG: 1 << 7, DUMMY: 1 << 8 } as const;
const ContextCommand = { TSO: 1 << 4, INSERT_OUTER_TAG: 1 << 6 } as const;
const UDP_TUNNEL = 1;
const OUTER_UDP_CHECKSUM = 1 << 23;

/** The packet that is being sent, with what its descriptors ask for. There is one, used again and again. */
export class Packet {
  readonly data = arena.allocate(MAX_TSO_FRAME, { purpose: "a modelled card's packet to send" });
  length = 0;
  /** It is the sample of a flow director filter, whose descriptor is in `filter`. */
  programs = false;
  readonly filter = new Int32Array(FILTER_SIZE / 4);
  /** It is not to be sent. */
  dummy = false;
  innerTag = NO_TAG;
  outerTag = NO_TAG;
  ipType = 0;
  transport = 0;
  outerIpType = 0;
  udpTunnel = false;
  outerUdpChecksum = false;
  segmented = false;
  mss = 0;

  // Where each header starts. Without a tunnel, the first three are the same.
  outerIpAt = 0;
  tunnelAt = 0;
  ipAt = 0;
  transportAt = 0;
  payloadAt = 0;

  private tunnel = 0;
  private payloadLength = 0;

  clear(): void {
    this.length = 0;
    this.programs = false;
    this.readContext(0, 0, 0, 0);
  }

  /** From a filter's descriptor, at a word of the arena. */
  readFilter(word: number): void {
    this.programs = true;
    this.filter.set(arena.i32.subarray(word, word + this.filter.length));
  }

  /** From the four words of a context descriptor. */
  readContext(tunnel: number, tag: number, low: number, high: number): void {
    this.tunnel = tunnel;
    this.outerIpType = tunnel & 0x3;
    this.udpTunnel = this.outerIpType !== IpType.NONE && ((tunnel >> 9) & 0x3) === UDP_TUNNEL;
    this.outerUdpChecksum = this.udpTunnel && (tunnel & OUTER_UDP_CHECKSUM) !== 0;
    this.outerTag = low & ContextCommand.INSERT_OUTER_TAG ? tag & 0xffff : NO_TAG;
    this.segmented = (low & ContextCommand.TSO) !== 0;
    this.payloadLength = (low >>> 30) | ((high & 0xffff) << 2);
    this.mss = high >>> 18;
  }

  /** From the last two words of the first data descriptor. */
  readCommand(low: number, high: number): void {
    this.dummy = (low & Command.DUMMY) !== 0;
    this.innerTag = low & Command.INSERT_TAG ? high >>> 16 : NO_TAG;
    this.ipType = (low >> 9) & 0x3;
    this.transport = (low >> 12) & 0x3;
    this.outerIpAt = 2 * ((low >> 16) & 0x7f);
    this.tunnelAt = this.outerIpAt + 4 * ((this.tunnel >> 2) & 0x7f);
    this.ipAt = this.tunnelAt + 2 * ((this.tunnel >> 12) & 0x7f);
    this.transportAt = this.ipAt + 4 * ((low >> 23) & 0x7f);
    this.payloadAt = this.transportAt + 4 * ((low >>> 30) | ((high & 0x3) << 2));
  }

  /** Zero if the card can send it. */
  mddEvent(queueHasTso: boolean): number {
    if (this.length < MIN_TX_FRAME) return MddEvent.FRAME_LENGTH;
    if (!this.headersFit()) return MddEvent.HEADER_LENGTHS;
    return this.segmented && !(queueHasTso && this.canBeSegmented()) ? MddEvent.TSO_PARAMETERS : 0;
  }

  private headersFit(): boolean {
    // A header in which nothing changes only has to be stepped over. So DPDK's testpmd gives all that precedes the inner
    // IP header as the tunnel's length, unless the packet needs an outer checksum or TSO.
    const editsInner = this.ipType === IpType.IPV4_WITH_CHECKSUM || this.transport !== Transport.NONE;
    const editsOuter = this.outerIpType === IpType.IPV4_WITH_CHECKSUM || this.outerUdpChecksum || this.segmented;
    return (!editsOuter || this.outerHeadersFit()) && (!editsInner || this.innerHeadersFit());
  }

  private outerHeadersFit(): boolean {
    return (
      this.outerIpAt >= MIN_MAC_HEADER &&
      this.tunnelAt - this.outerIpAt >= MIN_IP_HEADER[this.outerIpType] &&
      (!this.udpTunnel || this.ipAt - this.tunnelAt >= UDP_HEADER) &&
      this.ipAt <= this.length
    );
  }

  private innerHeadersFit(): boolean {
    return (
      this.ipAt >= MIN_MAC_HEADER &&
      this.transportAt - this.ipAt >= MIN_IP_HEADER[this.ipType] &&
      this.payloadAt - this.transportAt >= MIN_TRANSPORT_HEADER[this.transport] &&
      this.payloadAt <= this.length
    );
  }

  private canBeSegmented(): boolean {
    return (
      this.ipType !== IpType.NONE &&
      (this.transport === Transport.TCP || this.transport === Transport.UDP) &&
      this.mss >= MIN_MSS &&
      this.mss <= MAX_MSS &&
      this.payloadAt + Math.min(this.mss, this.payloadLength) <= MAX_FRAME &&
      this.payloadLength > 0 &&
      this.payloadLength === this.length - this.payloadAt
    );
  }
}
