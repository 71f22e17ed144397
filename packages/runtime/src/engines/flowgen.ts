import { defineArgs, parseIpv4, parseMac, uint } from "@burstline/config";
import { checksum, ethernet, ipv4, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";
import { checkFits, UDP_HEADERS_LENGTH, writeMacPair, writeUdpHeaders } from "./frames.ts";

const FCS_LENGTH = 4;
const FIRST_DESTINATION = parseIpv4("10.253.0.0");
const FLOW = { source: parseIpv4("10.254.0.0"), destination: 0, sourcePort: 1000, destinationPort: 1001 };

/** Sends UDP frames to many addresses in turn, and throws away what it receives. */
export const flowgen = defineStage({
  name: "flowgen",
  input: "optional",
  drops: ["received"],
  args: defineArgs({
    length: uint({ min: FCS_LENGTH, max: 65535, default: 64, help: "With the four bytes that a card would add" }),
    flows: uint({ min: 1, max: 2 ** 30, default: 1024 }),
    clones: uint({ max: 65535, default: 0, help: "How many more times to send each packet" }),
  }),
  create({ args: { length, flows, clones }, pool, drops, allocate }) {
    const size = length - FCS_LENGTH;
    const headers = allocate(UDP_HEADERS_LENGTH);
    checkFits(size, pool.dataRoom);
    writeMacPair(headers, parseMac("00:01:02:03:04:01"), parseMac("00:01:02:03:04:00"));
    writeUdpHeaders(headers, size, FLOW);
    const sumWithoutDestination = ~ipv4.checksum(headers + ethernet.LENGTH) & 0xffff;
    const copies = clones + 1;
    let flow = 0;

    return (burst) => {
      burst.dropAll(drops.received);
      if (!pool.allocateBulk(burst, Math.ceil(burst.capacity / copies), size)) return;
      burst.stamp(headers, UDP_HEADERS_LENGTH);
      for (let index = 0; index < burst.count; index++) {
        const l3 = mbuf.data(burst.at(index)) + ethernet.LENGTH;
        const destination = FIRST_DESTINATION + flow;
        ipv4.setDestination(l3, destination);
        ipv4.setChecksum(l3, checksum.finish(sumWithoutDestination + (destination >> 16) + (destination & 0xffff)));
        flow += clones === 0 ? 1 : Math.min(copies, burst.capacity - index * copies);
        if (flow >= flows) flow %= flows;
      }
      if (clones === 0) return;
      // From the back, so that no packet is overwritten before it has been spread.
      burst.count = burst.capacity;
      for (let index = burst.count - 1; index > 0; index--) {
        burst.replace(index, burst.at((index / copies) | 0));
        if (index % copies !== 0) mbuf.retain(burst.at(index));
      }
    };
  },
});
