import { macBytes } from "@burstline/config";
import { arena, arp, checksum, ethernet, icmp, ipv4, type Mbuf, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";

const LOCAL_MULTICAST_PREFIX = 224;

function answerArp(m: Mbuf, ownMac: number): boolean {
  const request = arp.of(m);
  if (request === 0 || arp.operation(request) !== arp.REQUEST) return false;
  const frame = mbuf.data(m);
  const asker = arp.senderIp(request);
  ethernet.copyAddress(ethernet.destination(frame), ethernet.source(frame));
  ethernet.copyAddress(ethernet.source(frame), ownMac);
  ethernet.copyAddress(arp.targetMac(request), arp.senderMac(request));
  ethernet.copyAddress(arp.senderMac(request), ownMac);
  arp.setSenderIp(request, arp.targetIp(request));
  arp.setTargetIp(request, asker);
  arp.setOperation(request, arp.REPLY);
  return true;
}

/** A group cannot be a source, so DPDK answers from the other host address in the asker's /30. */
function answerForGroup(l3: number): void {
  const asker = ipv4.destination(l3);
  ipv4.setSource(l3, (asker & ~3) | ((asker & 3) === 1 ? 2 : 1));
  ipv4.updateChecksum(l3);
}

function answerEcho(m: Mbuf): boolean {
  const l3 = ipv4.of(m);
  const request = l3 === 0 ? 0 : icmp.of(m);
  if (request === 0 || icmp.type(request) !== icmp.ECHO_REQUEST || icmp.code(request) !== 0) return false;
  ethernet.swapAddresses(mbuf.data(m));
  ipv4.swapAddresses(l3);
  if (ipv4.source(l3) >>> 24 === LOCAL_MULTICAST_PREFIX) answerForGroup(l3);
  icmp.setType(request, icmp.ECHO_REPLY);
  icmp.setChecksum(request, checksum.update(icmp.checksum(request), icmp.ECHO_REQUEST << 8, icmp.ECHO_REPLY << 8));
  return true;
}

/** Answers ARP requests and pings, for any address. */
export const icmpecho = defineStage({
  name: "icmpecho",
  acceptsOffloads: true,
  drops: ["not-a-request"],
  create({ drops, egress, allocate }) {
    const ownMac = allocate(6);
    if (egress) arena.u8.set(macBytes(egress.mac), ownMac);
    return (burst) => {
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index);
        if (!answerEcho(m) && !answerArp(m, ownMac)) burst.drop(index, drops["not-a-request"]);
      }
    };
  },
});
