// The start of a frame as lines of text, one for each header. The bytes are a copy, and may be cut short or be rubbish.
import { SocketAddress } from "node:net";
import { formatIpv4, macFromBytes } from "@burstline/config";
import { EtherType, geneve, IpProtocol, vxlan } from "@burstline/core";

const TCP_FLAGS = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];
const ICMP_TYPES: Record<number, string> = {
  0: "echo reply",
  3: "unreachable",
  8: "echo request",
  11: "time exceeded",
};
const ICMP6_TYPES: Record<number, string> = {
  1: "unreachable",
  2: "too big",
  3: "time exceeded",
  128: "echo request",
  129: "echo reply",
  135: "neighbour solicitation",
  136: "neighbour advertisement",
};
const IPV6_FRAGMENT = 44;
const IPV6_OPTIONS = [0, 43, 60];

interface Layer {
  readonly name: string;
  /** The least that `read` looks at. */
  readonly size: number;
  read(header: Buffer): [text: string, next?: Layer | undefined | false, size?: number];
}

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, "0")}`;
const macAt = (bytes: Buffer, at: number): string => macFromBytes(bytes.subarray(at, at + 6));
const ipv4At = (bytes: Buffer, at: number): string => formatIpv4(bytes.readUInt32BE(at));
const portsOf = (header: Buffer): string => `${header.readUInt16BE(0)} > ${header.readUInt16BE(2)}`;

function ipv6At(bytes: Buffer, at: number): string {
  const address = bytes.toString("hex", at, at + 16).replace(/(.{4})(?!$)/g, "$1:");
  return new SocketAddress({ address, family: "ipv6" }).address;
}

const ethernet: Layer = {
  name: "Ethernet",
  size: 14,
  read: (h) => [`${macAt(h, 6)} > ${macAt(h, 0)}, type ${hex(h.readUInt16BE(12), 4)}`, ofType(h.readUInt16BE(12))],
};

const vlan: Layer = {
  name: "VLAN",
  size: 4,
  read: (h) => [
    `${h.readUInt16BE(0) & 0xfff}, priority ${h[0] >> 5}, type ${hex(h.readUInt16BE(2), 4)}`,
    ofType(h.readUInt16BE(2)),
  ],
};

const arp: Layer = {
  name: "ARP",
  size: 28,
  read(h) {
    const [operation, sender] = [h.readUInt16BE(6), ipv4At(h, 14)];
    if (h.readUInt32BE(2) !== 0x0800_0604 || operation < 1 || operation > 2) return [`operation ${operation}`];
    return [operation === 1 ? `who has ${ipv4At(h, 24)}, tell ${sender}` : `${sender} is at ${macAt(h, 8)}`];
  },
};

const ipv4: Layer = {
  name: "IPv4",
  size: 20,
  read(h) {
    const [size, fragment] = [(h[0] & 0xf) * 4, h.readUInt16BE(6)];
    if (h[0] >> 4 !== 4 || size < 20) return [`with the bad first byte ${hex(h[0], 2)}`];
    const offset = (fragment & 0x1fff) * 8;
    const fields = [
      `${ipv4At(h, 12)} > ${ipv4At(h, 16)}`,
      `protocol ${h[9]}`,
      `ttl ${h[8]}`,
      `length ${h.readUInt16BE(2)}`,
    ];
    if (fragment & 0x3fff) fields.push(`fragment at ${offset}`);
    return [fields.join(", "), offset === 0 && ofProtocol(h[9]), size];
  },
};

const ipv6: Layer = {
  name: "IPv6",
  size: 40,
  read: (h) => [
    `${ipv6At(h, 8)} > ${ipv6At(h, 24)}, next ${h[6]}, hop limit ${h[7]}, length ${h.readUInt16BE(4)}`,
    ofProtocol(h[6]),
  ],
};

const ipv6Options: Layer = {
  name: "IPv6 extension",
  size: 8,
  read: (h) => [`next ${h[0]}`, ofProtocol(h[0]), (h[1] + 1) * 8],
};

const ipv6Fragment: Layer = {
  name: "IPv6 fragment",
  size: 8,
  read: (h) => [`at ${h.readUInt16BE(2) & ~7}, next ${h[0]}`, (h.readUInt16BE(2) & ~7) === 0 && ofProtocol(h[0])],
};

const tcp: Layer = {
  name: "TCP",
  size: 20,
  read(h) {
    const flags = TCP_FLAGS.filter((_, bit) => h[13] & (1 << bit)).join(" ") || "no flags";
    return [
      `${portsOf(h)}, ${flags}, seq ${h.readUInt32BE(4)}, ack ${h.readUInt32BE(8)}, window ${h.readUInt16BE(14)}`,
    ];
  },
};

const udp: Layer = {
  name: "UDP",
  size: 8,
  read: (h) => [`${portsOf(h)}, length ${h.readUInt16BE(4)}`, BY_PORT[h.readUInt16BE(2)]],
};

const icmp = (name: string, types: Record<number, string>): Layer => ({
  name,
  size: 4,
  read: (h) => [`${types[h[0]] ?? `type ${h[0]}`}, code ${h[1]}`],
});

const gre: Layer = {
  name: "GRE",
  size: 4,
  read(h) {
    const optional = [0x80, 0x20, 0x10].filter((present) => h[0] & present).length;
    return [`type ${hex(h.readUInt16BE(2), 4)}`, ofType(h.readUInt16BE(2)), 4 + 4 * optional];
  },
};

const BY_PORT: Record<number, Layer> = {
  [vxlan.PORT]: { name: "VXLAN", size: 8, read: (h) => [`vni ${h.readUIntBE(4, 3)}`, ethernet] },
  [geneve.PORT]: {
    name: "GENEVE",
    size: 8,
    read: (h) => [`vni ${h.readUIntBE(4, 3)}`, ofType(h.readUInt16BE(2)), 8 + 4 * (h[0] & 0x3f)],
  },
};

const BY_TYPE: Record<number, Layer> = {
  [EtherType.IPV4]: ipv4,
  [EtherType.ARP]: arp,
  [EtherType.TEB]: ethernet,
  [EtherType.VLAN]: vlan,
  [EtherType.QINQ]: vlan,
  [EtherType.IPV6]: ipv6,
};

const BY_PROTOCOL: Record<number, Layer> = {
  ...Object.fromEntries(IPV6_OPTIONS.map((type) => [type, ipv6Options])),
  [IPV6_FRAGMENT]: ipv6Fragment,
  [IpProtocol.ICMP]: icmp("ICMP", ICMP_TYPES),
  [IpProtocol.ICMPV6]: icmp("ICMPv6", ICMP6_TYPES),
  [IpProtocol.IPIP]: ipv4,
  [IpProtocol.IPV6]: ipv6,
  [IpProtocol.TCP]: tcp,
  [IpProtocol.UDP]: udp,
  [IpProtocol.GRE]: gre,
  [IpProtocol.SCTP]: { name: "SCTP", size: 12, read: (h) => [portsOf(h)] },
};

const ofType = (type: number): Layer | undefined => BY_TYPE[type];
const ofProtocol = (protocol: number): Layer | undefined => BY_PROTOCOL[protocol];

export function decodeHeaders(head: Uint8Array): string[] {
  const lines: string[] = [];
  let rest = Buffer.from(head);
  for (let layer: Layer | undefined | false = ethernet; layer; ) {
    if (rest.length < layer.size) return [...lines, `${layer.name}, cut short`];
    const [text, next, size]: ReturnType<Layer["read"]> = layer.read(rest);
    lines.push(`${layer.name} ${text}`);
    rest = rest.subarray(size ?? layer.size);
    layer = next;
  }
  return lines;
}
