// What the card's parser finds in a frame, on its way in or out.
import { arena, EtherType, IpProtocol, tcp, udp } from "@burstline/core";
import {
  ETHERNET_HEADER,
  Extension,
  FIRST_TYPE,
  greLength,
  IpPacket,
  isNvgre,
  isTag,
  TAG_LENGTH,
  udpTunnelLength,
} from "@burstline/model-kit";

const { u8, view } = arena;

export const Tunnel = { NONE: 0, VXLAN: 1, GENEVE: 2, NVGRE: 3 } as const;

const MAX_TAGS = 2;

/** An Ethernet header and what follows it. Its places are addresses, and zero for what it lacks. */
export class Layer {
  start = 0;
  tags = 0;
  etherType = 0;
  ip = 0;
  /** What the IP header carries, and where that starts. */
  protocol = 0;
  payload = 0;
  /** By the IP header's own length, which may lie. */
  ipEnd = 0;
  fragment = false;
  routed = false;
  /** The payload is a whole TCP or UDP header. */
  hasPorts = false;
  /** An IP, TCP or UDP header is announced, and is broken or cut short. */
  malformed = false;
  private readonly packet = new IpPacket();

  get isIpv4(): boolean {
    return this.etherType === EtherType.IPV4;
  }

  get isMulticast(): boolean {
    return (u8[this.start] & 1) !== 0;
  }

  /** The control word of a tag, counted from the outside, or zero. */
  tag(index: number): number {
    return index < this.tags ? view.getUint16(this.start + ETHERNET_HEADER + index * TAG_LENGTH) : 0;
  }

  /** There must be room for an Ethernet header. */
  parse(start: number, end: number): void {
    let type = start + FIRST_TYPE;
    let tags = 0;
    for (; tags < MAX_TAGS && type + TAG_LENGTH + 2 <= end && isTag(view.getUint16(type)); tags++) type += TAG_LENGTH;
    this.start = start;
    this.tags = tags;
    this.etherType = view.getUint16(type);
    if (this.packet.parse(start, end - start, this.etherType, type + 2 - start)) {
      this.takeIp(type + 2, end);
      return;
    }
    this.ip = this.protocol = this.payload = 0;
    this.hasPorts = this.fragment = false;
    this.malformed = this.isIpv4 || this.etherType === EtherType.IPV6;
  }

  private takeIp(header: number, end: number): void {
    const { packet, start } = this;
    const { next } = packet;
    const least = next === IpProtocol.TCP ? tcp.LENGTH : next === IpProtocol.UDP ? udp.LENGTH : 0;
    this.ip = header;
    this.fragment = next === Extension.FRAGMENT;
    this.protocol = u8[start + packet.nextAt];
    this.payload = start + packet.payloadAt;
    this.ipEnd = start + packet.end;
    this.routed = packet.routed;
    this.malformed = this.payload + least > end;
    this.hasPorts = least !== 0 && !this.malformed;
  }
}

/** There is one for each direction, used again and again. */
export class Headers {
  readonly outer = new Layer();
  /** The frame inside the tunnel, and without one the same as `outer`. */
  innermost = this.outer;
  tunnel: number = Tunnel.NONE;
  /** Where the tunnel's VNI or VSID is. */
  network = 0;
  length = 0;
  private readonly inner = new Layer();

  get end(): number {
    return this.outer.start + this.length;
  }

  /** `tunnelPorts` has the `Tunnel` of each UDP port, on firmware that knows tunnels. */
  parse(frame: number, length: number, tunnelPorts: Uint8Array | undefined): void {
    const { outer } = this;
    this.length = length;
    this.innermost = outer;
    this.tunnel = Tunnel.NONE;
    outer.parse(frame, frame + length);
    if (tunnelPorts === undefined || outer.malformed || outer.fragment) return;
    const header = outer.payload;
    const room = frame + length - header;
    if (outer.protocol === IpProtocol.UDP) {
      const kind = tunnelPorts[view.getUint16(header + 2)];
      if (kind !== Tunnel.NONE) this.enter(kind, udpTunnelLength(header, room, kind === Tunnel.GENEVE), udp.LENGTH);
    } else if (outer.protocol === IpProtocol.GRE) {
      const size = greLength(header, room);
      if (size !== 0 && isNvgre(header)) this.enter(Tunnel.NVGRE, size, 0);
    }
  }

  /** Of the `size` bytes before the inner frame, the tunnel's own header starts at `offset`. */
  private enter(kind: number, size: number, offset: number): void {
    const { payload } = this.outer;
    if (size === 0 || payload + size + ETHERNET_HEADER > this.end) return;
    this.tunnel = kind;
    this.network = payload + offset + 4;
    this.innermost = this.inner;
    this.inner.parse(payload + size, this.end);
  }
}
