// A packet's headers as DPDK's csum engine sees them.
import { EtherType, gtp, IpProtocol, ipv4, ipv6, TxFlag, udp } from "@burstline/core";
import type { HeaderWalker, TunnelFinder } from "@burstline/core/internal";

const NO_TRANSPORT = -1;

// As in DPDK, what follows an IPv6 extension is left alone. Unlike there, so is the payload of any fragment.
export function protocolOf({ isIpv4, isFragment, l3 }: HeaderWalker): number {
  if (isFragment) return NO_TRANSPORT;
  return isIpv4 ? ipv4.protocol(l3) : ipv6.nextHeader(l3);
}

export const payloadOf = ({ isIpv4, l3, l4 }: HeaderWalker): number => (isIpv4 ? l4 : ipv6.payload(l3));

/** The tunnels that DPDK's engine knows: GTP-C too, and IP of either version under protocol 4 alone. */
export function findTunnel(tunnel: TunnelFinder, protocol: number, l4: number, end: number): boolean {
  if (protocol === IpProtocol.IPV6) return false;
  if (protocol === IpProtocol.IPIP) {
    const isIpv6 = ipv6.at(l4, end) !== 0;
    return (isIpv6 || ipv4.at(l4, end) !== 0) && tunnel.find(isIpv6 ? IpProtocol.IPV6 : protocol, l4, end);
  }
  const isUdp = protocol === IpProtocol.UDP && udp.at(l4, end) !== 0;
  if (isUdp && (udp.sourcePort(l4) === gtp.CONTROL_PORT || udp.destinationPort(l4) === gtp.CONTROL_PORT))
    return tunnel.open(TxFlag.TUNNEL_GTP, udp.payload(l4), end);
  if (!tunnel.find(protocol, l4, end)) return false;
  const { kind, type } = tunnel;
  return kind === TxFlag.TUNNEL_GTP || type === EtherType.TEB || type === EtherType.IPV4 || type === EtherType.IPV6;
}
