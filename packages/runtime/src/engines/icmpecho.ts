import { macBytes } from "@burstline/config";
import { arena, arp, checksum, ethernet, IpProtocol, icmp, ipv4, type Mbuf, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";

const LOCAL_MULTICAST_PREFIX = 224;
/** How many fragmented pings can be under way at once. A power of two. */
const REMEMBERED = 64;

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

function turnAround(m: Mbuf, l3: number): void {
  ethernet.swapAddresses(mbuf.data(m));
  ipv4.swapAddresses(l3);
  if (ipv4.source(l3) >>> 24 === LOCAL_MULTICAST_PREFIX) answerForGroup(l3);
}

/** The requests whose first fragments have been answered. Nothing in a later fragment shows that it is of a request. */
class FragmentedRequests {
  private readonly sources = new Int32Array(REMEMBERED);
  private readonly ids = new Int32Array(REMEMBERED).fill(-1);

  add(l3: number): void {
    this.sources[this.slotOf(l3)] = ipv4.source(l3);
    this.ids[this.slotOf(l3)] = ipv4.identification(l3);
  }

  has(l3: number): boolean {
    const slot = this.slotOf(l3);
    return this.ids[slot] === ipv4.identification(l3) && this.sources[slot] === (ipv4.source(l3) | 0);
  }

  private slotOf(l3: number): number {
    return (ipv4.source(l3) ^ ipv4.identification(l3)) & (REMEMBERED - 1);
  }
}

function answerLaterFragment(m: Mbuf, requests: FragmentedRequests): boolean {
  const l3 = ipv4.of(m);
  if (l3 === 0 || ipv4.protocol(l3) !== IpProtocol.ICMP || ipv4.fragmentOffset(l3) === 0 || !requests.has(l3))
    return false;
  turnAround(m, l3);
  return true;
}

function answerEcho(m: Mbuf, requests: FragmentedRequests): boolean {
  const l3 = ipv4.of(m);
  const request = l3 === 0 ? 0 : icmp.of(m);
  if (request === 0 || icmp.type(request) !== icmp.ECHO_REQUEST || icmp.code(request) !== 0) return false;
  if (ipv4.isFragment(l3)) requests.add(l3);
  turnAround(m, l3);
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
    const requests = new FragmentedRequests();
    return (burst) => {
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index);
        if (!answerEcho(m, requests) && !answerArp(m, ownMac) && !answerLaterFragment(m, requests))
          burst.drop(index, drops["not-a-request"]);
      }
    };
  },
});
