import { bool, defineArgs, list, uint } from "@burstline/config";
import { type Mbuf, type Mempool, mbuf, TxFlag } from "@burstline/core";
import { copyMetadata } from "@burstline/core/internal";
import { defineStage } from "@burstline/graph";

const HEADER_WORK = TxFlag.IP_CKSUM | TxFlag.L4_MASK | TxFlag.TCP_SEG | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;

/** From 1 to `most`. */
export const randomCount = (most: number): number => 1 + ((Math.random() * most) | 0);

/** A port that is to work on a packet's headers needs them in the first segment. */
function headersForPort(m: Mbuf): number {
  const flags = mbuf.txFlags(m);
  if (!(flags & HEADER_WORK)) return 0;
  const outer = flags & TxFlag.TUNNEL_MASK ? mbuf.outerL2Length(m) + mbuf.outerL3Length(m) : 0;
  return outer + mbuf.l2Length(m) + mbuf.l3Length(m) + mbuf.l4Length(m);
}

/** The last of the `count` segments takes the rest. Zero if the pool is empty. */
function copyInSegments(packet: Mbuf, pool: Mempool, sizes: readonly number[], count: number): Mbuf {
  const total = mbuf.length(packet);
  let head = 0 as Mbuf;
  for (let index = 0, done = 0; done < total; index++) {
    const wanted = index === 0 ? Math.max(sizes[0], headersForPort(packet)) : sizes[index];
    const part = pool.allocate(index === count - 1 ? total - done : Math.min(wanted, total - done));
    if (part === 0) {
      mbuf.free(head);
      return part;
    }
    for (let m = part; m !== 0; done += mbuf.dataLength(m), m = mbuf.next(m))
      mbuf.read(packet, done, mbuf.dataLength(m), mbuf.data(m));
    if (head === 0) head = part;
    else mbuf.chain(head, part);
  }
  if (head !== 0) copyMetadata(head, packet);
  return head;
}

/** Copies each packet into a chain, as `set txsplit` says. While the pool is empty, packets pass as they are. */
export const txsplit = defineStage({
  name: "txsplit",
  args: defineArgs({
    segments: list({ of: uint({ min: 1, max: 65535 }), default: [64], help: "The length of each segment" }),
    random: bool({ default: false, help: "Use only a random number of them" }),
  }),
  create({ args: { segments, random }, pool }) {
    return (burst) => {
      for (let index = 0; index < burst.count; index++) {
        const packet = burst.at(index);
        const chain = copyInSegments(packet, pool, segments, random ? randomCount(segments.length) : segments.length);
        if (chain === 0) continue;
        burst.replace(index, chain);
        mbuf.free(packet);
      }
    };
  },
});
