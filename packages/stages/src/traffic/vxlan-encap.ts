import { macBytes, parseIpv4, parseIpv6, parseMac } from "@burstline/config";
import {
  arena,
  copyBytes,
  EtherType,
  ethernet,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  offload,
  RxFlag,
  TxFlag,
  transportChecksum,
  udp,
  vxlan,
} from "@burstline/core";
import { linkHeaderGrew } from "@burstline/core/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { flowHash } from "@burstline/tables";
import { checked, edges, integer, parsed, refuse } from "../options.ts";
import { CHECKSUM_FLAGS, clearRxFlags, editable } from "./editing.ts";

const { u8 } = arena;

export const MAX_VNI = 0xff_ffff;
export const VNI_IS_VALID = 0x08;
const TUNNEL_LENGTH = udp.LENGTH + vxlan.LENGTH;
export const MAX_IP_PACKET = 0xffff;
/** RFC 7348 recommends the dynamic ports. */
const FIRST_SOURCE_PORT = 0xc000;
const SOURCE_PORT_MASK = 0x3fff;
/** `flowHash` reads only the first segment, so that has to hold the inner headers. */
const HASHED_FRONT = 128;

interface EncapArgs {
  /** The outer headers, without what differs from packet to packet. */
  readonly headers: Uint8Array;
  readonly fromEgress: boolean;
}

/** Each of a long frame's segments is to get the outer headers too. */
function markTunnelled(m: Mbuf, overIpv4: boolean): void {
  const outer = overIpv4 ? TxFlag.OUTER_IPV4 | TxFlag.OUTER_IP_CKSUM : TxFlag.OUTER_IPV6 | TxFlag.OUTER_UDP_CKSUM;
  mbuf.setPacketType(m, 0);
  mbuf.setTxFlags(m, mbuf.txFlags(m) | TxFlag.TUNNEL_VXLAN | outer);
  mbuf.setOuterHeaderLengths(m, ethernet.LENGTH, overIpv4 ? ipv4.LENGTH : ipv6.LENGTH);
  mbuf.setHeaderLengths(m, TUNNEL_LENGTH + mbuf.l2Length(m), mbuf.l3Length(m), mbuf.l4Length(m));
}

export const vxlanEncapStage = defineStage({
  name: "vxlan-encap",
  acceptsOffloads: true,
  args: objectArgs<EncapArgs>(),
  drops: ["truncated", "too-big", "no-mbuf"],
  create({ args: { headers, fromEgress }, egress, pool, drops, allocate, settleFirst }) {
    const size = headers.length;
    const template = allocate(size);
    u8.set(headers, template);
    if (fromEgress && egress) u8.set(macBytes(egress.mac), ethernet.source(template));
    const isIpv4 = ethernet.type(template) === EtherType.IPV4;
    const longest = Math.min(egress?.mtu ?? MAX_IP_PACKET, MAX_IP_PACKET) + ethernet.LENGTH - size;
    let identification = 0;
    settleFirst(
      (m) =>
        !offload.isSegmented(m) ||
        (mbuf.txFlags(m) & TxFlag.TUNNEL_MASK) !== 0 ||
        offload.longestFrame(m) > longest ||
        mbuf.length(m) + size > MAX_IP_PACKET,
    );
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const length = mbuf.length(burst.at(i));
        const isTooBig = offload.longestFrame(burst.at(i)) > longest;
        if (length < ethernet.LENGTH || isTooBig) {
          burst.drop(i, isTooBig ? drops["too-big"] : drops.truncated);
          continue;
        }
        const m = editable(burst, i, pool, Math.min(length, HASHED_FRONT), size);
        if (m === 0) {
          burst.drop(i, drops["no-mbuf"]);
          continue;
        }
        const sourcePort = FIRST_SOURCE_PORT | (flowHash(m) & SOURCE_PORT_MASK);
        const segments = offload.segments(m);
        const outer = mbuf.prepend(m, size);
        const l3 = outer + ethernet.LENGTH;
        const l4 = outer + size - TUNNEL_LENGTH;
        copyBytes(outer, template, size);
        udp.setSourcePort(l4, sourcePort);
        udp.setLength(l4, TUNNEL_LENGTH + length);
        if (isIpv4) {
          ipv4.setIdentification(l3, identification + 1);
          identification = (identification + segments) & 0xffff;
          ipv4.setTotalLength(l3, ipv4.LENGTH + TUNNEL_LENGTH + length);
          ipv4.updateChecksum(l3);
        } else {
          ipv6.setPayloadLength(l3, TUNNEL_LENGTH + length);
          if (!offload.isPending(m)) transportChecksum.update(m, l3, l4, IpProtocol.UDP);
        }
        clearRxFlags(m, CHECKSUM_FLAGS | RxFlag.RSS_HASH);
        if (offload.isPending(m)) markTunnelled(m, isIpv4);
        else linkHeaderGrew(m, size);
      }
    };
  },
});

interface VxlanEncapOptions {
  readonly vni: number;
  /** The tunnel's ends: two IPv4 addresses, or two of IPv6. */
  readonly source: string;
  readonly destination: string;
  /** The default is the address of the port that `to` leads to. */
  readonly sourceMac?: string;
  /** The next hop. */
  readonly destinationMac: string;
  /** The default is 4789. */
  readonly port?: number;
  /** The default is 64. */
  readonly ttl?: number;
  readonly to: string;
}

const word = (value: number): number[] => [(value >> 8) & 0xff, value & 0xff];
const long = (value: number): number[] => [...word(value >>> 16), ...word(value)];
const ipBytes = (text: string): number[] => (text.includes(":") ? [...parseIpv6(text)] : long(parseIpv4(text)));

/** From the Ethernet type on. */
function ipHeader(source: number[], destination: number[], ttl: number): number[] {
  if (source.length !== destination.length) refuse("source and destination must both be IPv4, or both IPv6");
  const start =
    source.length === 4
      ? [...word(EtherType.IPV4), ...long(0x4500_0000), ...long(0), ttl, IpProtocol.UDP, ...word(0)]
      : [...word(EtherType.IPV6), ...long(0x6000_0000), ...word(0), IpProtocol.UDP, ttl];
  return [...start, ...source, ...destination];
}

/** Wraps each frame for a VXLAN tunnel. The UDP checksum is filled in over IPv6, and left out over IPv4. */
export function vxlanEncap(options: VxlanEncapOptions): StageNode {
  const names = ["vni", "source", "destination", "sourceMac", "destinationMac", "port", "ttl", "to"] as const;
  return checked("vxlanEncap", options, names, () => {
    const { vni, sourceMac, port = vxlan.PORT, ttl = 64, to } = options;
    const mac = (name: "sourceMac" | "destinationMac"): Uint8Array =>
      macBytes(parsed(name, options[name], "a MAC address", parseMac));
    const ip = (name: "source" | "destination"): number[] => parsed(name, options[name], "an IP address", ipBytes);
    const headers = Uint8Array.from([
      ...mac("destinationMac"),
      ...(sourceMac === undefined ? new Uint8Array(6) : mac("sourceMac")),
      ...ipHeader(ip("source"), ip("destination"), integer("ttl", ttl, 1, 255)),
      ...[...long(integer("port", port, 1, 0xffff)), ...long(0)],
      ...[...long(VNI_IS_VALID << 24), ...long(integer("vni", vni, 0, MAX_VNI) << 8)],
    ]);
    return { stage: vxlanEncapStage, args: { headers, fromEgress: sourceMac === undefined }, to: edges(to) };
  });
}
