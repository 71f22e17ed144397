import { suggest } from "@burstline/config";
import { arena, Color, checksum, ethernet, IpProtocol, icmp, ipv4, type Mbuf, mbuf } from "@burstline/core";
import { ColorMarker } from "@burstline/core/internal";
import type { DropReason, StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges, integer, refuse } from "../options.ts";
import {
  checkAddresses,
  destinationOf,
  isGroupMac,
  isUnicast,
  OwnAddresses,
  type PortAddress,
  sourceOf,
} from "./addresses.ts";
import { isIntact } from "./intact.ts";
import { NextHop } from "./next-hop.ts";

const { u8, view } = arena;

/** Each one's type and code. */
const ERRORS = {
  "net-unreachable": 0x0300,
  "host-unreachable": 0x0301,
  "port-unreachable": 0x0303,
  "fragmentation-needed": 0x0304,
  "time-exceeded": 0x0b00,
  "reassembly-time-exceeded": 0x0b01,
} as const;
const PROTOCOL_UNREACHABLE = 0x0302;

/** Echo, router discovery, timestamp, information and address mask. Any other type is an error, or may be one. */
const isQuery = (type: number): boolean => type === 0 || (type >= 8 && type <= 10) || (type >= 13 && type <= 18);

// RFC 1812, 4.3.2.3 and 4.3.2.5.
const MAX_QUOTED = 576 - ipv4.LENGTH - icmp.LENGTH;
const INTERNETWORK_CONTROL = 0xc0;

export interface IcmpErrorOptions {
  readonly error: keyof typeof ERRORS;
  readonly addresses: readonly PortAddress[];
  /** The default is "back". The message has the MAC address of whoever passed the packet to us. */
  readonly to?: string;
  /** Messages a second, and at once, for each stream. The defaults are 1,000 and 50. */
  readonly rate?: number;
  readonly burst?: number;
  /** What "fragmentation-needed" reports, unless the packets come from `resolveArp`, which knows. */
  readonly mtu?: number;
}

/** RFC 1812, 4.3.2.7. */
function mayReport(m: Mbuf, header: number, own: OwnAddresses): boolean {
  const frame = mbuf.data(m);
  if (isGroupMac(ethernet.destination(frame)) || isGroupMac(ethernet.source(frame))) return false;
  const source = sourceOf(header);
  const destination = destinationOf(header);
  if (!isUnicast(source) || !isUnicast(destination) || own.has(source)) return false;
  if (own.isBroadcast(source) || own.isBroadcast(destination)) return false;
  if (ipv4.fragmentOffset(header) !== 0 || !ipv4.checksumIsRight(header)) return false;
  if (ipv4.totalLength(header) < ipv4.headerLength(header)) return false;
  return ipv4.protocol(header) !== IpProtocol.ICMP || (icmp.of(m) !== 0 && isQuery(icmp.type(icmp.of(m))));
}

const hasPorts = (header: number): boolean =>
  ipv4.protocol(header) === IpProtocol.UDP || ipv4.protocol(header) === IpProtocol.TCP;

export const icmpErrorStage = defineStage({
  name: "icmp-error",
  args: objectArgs<Required<Omit<IcmpErrorOptions, "to">>>(),
  drops: ["not-reportable", "bad-checksum", "rate-limited", "no-mbuf"],
  create({ args: { error, addresses, rate, burst: depth, mtu }, drops, pool, ingress, clock, allocate }) {
    const own = OwnAddresses.of(addresses);
    const bucket = ColorMarker.bucket(rate, depth);
    const nextHop = error === "fragmentation-needed" && mtu === 0 ? new NextHop() : undefined;
    const packet = allocate(ipv4.LENGTH + icmp.LENGTH + MAX_QUOTED);
    const message = packet + ipv4.LENGTH;

    /** "port-unreachable" speaks for the receiver, which would have looked at more than the IP header. */
    const receiversObjection = (m: Mbuf, header: number): DropReason | undefined => {
      if (error !== "port-unreachable") return undefined;
      if (!ipv4.isFragment(header) && !isIntact(m, header)) return drops["bad-checksum"];
      // A router has ICMP, and says nothing to a message that it has no use for (RFC 1122, 3.2.2).
      const isOurIcmp = ipv4.protocol(header) === IpProtocol.ICMP && own.has(destinationOf(header));
      return isOurIcmp ? drops["not-reportable"] : undefined;
    };

    /** Writes the IP packet of the message, and returns its length. */
    const compose = (m: Mbuf, header: number): number => {
      const offset = header - mbuf.data(m);
      const quoted = Math.min(MAX_QUOTED, ipv4.totalLength(header), mbuf.length(m) - offset);
      view.setUint16(message, error === "port-unreachable" && !hasPorts(header) ? PROTOCOL_UNREACHABLE : ERRORS[error]);
      icmp.setChecksum(message, 0);
      view.setInt32(message + 4, nextHop === undefined ? mtu : nextHop.mtu(m));
      mbuf.read(m, offset, quoted, message + icmp.LENGTH);
      icmp.setChecksum(message, checksum.finish(checksum.sum(message, icmp.LENGTH + quoted)));

      const sender = sourceOf(header);
      const target = destinationOf(header);
      const source = own.has(target) ? target : own.sourceFor(ingress?.port ?? mbuf.port(m), sender);
      ipv4.write(packet, source, sender, IpProtocol.ICMP, icmp.LENGTH + quoted);
      u8[packet + 1] = INTERNETWORK_CONTROL;
      ipv4.updateChecksum(packet);
      return ipv4.totalLength(packet);
    };

    const report = (m: Mbuf, header: number): Mbuf => {
      const length = compose(m, header);
      const link = header - mbuf.data(m);
      const reply = pool.allocate(link + length);
      if (reply === 0) return reply;
      mbuf.write(reply, 0, link, mbuf.data(m));
      mbuf.write(reply, link, length, packet);
      ethernet.swapAddresses(mbuf.data(reply));
      return reply;
    };

    return (burst) => {
      bucket.refill(clock.now());
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const header = ipv4.of(m);
        const objection =
          header !== 0 && mayReport(m, header, own) ? receiversObjection(m, header) : drops["not-reportable"];
        if (objection !== undefined) burst.drop(i, objection);
        else if (bucket.mark(1) === Color.RED) burst.drop(i, drops["rate-limited"]);
        else {
          const reply = report(m, header);
          if (reply === 0) burst.drop(i, drops["no-mbuf"]);
          else {
            burst.replace(i, reply);
            mbuf.free(m);
          }
        }
      }
    };
  },
});

/** Turns each IPv4 packet into an ICMP error for its sender. */
export function icmpError(options: IcmpErrorOptions): StageNode {
  return checked("icmpError", options, ["error", "addresses", "to", "rate", "burst", "mtu"], () => {
    const { error, addresses, to = "back", rate = 1000, burst = 50, mtu } = options;
    const names = Object.keys(ERRORS);
    if (!names.includes(error)) refuse(`error must be one of ${names.join(", ")}${suggest(String(error), names)}`);
    if (mtu !== undefined && error !== "fragmentation-needed") refuse(`mtu has no place in ${error}`);
    checkAddresses(addresses);
    const limits = { rate: integer("rate", rate, 1, 1e9), burst: integer("burst", burst, 1, 1e9) };
    const args = { error, addresses, ...limits, mtu: mtu === undefined ? 0 : integer("mtu", mtu, 68, 65_535) };
    return { stage: icmpErrorStage, args, to: edges(to) };
  });
}
