import { EtherType, IpProtocol, ipv4, ipv6, type Mbuf, mbuf, RxFlag, TxFlag, tcp, udp } from "@burstline/core";
import { HeaderWalker, TunnelFinder, writeNow } from "@burstline/core/internal";
import { TxOffload } from "@burstline/ethdev";
import { defineStage } from "@burstline/graph";
import { CSUM_ARGS } from "./csum.ts";
import { findTunnel, payloadOf, protocolOf } from "./csum-headers.ts";
import { hex, spaced } from "./dump-text.ts";
import { rxFlagNames, txFlagNames } from "./flag-names.ts";

const INNER_SUMS = TxOffload.IPV4_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_CKSUM | TxOffload.SCTP_CKSUM;
const OUTER_SUMS = TxOffload.OUTER_IPV4_CKSUM | TxOffload.OUTER_UDP_CKSUM;

/** The lengths and types of one set of headers. */
interface Layers {
  readonly l2: number;
  readonly type: number;
  readonly l3: number;
  readonly protocol: number;
  readonly l4: number;
}

const walker = new HeaderWalker();

/** `start` is where the link layer is counted from: a tunnel's own headers are part of the inner one. */
function layersAt(start: number, at: number, end: number, type: number): Layers {
  const isIp = walker.walk(at, end, type);
  const link = { l2: Math.max(0, walker.l3 - start), type: walker.type };
  if (!isIp) return { ...link, l3: 0, protocol: 0, l4: 0 };
  const l4 = payloadOf(walker);
  const protocol = walker.isIpv4 ? ipv4.protocol(walker.l3) : ipv6.nextHeader(walker.l3);
  const ofTcp = protocol === IpProtocol.TCP && tcp.at(l4, end) !== 0 ? tcp.headerLength(l4) : 0;
  return { ...link, l3: l4 - walker.l3, protocol, l4: protocol === IpProtocol.UDP ? udp.LENGTH : ofTcp };
}

function parse(m: Mbuf, tunnel: TunnelFinder | undefined): [inner: Layers, outer?: Layers] {
  const end = mbuf.dataEnd(m);
  const first = layersAt(mbuf.data(m), mbuf.data(m), end, EtherType.TEB);
  if (!tunnel || first.l3 === 0 || !findTunnel(tunnel, protocolOf(walker), payloadOf(walker), end)) return [first];
  return [layersAt(payloadOf(walker), tunnel.payload, end, tunnel.type), first];
}

/** What csum adds to `set verbose`. It follows that stage, takes the same arguments, and allocates freely. */
export const csumDump = defineStage({
  name: "csum-dump",
  mayBlock: true,
  acceptsOffloads: true,
  args: CSUM_ARGS,
  create({ args, ingress, egress }) {
    const tunnel = args["parse-tunnel"] ? new TunnelFinder(args["vxlan-gpe-port"], args["geneve-port"]) : undefined;
    const offloads = egress?.offloads ?? 0;
    const describe = (m: Mbuf): (string | false | undefined)[] => {
      const [{ l2, type, l3, protocol, l4 }, outer] = parse(m, tunnel);
      const [received, asked] = [mbuf.rxFlags(m), mbuf.txFlags(m)];
      const outerToo = (offloads & OUTER_SUMS) !== 0 || args["tunnel-tso"] > 0;
      // A port that knows nothing of the tunnel takes all that is in front of the inner IP header for the link layer.
      const skipped = outer && !outerToo ? outer.l2 + outer.l3 : 0;
      return [
        "-----------------",
        `port=${ingress?.port ?? 0}, mbuf=${hex(m)}, pkt_len=${mbuf.length(m)}, nb_segs=${mbuf.segments(m)}:`,
        `rx: l2_len=${l2} ethertype=${type.toString(16)} l3_len=${l3} l4_proto=${protocol} l4_len=${l4} flags=${spaced(rxFlagNames(received))}`,
        (received & RxFlag.LRO) !== 0 && `rx: m->lro_segsz=${mbuf.tsoSegmentSize(m)}`,
        outer && `rx: outer_l2_len=${outer.l2} outer_ethertype=${outer.type.toString(16)} outer_l3_len=${outer.l3}`,
        ((offloads & INNER_SUMS) !== 0 || args.tso > 0) &&
          `tx: m->l2_len=${skipped + l2} m->l3_len=${l3} m->l4_len=${l4}`,
        outer &&
          ((offloads & OUTER_SUMS) !== 0 || outer.type === EtherType.IPV6) &&
          `tx: m->outer_l2_len=${outerToo ? outer.l2 : 0} m->outer_l3_len=${outerToo ? outer.l3 : 0}`,
        (asked & TxFlag.TCP_SEG) !== 0 && `tx: m->tso_segsz=${mbuf.tsoSegmentSize(m)}`,
        `tx: flags=${spaced(txFlagNames(asked))}`,
      ];
    };
    return (burst) => {
      const lines = Array.from({ length: burst.count }, (_, index) => describe(burst.at(index)));
      writeNow("stdout", `${lines.flat().filter(Boolean).join("\n")}\n`);
    };
  },
});
