// What a receive event says of its packet.
import { EtherType, IpProtocol } from "@burstline/core";
import { Entry, EntryValue } from "@burstline/ef10-registers";
import { ipv4HeaderIsRight, lacksUdpChecksum, transportIsRight } from "@burstline/model-kit";
import { bitOf, shiftOf } from "../bits.ts";
import { type Headers, type Layer, Tunnel } from "../headers.ts";

const BAD_IP = bitOf(Entry.RX_IPCKSUM_ERR);
const BAD_TRANSPORT = bitOf(Entry.RX_TCPUDP_CKSUM_ERR);
const BAD_INNER_IP = bitOf(Entry.RX_IP_INNER_CHKSUM_ERR);
const BAD_INNER_TRANSPORT = bitOf(Entry.RX_TCP_UDP_INNER_CHKSUM_ERR);
const PARSE_INCOMPLETE = bitOf(Entry.RX_PARSE_INCOMPLETE);
const MULTICAST = bitOf(Entry.RX_MAC_CLASS);
const TAGS = shiftOf(Entry.RX_ETH_TAG_CLASS);
const L3 = shiftOf(Entry.RX_L3_CLASS);
const TCP = EntryValue.L4_CLASS_TCP << shiftOf(Entry.RX_L4_CLASS);
const UDP = EntryValue.L4_CLASS_UDP << shiftOf(Entry.RX_L4_CLASS);
/** The card reports GENEVE as VXLAN. */
const OVER_UDP = EntryValue.ENCAP_HDR_VXLAN << shiftOf(Entry.RX_ENCAP_HDR);
const OVER_GRE = EntryValue.ENCAP_HDR_GRE << shiftOf(Entry.RX_ENCAP_HDR);

function hasBadIp({ ip, isIpv4, ipEnd }: Layer, end: number): boolean {
  return ip !== 0 && isIpv4 && (ipEnd > end || !ipv4HeaderIsRight(ip));
}

function hasBadTransport({ hasPorts, routed, ip, protocol, payload, ipEnd }: Layer, end: number): boolean {
  return hasPorts && !routed && (ipEnd > end || !transportIsRight(ip, protocol, payload, ipEnd - payload));
}

function networkClass({ ip, isIpv4, fragment, etherType }: Layer): number {
  if (ip === 0) return etherType === EtherType.ARP ? EntryValue.L3_CLASS_ARP : EntryValue.L3_CLASS_UNKNOWN;
  if (isIpv4) return fragment ? EntryValue.L3_CLASS_IP4_FRAG : EntryValue.L3_CLASS_IP4;
  return fragment ? EntryValue.L3_CLASS_IP6_FRAG : EntryValue.L3_CLASS_IP6;
}

/** The event's low word, without its length and label. These verdicts are always on the outer headers. */
export function verdictsOf({ outer, innermost, tunnel, end }: Headers): number {
  const unchecked = tunnel !== Tunnel.NONE && outer.hasPorts && lacksUdpChecksum(outer.payload);
  return (
    (innermost.malformed ? PARSE_INCOMPLETE : 0) |
    (hasBadIp(outer, end) ? BAD_IP : 0) |
    (!unchecked && hasBadTransport(outer, end) ? BAD_TRANSPORT : 0)
  );
}

/** The event's high word, without its pointer. It has room for the classes of only one layer. */
export function classesOf(headers: Headers, wantsOuter: boolean): number {
  const layer = wantsOuter ? headers.outer : headers.innermost;
  const transport = layer.protocol === IpProtocol.TCP ? TCP : UDP;
  const classes =
    (layer.isMulticast ? MULTICAST : 0) |
    (layer.tags << TAGS) |
    (networkClass(layer) << L3) |
    (layer.hasPorts ? transport : 0);
  return headers.tunnel === Tunnel.NONE ? classes : classes | tunnelClasses(headers);
}

function tunnelClasses({ tunnel, innermost, end }: Headers): number {
  return (
    (tunnel === Tunnel.NVGRE ? OVER_GRE : OVER_UDP) |
    (hasBadIp(innermost, end) ? BAD_INNER_IP : 0) |
    (hasBadTransport(innermost, end) ? BAD_INNER_TRANSPORT : 0)
  );
}
