import { BurstlineError, macBytes, parseIpv4, parseIpv6, parseMac, suggest, within } from "@burstline/config";
import { EtherType, IpProtocol } from "@burstline/core";

interface Addresses {
  readonly source?: string;
  readonly destination?: string;
}

interface Ports {
  readonly sourcePort?: number;
  readonly destinationPort?: number;
}

/** A VLAN id, or a whole tag. */
type Tag = number | { readonly id: number; readonly priority?: number; readonly type?: number };

const TCP_FLAGS = ["fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr"] as const;

/** The layers of a frame, each with only the fields that matter to a test. `{}` is a layer with its defaults. */
export interface FrameSpec {
  /** From 02:00:00:00:01:00 to 02:00:00:00:00:00, the test kit's port 0. With a `type`, the payload follows at once. */
  readonly ethernet?: Addresses & { readonly type?: number };
  /** The outermost first. */
  readonly vlan?: Tag | readonly Tag[];
  /** A request, which is broadcast, unless it is a `reply`. The MAC addresses default to those of the frame. */
  readonly arp?: {
    readonly reply?: boolean;
    readonly sender?: string;
    readonly target?: string;
    readonly senderMac?: string;
    readonly targetMac?: string;
  };
  /** From 198.18.0.1 to 198.18.0.2. With a `protocol`, the payload follows at once. */
  readonly ipv4?: Addresses & {
    readonly ttl?: number;
    readonly typeOfService?: number;
    readonly identification?: number;
    readonly dontFragment?: boolean;
    readonly moreFragments?: boolean;
    /** In bytes. */
    readonly fragmentOffset?: number;
    readonly protocol?: number;
    readonly options?: Uint8Array;
  };
  /** From 2001:db8::1 to 2001:db8::2. With a `nextHeader`, the payload follows at once. */
  readonly ipv6?: Addresses & {
    readonly hopLimit?: number;
    readonly trafficClass?: number;
    readonly flowLabel?: number;
    readonly nextHeader?: number;
  };
  /** From port 1024 to port 9. */
  readonly udp?: Ports;
  /** A SYN from port 1024 to port 9. */
  readonly tcp?: Ports & {
    readonly flags?: readonly (typeof TCP_FLAGS)[number][];
    readonly sequence?: number;
    readonly acknowledgment?: number;
    readonly window?: number;
  };
  /** An echo request, which over IPv6 is ICMPv6's. */
  readonly icmp?: {
    readonly type?: number;
    readonly code?: number;
    readonly identifier?: number;
    readonly sequence?: number;
  };
  readonly payload?: string | Uint8Array;
  /** Of the whole frame, which zeros after the payload make up. With no payload, the default is at least 60. */
  readonly length?: number;
}

const MIN_FRAME = 60;
const BROADCAST = "ff:ff:ff:ff:ff:ff";

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

/** Tests are not type-checked, and a misspelt field would quietly get its default. */
function refuseOthers(others: object, layer: string): void {
  for (const name of Object.keys(others)) refuse(`${layer} has no field ${name}`);
}

/** Packs fields of so many bits each, the first on top. */
function pack(...fields: [bits: number, value: number | boolean][]): Buffer {
  let digits = "";
  for (const [bits, value] of fields) {
    const number = Number(value);
    if (!Number.isInteger(number) || number < 0 || number >= 2 ** bits) refuse(`${value} does not fit in ${bits} bits`);
    digits += number.toString(2).padStart(bits, "0");
  }
  return Buffer.from((digits.match(/.{8}/g) ?? []).map((byte) => Number.parseInt(byte, 2)));
}

const join = (...parts: Uint8Array[]): Buffer => Buffer.concat(parts);
const mac = (text: string): Uint8Array => macBytes(parseMac(text));
const ipv4Address = (text: string): Buffer => pack([32, parseIpv4(text)]);

function checksumOf(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at] << 8) + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

interface Transport {
  readonly protocol: number;
  readonly header: Buffer;
  readonly checksumAt: number;
}

