import { IpProtocol, ipv4, type Mbuf, mbuf, offload, TxFlag, transportChecksum, udp } from "@burstline/core";
import { cutSegment, Depth, markPending } from "@burstline/ethdev/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges, integer } from "../options.ts";
import { Fragmenter } from "../routing/fragments.ts";
import { findTcp, headerLength, isTcp } from "./tcp-headers.ts";

/** As in DPDK: the headers of TCP over IPv4, and one byte. */
const MIN_SIZE = 55;
const DEFAULT_SIZE = 1514;

export const gsoStage = defineStage({
  name: "gso",
  args: objectArgs<{ readonly size: number; readonly tunnels: boolean }>(),
  acceptsOffloads: true,
  drops: ["no-mbuf"],
  counters: ["cut"],
  create({ args: { size, tunnels }, outputs, drops, counters, pool, allocate, emit, discard, settleFirst }) {
    const fragmenter = new Fragmenter(pool, allocate(size));
    settleFirst((m) => mbuf.length(m) > size && !isTcp(mbuf.txFlags(m)));

    /** Each returns false if the packet is not of its kind. Otherwise it has ended the packet. */
    function cutTcp(m: Mbuf): boolean {
      const flags = findTcp(m, tunnels ? Depth.INNERMOST : Depth.OUTERMOST);
      const room = flags === 0 ? 0 : size - headerLength(m, flags);
      if (room <= 0 || size - room > pool.dataRoom) return false;
      markPending(m, flags, offload.isSegmented(m) ? Math.min(room, mbuf.tsoSegmentSize(m)) : room);
      for (let index = 0, count = offload.segments(m); index < count; index++)
        if (!pass(cutSegment(m, index, pool), m)) return true;
      return finish(m);
    }

    function fragmentUdp(m: Mbuf): boolean {
      const header = ipv4.of(m);
      if (header === 0 || ipv4.protocol(header) !== IpProtocol.UDP || ipv4.isFragment(header)) return false;
      const headers = ipv4.payload(header) - mbuf.data(m);
      const total = ipv4.totalLength(header) - ipv4.headerLength(header);
      const step = (size - headers) & ~7;
      if (step <= 0 || total <= 0 || headers + total > mbuf.length(m)) return false;
      // The port could not do a checksum that covers several frames.
      const l4 = udp.of(m);
      if (l4 !== 0 && mbuf.txFlags(m) & TxFlag.L4_MASK) transportChecksum.update(m, header, l4, IpProtocol.UDP);
      for (let start = 0; start < total; start += step)
        if (!pass(fragmenter.piece(m, header, start, Math.min(step, total - start)), m)) return true;
      return finish(m);
    }

    function pass(piece: Mbuf, whole: Mbuf): boolean {
      if (piece === 0) discard(whole, drops["no-mbuf"]);
      else emit(piece, outputs.out);
      return piece !== 0;
    }

    function finish(m: Mbuf): boolean {
      counters.cut.add(1);
      mbuf.free(m);
      return true;
    }

    return (burst) => {
      // What is emitted would pass the burst, so all is emitted.
      for (let i = 0; i < burst.count; i++) {
        const m = burst.take(i);
        if (mbuf.length(m) <= size || !(cutTcp(m) || fragmentUdp(m))) emit(m, outputs.out);
      }
    };
  },
});

interface GsoOptions {
  /** The longest frame that leaves, with its Ethernet header. The default is 1,514. */
  readonly size?: number;
  /** Whether to cut TCP inside VXLAN, GENEVE, GRE and IP tunnels. The default is true. */
  readonly tunnels?: boolean;
  readonly to: string;
}

/** Cuts long TCP packets into segments, and long UDP over IPv4 into fragments. Anything else passes as it is. */
export function gso(options: GsoOptions): StageNode {
  return checked("gso", options, ["size", "tunnels", "to"], () => {
    const { size = DEFAULT_SIZE, tunnels = true, to } = options;
    return { stage: gsoStage, args: { size: integer("size", size, MIN_SIZE, 0xffff), tunnels }, to: edges(to) };
  });
}
