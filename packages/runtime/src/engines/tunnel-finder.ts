import { EtherType, ethernet, geneve, gre, gtp, IpProtocol, ipv4, ipv6, TxFlag, udp, vxlan } from "@burstline/core";

/** Finds the IP header inside a tunnel. The results of the last `find` are in its fields. */
export class TunnelFinder {
  /** One of TxFlag's TUNNEL_ values. */
  kind = 0;
  /** The inner EtherType, and the address of what it names; 0 if that is not there. */
  type = 0;
  l3 = 0;
  private readonly gpePort: number;
  private readonly genevePort: number;

  constructor(gpePort: number, genevePort: number) {
    this.gpePort = gpePort;
    this.genevePort = genevePort;
  }

  /** False if the outer packet's payload, at `l4`, is no tunnel. */
  find(protocol: number, l4: number, end: number): boolean {
    if (protocol === IpProtocol.UDP) return udp.at(l4, end) !== 0 && this.findOverUdp(l4, end);
    if (protocol === IpProtocol.GRE) {
      return gre.at(l4, end) !== 0 && this.enter(TxFlag.TUNNEL_GRE, gre.payloadType(l4), gre.payload(l4), end);
    }
    if (protocol !== IpProtocol.IPIP) return false;
    if (ipv4.at(l4, end) !== 0) return this.enter(TxFlag.TUNNEL_IPIP, EtherType.IPV4, l4, end);
    return ipv6.at(l4, end) !== 0 && this.enter(TxFlag.TUNNEL_IPIP, EtherType.IPV6, l4, end);
  }

  private findOverUdp(l4: number, end: number): boolean {
    const port = udp.destinationPort(l4);
    const at = udp.payload(l4);
    if (port === gtp.USER_PORT || port === gtp.CONTROL_PORT || udp.sourcePort(l4) === gtp.CONTROL_PORT) {
      if (gtp.at(at, end) === 0) return false;
      this.enter(TxFlag.TUNNEL_GTP, gtp.payloadType(at, end), gtp.payload(at, end), end);
      return true;
    }
    if (port === this.genevePort) {
      return (
        geneve.at(at, end) !== 0 && this.enter(TxFlag.TUNNEL_GENEVE, geneve.payloadType(at), geneve.payload(at), end)
      );
    }
    if (vxlan.at(at, end) === 0) return false;
    if (port === this.gpePort)
      return this.enter(TxFlag.TUNNEL_VXLAN_GPE, vxlan.payloadType(at), vxlan.payload(at), end);
    return port === vxlan.PORT && this.enter(TxFlag.TUNNEL_VXLAN, EtherType.TEB, vxlan.payload(at), end);
  }

  private enter(kind: number, type: number, payload: number, end: number): boolean {
    this.kind = kind;
    this.l3 = type === EtherType.TEB ? ethernet.payload(payload, end) : payload;
    this.type = type === EtherType.TEB && this.l3 !== 0 ? ethernet.payloadType(this.l3) : type;
    return type === EtherType.TEB || type === EtherType.IPV4 || type === EtherType.IPV6;
  }
}