function udpHeader(fields: Ports, size: number): Transport {
  const { sourcePort = 1024, destinationPort = 9, ...others } = fields;
  refuseOthers(others, "udp");
  const header = pack([16, sourcePort], [16, destinationPort], [16, 8 + size], [16, 0]);
  return { protocol: IpProtocol.UDP, header, checksumAt: 6 };
}

function tcpHeader(fields: NonNullable<FrameSpec["tcp"]>): Transport {
  const { sourcePort = 1024, destinationPort = 9, flags = ["syn"], ...rest } = fields;
  const { sequence = 0, acknowledgment = 0, window = 8192, ...others } = rest;
  refuseOthers(others, "tcp");
  for (const flag of flags) if (!TCP_FLAGS.includes(flag)) refuse(`tcp has no flag ${flag}${suggest(flag, TCP_FLAGS)}`);
  const bits = flags.reduce((all, flag) => all | (1 << TCP_FLAGS.indexOf(flag)), 0);
  const header = join(
    pack([16, sourcePort], [16, destinationPort], [32, sequence], [32, acknowledgment]),
    pack([4, 5], [12, bits], [16, window], [32, 0]),
  );
  return { protocol: IpProtocol.TCP, header, checksumAt: 16 };
}

function icmpHeader(fields: NonNullable<FrameSpec["icmp"]>, overIpv6: boolean): Transport {
  const { type = overIpv6 ? 128 : 8, code = 0, identifier = 1, sequence = 1, ...others } = fields;
  refuseOthers(others, "icmp");
  const header = pack([8, type], [8, code], [16, 0], [16, identifier], [16, sequence]);
  return { protocol: overIpv6 ? IpProtocol.ICMPV6 : IpProtocol.ICMP, header, checksumAt: 2 };
}

/** What an IP packet carries, and its protocol. */
function segment(spec: FrameSpec, addresses: Buffer, given: number | undefined, payload: Buffer): [number, Buffer] {
  const { udp, tcp, icmp } = spec;
  if (given !== undefined && !(udp ?? tcp ?? icmp)) return [given, payload];
  const { protocol, header, checksumAt } =
    (tcp && tcpHeader(tcp)) ?? (icmp && icmpHeader(icmp, !!spec.ipv6)) ?? udpHeader(udp ?? {}, payload.length);
  const bytes = join(header, payload);
  const covered =
    protocol === IpProtocol.ICMP ? bytes : join(addresses, pack([16, protocol], [16, bytes.length]), bytes);
  bytes.writeUInt16BE(checksumOf(covered) || (protocol === IpProtocol.UDP ? 0xffff : 0), checksumAt);
  return [given ?? protocol, bytes];
}

function ipv4Packet(spec: FrameSpec, payload: Buffer): Buffer {
  const { source = "198.18.0.1", destination = "198.18.0.2", ttl = 64, typeOfService = 0, ...more } = spec.ipv4 ?? {};
  const { identification = 0, dontFragment = false, moreFragments = false, fragmentOffset = 0, ...rest } = more;
  const { protocol: given, options = join(), ...others } = rest;
  refuseOthers(others, "ipv4");
  if (fragmentOffset % 8 !== 0) refuse("ipv4: fragmentOffset must be a multiple of 8");
  const addresses = join(ipv4Address(source), ipv4Address(destination));
  const [protocol, body] = segment(spec, addresses, given, payload);
  const words = 5 + Math.ceil(options.length / 4);
  const start = join(
    pack([4, 4], [4, words], [8, typeOfService], [16, 4 * words + body.length], [16, identification]),
    pack([2, dontFragment], [1, moreFragments], [13, fragmentOffset / 8], [8, ttl], [8, protocol], [16, 0]),
  );
  const header = Buffer.concat([start, addresses, options], 4 * words);
  header.writeUInt16BE(checksumOf(header), 10);
  return join(header, body);
}

