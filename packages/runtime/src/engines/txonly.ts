import { defineArgs, list, uint } from "@burstline/config";
import { type Burst, ethernet, ipv4, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";
import { checkFits, ipAddress, UDP_HEADERS_LENGTH, writeEgressMacs, writeUdpHeaders } from "./frames.ts";

const DISCARD_PORT = 9;

function allocateChain(pool: Mempool, sizes: readonly number[]): Mbuf {
  const packet = pool.allocate(sizes[0]);
  for (let index = 1; packet !== 0 && index < sizes.length; index++) {
    const segment = pool.allocate(sizes[index]);
    if (segment === 0) {
      mbuf.free(packet);
      return segment;
    }
    mbuf.chain(packet, segment);
  }
  return packet;
}

/** Sends UDP frames as fast as the port takes them. */
export const txonly = defineStage({
  name: "txonly",
  input: "none",
  args: defineArgs({
    segments: list({ of: uint({ min: 1, max: 65535 }), default: [64], help: "The length of each segment of a frame" }),
    src: ipAddress("198.18.0.1"),
    dst: ipAddress("198.18.0.2"),
    sport: uint({ max: 65535, default: DISCARD_PORT }),
    dport: uint({ max: 65535, default: DISCARD_PORT }),
    "multi-flow": uint({ help: "Take 256 source addresses in turn, offset by this" }),
  }),
  create({ args, pool, egress, allocate }) {
    const { segments, dst, "multi-flow": flowOffset } = args;
    const length = segments.reduce((sum, size) => sum + size, 0);
    const headers = allocate(UDP_HEADERS_LENGTH);
    checkFits(Math.max(...segments), pool.dataRoom);
    writeEgressMacs(headers, egress);
    writeUdpHeaders(headers, length, {
      source: args.src,
      destination: dst,
      sourcePort: args.sport,
      destinationPort: args.dport,
    });
    let flow = 0;

    function sendAlike(burst: Burst): void {
      if (pool.allocateBulk(burst, burst.room, length)) burst.stamp(headers, UDP_HEADERS_LENGTH);
    }

    function sendOneByOne(burst: Burst): void {
      while (burst.room > 0) {
        const m = allocateChain(pool, segments);
        if (m === 0) return;
        if (flowOffset !== undefined) {
          ipv4.setSource(headers + ethernet.LENGTH, ((dst | (flow << 8)) + flowOffset) | 0);
          ipv4.updateChecksum(headers + ethernet.LENGTH);
          flow = (flow + 1) & 0xff;
        }
        mbuf.write(m, 0, UDP_HEADERS_LENGTH, headers);
        burst.push(m);
      }
    }

    return segments.length === 1 && flowOffset === undefined ? sendAlike : sendOneByOne;
  },
});
