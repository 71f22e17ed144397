import { EtherType, ethernet, IpProtocol, ipv4, ipv6, mbuf, udp } from "@burstline/core";
import { defineStage } from "@burstline/pipeline";

function swapPorts(protocol: number, l4: number, end: number): void {
  // TCP has its ports where UDP has.
  if ((protocol === IpProtocol.UDP || protocol === IpProtocol.TCP) && l4 + 4 <= end) udp.swapPorts(l4);
}

/** Like DPDK's, it goes by the type fields alone, and swaps whatever stands where the addresses and ports would. */
export const fiveTupleSwap = defineStage({
  name: "5tswap",
  create: () => (burst) => {
    burst.swapMacs();
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      const end = mbuf.dataEnd(m);
      const l3 = ethernet.payload(mbuf.data(m), end);
      if (l3 === 0) continue;
      const type = ethernet.payloadType(l3);
      if (type === EtherType.IPV4 && l3 + ipv4.LENGTH <= end) {
        ipv4.swapAddresses(l3);
        swapPorts(ipv4.protocol(l3), ipv4.payload(l3), end);
      } else if (type === EtherType.IPV6 && l3 + ipv6.LENGTH <= end) {
        ipv6.swapAddresses(l3);
        swapPorts(ipv6.nextHeader(l3), ipv6.payload(l3), end);
      }
    }
  },
});