function ipv6Packet(spec: FrameSpec, payload: Buffer): Buffer {
  const { source = "2001:db8::1", destination = "2001:db8::2", hopLimit = 64, ...rest } = spec.ipv6 ?? {};
  const { trafficClass = 0, flowLabel = 0, nextHeader, ...others } = rest;
  refuseOthers(others, "ipv6");
  const addresses = join(parseIpv6(source), parseIpv6(destination));
  const [protocol, body] = segment(spec, addresses, nextHeader, payload);
  const start = pack([4, 6], [8, trafficClass], [20, flowLabel], [16, body.length], [8, protocol], [8, hopLimit]);
  return join(start, addresses, body);
}

function arpPacket(fields: NonNullable<FrameSpec["arp"]>, source: string, destination: string): Buffer {
  const { reply = false, sender = "198.18.0.1", target = "198.18.0.2", ...rest } = fields;
  const { senderMac = source, targetMac = reply ? destination : "00:00:00:00:00:00", ...others } = rest;
  refuseOthers(others, "arp");
  const start = pack([16, 1], [16, EtherType.IPV4], [8, 6], [8, 4], [16, reply ? 2 : 1]);
  return join(start, mac(senderMac), ipv4Address(sender), mac(targetMac), ipv4Address(target));
}

function tagBytes(tag: Tag): Buffer {
  const { id, priority = 0, type = EtherType.VLAN, ...others } = typeof tag === "number" ? { id: tag } : tag;
  refuseOthers(others, "vlan");
  return pack([16, type], [3, priority], [1, 0], [12, id]);
}

function assemble(spec: FrameSpec, payload: Buffer): Buffer {
  const { arp, ipv4, ipv6, udp, tcp, icmp } = spec;
  const { source = arp?.senderMac ?? "02:00:00:00:01:00", ...rest } = spec.ethernet ?? {};
  const { destination = arp && !arp.reply ? BROADCAST : "02:00:00:00:00:00", type, ...others } = rest;
  refuseOthers(others, "ethernet");
  const wrap = (ownType: number, body: Buffer): Buffer =>
    join(mac(destination), mac(source), ...[spec.vlan ?? []].flat().map(tagBytes), pack([16, type ?? ownType]), body);
  if (arp) return wrap(EtherType.ARP, join(arpPacket(arp, source, destination), payload));
  if (ipv6) return wrap(EtherType.IPV6, ipv6Packet(spec, payload));
  if (type !== undefined && !(ipv4 ?? udp ?? tcp ?? icmp)) return wrap(type, payload);
  return wrap(EtherType.IPV4, ipv4Packet(spec, payload));
}

/**
 * Builds a frame with every length and checksum right. It is UDP over IPv4 unless told otherwise:
 * `frame({ vlan: 5, ipv4: { destination: "198.19.0.7", ttl: 1 }, tcp: { destinationPort: 80 }, length: 200 })`.
 */
export function frame(spec: FrameSpec = {}): Buffer {
  return within("frame", () => {
    const { ethernet: _ethernet, vlan: _vlan, arp, ipv4, ipv6, udp, tcp, icmp, payload, length, ...others } = spec;
    refuseOthers(others, "it");
    for (const rivals of [
      { arp, ipv4, ipv6 },
      { arp, udp, tcp, icmp },
    ]) {
      const given = Object.entries(rivals).flatMap(([name, layer]) => (layer ? name : []));
      if (given.length > 1) refuse(`it cannot be both ${given[0]} and ${given[1]}`);
    }
    const bytes = Buffer.from(payload ?? "");
    const shortest = assemble(spec, bytes);
    const missing = (length ?? (payload === undefined ? MIN_FRAME : 0)) - shortest.length;
    if (length !== undefined && !(Number.isInteger(missing) && missing >= 0))
      refuse(`its length must be a whole number of at least ${shortest.length}, not ${length}`);
    return missing > 0 ? assemble(spec, join(bytes, Buffer.alloc(missing))) : shortest;
  });
}
