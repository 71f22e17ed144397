import { defineArgs, oneOf } from "@burstline/config";
import {
  arena,
  classify,
  ethernet,
  HeaderLengths,
  type Mbuf,
  Mempool,
  mbuf,
  PacketType,
  packetTypeNames,
  RxFlag,
  udp,
  vxlan,
} from "@burstline/core";
import { writeNow } from "@burstline/core/internal";
import { defineStage } from "@burstline/graph";
import { hex, macAt, spaced } from "./dump-text.ts";
import { rxFlagNames, txFlagNames } from "./flag-names.ts";
import { describeExtraction } from "./protocol-extraction.ts";

const nanosecondsOf = (m: Mbuf): bigint =>
  BigInt(mbuf.timestampSeconds(m) >>> 0) * 1_000_000_000n + BigInt(mbuf.timestampNanoseconds(m));

function frameFields(m: Mbuf): string[] {
  const header = ethernet.of(m);
  const addresses = header ? [`src=${macAt(ethernet.source(header))}`, `dst=${macAt(header)}`] : [];
  const type = header ? [`type=${hex(ethernet.type(header), 4)}`] : [];
  return [
    ...addresses,
    `pool=${Mempool.of(m).name}`,
    ...type,
    `length=${mbuf.length(m)}`,
    `nb_segs=${mbuf.segments(m)}`,
  ];
}

function offloadFields(m: Mbuf, queue: number): (string | 0 | false)[] {
  const flags = mbuf.rxFlags(m);
  const tci = `VLAN tci=${hex(mbuf.vlanTci(m))}`;
  // With no mark, DPDK shows the two halves of the word that also holds the RSS hash.
  const hash = flags & RxFlag.RSS_HASH ? mbuf.rssHash(m) : 0;
  const flagged = `hash=${hex(hash & 0xffff)} ID=${hex(hash >>> 16)} `;
  return [
    flags & RxFlag.RSS_HASH && `RSS hash=${hex(mbuf.rssHash(m))} - RSS queue=${hex(queue)}`,
    flags & RxFlag.FDIR && `FDIR matched ${flags & RxFlag.FDIR_ID ? `ID=${hex(mbuf.mark(m))}` : flagged}`,
    flags & RxFlag.TIMESTAMP && `timestamp ${nanosecondsOf(m)} `,
    flags & RxFlag.QINQ ? `QinQ ${tci}, VLAN tci outer=${hex(mbuf.outerVlanTci(m))}` : flags & RxFlag.VLAN && tci,
    mbuf.packetType(m) !== 0 && `hw ptype: ${spaced(packetTypeNames(mbuf.packetType(m)))}`,
  ];
}

function layerFields(m: Mbuf, lengths: HeaderLengths): (string | 0)[] {
  const type = classify(m, lengths);
  const { outer, inner, tunnel } = lengths;
  return [
    `sw ptype: ${type === 0 ? "UNKNOWN" : spaced(packetTypeNames(type))}`,
    type & PacketType.L2_MASK && `l2_len=${outer.l2}`,
    type & PacketType.L3_MASK && `l3_len=${outer.l3}`,
    type & PacketType.L4_MASK && `l4_len=${outer.l4}`,
    type & PacketType.TUNNEL_MASK && `tunnel_len=${tunnel}`,
    type & PacketType.INNER_L2_MASK && `inner_l2_len=${inner.l2}`,
    type & PacketType.INNER_L3_MASK && `inner_l3_len=${inner.l3}`,
    type & PacketType.INNER_L4_MASK && `inner_l4_len=${inner.l4}`,
  ];
}

/** DPDK takes any tunnel over UDP that the card has recognized for VXLAN. */
function tunnelField(m: Mbuf): string | false {
  const header = mbuf.packetType(m) & PacketType.TUNNEL_MASK ? udp.of(m) : 0;
  if (header === 0 || udp.payload(header) + vxlan.LENGTH > mbuf.dataEnd(m)) return false;
  const word = arena.view.getUint32(udp.payload(header) + 4);
  const port = `Destination UDP port =${udp.destinationPort(header)}`;
  return `VXLAN packet: packet type =${mbuf.packetType(m) & 0xffff}, ${port}, VNI = ${word >>> 8}, last_rsvd = ${word & 0xff}`;
}

/** What `set verbose` prints. Unlike the engines, it allocates freely. */
export const dump = defineStage({
  name: "dump",
  mayBlock: true,
  acceptsOffloads: true,
  args: defineArgs({ direction: oneOf({ values: ["rx", "tx"], required: true }) }),
  create({ args, ingress, egress }) {
    const receiving = args.direction === "rx";
    const { port, queue } = (receiving ? ingress : egress) ?? { port: 0, queue: 0 };
    const lengths = new HeaderLengths();
    const describe = (m: Mbuf): string => {
      const where = `${receiving ? "Receive" : "Send"} queue=${hex(queue)}`;
      const fields = [
        ...frameFields(m),
        ...offloadFields(m, queue),
        ...layerFields(m, lengths),
        tunnelField(m),
        describeExtraction(m),
        where,
      ];
      const flags = receiving ? rxFlagNames(mbuf.rxFlags(m)) : txFlagNames(mbuf.txFlags(m));
      return `  ${fields.filter(Boolean).join(" - ")}\n  ol_flags: ${spaced(flags)}\n`;
    };
    return (burst) => {
      const packets = Array.from({ length: burst.count }, (_, index) => describe(burst.at(index)));
      const heading = `port ${port}/queue ${queue}: ${receiving ? "received" : "sent"} ${burst.count} packets\n`;
      writeNow("stdout", heading + packets.join(""));
    };
  },
});
