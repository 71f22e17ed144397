import { formatIpv4 } from "@burstline/config";
import { arena, arp, EtherType, ethernet, IpProtocol, icmp, ipv4, type Mbuf, mbuf } from "@burstline/core";
import { writeNow } from "@burstline/core/internal";
import { defineStage } from "@burstline/graph";
import { hex, macAt } from "./dump-text.ts";

const ARP_OPERATIONS: Record<number, string> = { [arp.REQUEST]: "ARP Request", [arp.REPLY]: "ARP Reply" };
const PROTOCOL_NAMES = new Map<number, string>(Object.entries(IpProtocol).map(([name, number]) => [number, name]));
const VLAN_ID = 0xfff;

function ethernetLines(m: Mbuf): string[] {
  const header = ethernet.of(m);
  if (header === 0) return [];
  const tag = header + ethernet.LENGTH;
  const isTagged = ethernet.type(header) === EtherType.VLAN && tag + 4 <= mbuf.dataEnd(m);
  const vlan = isTagged ? ` [vlan id=${arena.view.getUint16(tag) & VLAN_ID}]` : "";
  const type = isTagged ? arena.view.getUint16(tag + 2) : ethernet.type(header);
  return [`  ETH:  src=${macAt(ethernet.source(header))} dst=${macAt(header)}${vlan} type=${hex(type, 4)}`];
}

function arpLines(m: Mbuf): string[] {
  const header = arp.of(m);
  if (header === 0) return [];
  const operation = arp.operation(header);
  return [
    // The view finds no ARP but Ethernet's for IPv4.
    `  ARP:  hrd=1 proto=0x0800 hln=6 pln=4 op=${operation} (${ARP_OPERATIONS[operation] ?? "Unknown ARP op"})`,
    `        sha=${macAt(arp.senderMac(header))} sip=${formatIpv4(arp.senderIp(header))}`,
    `        tha=${macAt(arp.targetMac(header))} tip=${formatIpv4(arp.targetIp(header))}`,
  ];
}

function ipLines(m: Mbuf): string[] {
  const header = ipv4.of(m);
  if (header === 0) return [];
  const addresses = `src=${formatIpv4(ipv4.source(header))} dst=${formatIpv4(ipv4.destination(header))}`;
  const protocol = ipv4.protocol(header);
  const message = icmp.of(m);
  const isPing = message !== 0 && icmp.type(message) === icmp.ECHO_REQUEST && icmp.code(message) === 0;
  return [
    `  IPV4: ${addresses} proto=${protocol} (${PROTOCOL_NAMES.get(protocol) ?? "other"})`,
    ...(isPing ? [`  ICMP: echo request seq id=${icmp.sequence(message)}`] : []),
  ];
}

/** What icmpecho adds to `set verbose`. It goes in front of that stage, and allocates freely. */
export const icmpechoDump = defineStage({
  name: "icmpecho-dump",
  mayBlock: true,
  acceptsOffloads: true,
  create({ ingress }) {
    const describe = (m: Mbuf): string[] => [
      `\nPort ${ingress?.port ?? 0} pkt-len=${mbuf.length(m)} nb-segs=${mbuf.segments(m)}`,
      ...ethernetLines(m),
      ...arpLines(m),
      ...ipLines(m),
    ];
    return (burst) => {
      const lines = Array.from({ length: burst.count }, (_, index) => describe(burst.at(index)));
      writeNow("stdout", `${lines.flat().join("\n")}\n`);
    };
  },
});
