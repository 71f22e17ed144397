import { TxFlag } from "../mbuf/flags.ts";
import { EtherType } from "./ethernet.ts";
import { IpProtocol } from "./ip.ts";
import { udp } from "./transport.ts";
import { geneve, gre, gtp, vxlan } from "./tunnels.ts";

/** Finds what a tunnel carries, for a `HeaderWalker` to go on with. The results of a call are in its fields. */
export class TunnelFinder {
  /** One of TxFlag's TUNNEL_ values. */
  kind = 0;
  /** The address of what the tunnel carries, and its EtherType, which is 0 if that is not known. */
  payload = 0;
  type = 0;
  private readonly gpePort: number;
  private readonly genevePort: number;

  constructor(gpePort: number = vxlan.GPE_PORT, genevePort: number = geneve.PORT) {
    this.gpePort = gpePort;
    this.genevePort = genevePort;
  }

  /** False if what an IP packet has at `l4` is no tunnel, or if the tunnel's header is cut short. */
  find(protocol: number, l4: number, end: number): boolean {
    if (protocol === IpProtocol.UDP) return this.overUdp(l4, end);
    if (protocol === IpProtocol.GRE) {
      // The length comes from the first byte, and is at least 4.
      const payload = gre.payload(l4) | 0;
      return payload <= end && this.found(TxFlag.TUNNEL_GRE, payload, gre.payloadType(l4));
    }
    if (protocol === IpProtocol.IPIP) return this.found(TxFlag.TUNNEL_IPIP, l4, EtherType.IPV4);
    return protocol === IpProtocol.IPV6 && this.found(TxFlag.TUNNEL_IPIP, l4, EtherType.IPV6);
  }

  /** Takes the payload of a UDP datagram for VXLAN-GPE, GENEVE or GTP, whatever its port. GPE reads plain VXLAN too. */
  open(kind: number, at: number, end: number): boolean {
    switch (kind) {
      case TxFlag.TUNNEL_VXLAN_GPE:
        return vxlan.at(at, end) !== 0 && this.found(kind, vxlan.payload(at), vxlan.payloadType(at));
      case TxFlag.TUNNEL_GENEVE:
        return geneve.at(at, end) !== 0 && this.found(kind, geneve.payload(at), geneve.payloadType(at));
      case TxFlag.TUNNEL_GTP:
        return gtp.at(at, end) !== 0 && this.found(kind, gtp.payload(at, end), gtp.payloadType(at, end));
      default:
        return false;
    }
  }

  private overUdp(l4: number, end: number): boolean {
    const at = udp.payload(l4) | 0;
    if (at > end) return false;
    const port = udp.destinationPort(l4);
    if (port === gtp.USER_PORT) return this.open(TxFlag.TUNNEL_GTP, at, end);
    if (port === this.genevePort) return this.open(TxFlag.TUNNEL_GENEVE, at, end);
    if (port === this.gpePort) return this.open(TxFlag.TUNNEL_VXLAN_GPE, at, end);
    const payload = vxlan.payload(at) | 0;
    return port === vxlan.PORT && payload <= end && this.found(TxFlag.TUNNEL_VXLAN, payload, EtherType.TEB);
  }

  private found(kind: number, payload: number, type: number): true {
    this.kind = kind;
    this.payload = payload;
    this.type = type;
    return true;
  }
}
