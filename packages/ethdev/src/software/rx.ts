import {
  type Burst,
  classify,
  EtherType,
  ethernet,
  followRecipe,
  HeaderLengths,
  IpProtocol,
  ipv4,
  type Mbuf,
  mbuf,
  offload,
  PacketType,
  type Recipe,
  RxFlag,
  transportChecksum,
  vlan,
} from "@burstline/core";
import type { QueueSetup } from "../config/configuration.ts";
import { RxOffload } from "../config/offloads.ts";
import type { PortSettings } from "../config/settings.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { RxQueue } from "../queues/queue.ts";
import { WrappingRx } from "../queues/wrapping-rx.ts";
import { AddressFilter } from "./address-filter.ts";
import { RssHasher, rssKindOf } from "./rss.ts";

const NEEDS_PARSING = RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM | RxOffload.RSS_HASH;

interface SoftwareRxArgs {
  readonly inner: Recipe<RxQueue>;
  readonly queue: QueueSetup;
  readonly settings: PortSettings;
}

function stripTag(m: Mbuf, lengths: HeaderLengths): void {
  const tag = vlan.of(m);
  if (tag === 0 || ethernet.type(mbuf.data(m)) !== EtherType.VLAN) return;
  const tci = vlan.tci(tag);
  const hadType = mbuf.packetType(m) !== 0;
  if (!vlan.remove(m)) return;
  mbuf.setVlanTci(m, tci);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | RxFlag.VLAN | RxFlag.VLAN_STRIPPED);
  if (hadType) mbuf.setPacketType(m, classify(m, lengths));
}

/** Does to each received packet what a card's filters and offloads would. */
class SoftwareRx extends WrappingRx {
  private readonly offloads: number;
  private readonly counters: QueueCounters;
  private readonly filter: AddressFilter | undefined;
  private readonly hasher: RssHasher | undefined;
  private readonly lengths = new HeaderLengths();

  constructor(inner: RxQueue, { offloads, counters }: QueueSetup, settings: PortSettings) {
    super(inner);
    this.offloads = offloads;
    this.counters = new QueueCounters(counters);
    this.filter = settings.promiscuous
      ? undefined
      : new AddressFilter(settings, (offloads & RxOffload.VLAN_FILTER) !== 0);
    this.hasher = offloads & RxOffload.RSS_HASH ? new RssHasher(settings.rssKey, settings.rssTypes) : undefined;
  }

  receive(burst: Burst): boolean {
    let kept = burst.count;
    const busy = this.inner.receive(burst) === true || burst.count > kept;
    for (let index = kept; index < burst.count; index++) {
      const m = burst.at(index);
      if (this.filter !== undefined && !this.filter.admits(m)) {
        this.counters.addFiltered(1);
        mbuf.free(m);
        continue;
      }
      if (this.offloads & RxOffload.VLAN_STRIP) stripTag(m, this.lengths);
      if (this.offloads & NEEDS_PARSING) this.inspect(m);
      burst.replace(kept++, m);
    }
    burst.count = kept;
    return busy;
  }

  private inspect(m: Mbuf): void {
    const type = classify(m, this.lengths);
    mbuf.setPacketType(m, type);
    if ((type & PacketType.L3_MASK) === 0) return;
    const { outer } = this.lengths;
    const l3 = mbuf.data(m) + outer.l2;
    const l4 = l3 + outer.l3;
    const isIpv4 = (type & PacketType.L3_IPV4) !== 0;
    let flags = mbuf.rxFlags(m);
    if (isIpv4 && this.offloads & RxOffload.IPV4_CKSUM) {
      flags |= ipv4.checksumIsRight(l3) ? RxFlag.IP_CKSUM_GOOD : RxFlag.IP_CKSUM_BAD;
    }
    if (outer.l4 !== 0 && !offload.isPending(m) && this.checks(outer.protocol)) {
      flags |= transportChecksum.isRight(m, l3, l4, outer.protocol) ? RxFlag.L4_CKSUM_GOOD : RxFlag.L4_CKSUM_BAD;
    }
    if (this.hasher?.hash(rssKindOf(type), isIpv4, l3, l4)) {
      flags |= RxFlag.RSS_HASH;
      mbuf.setRssHash(m, this.hasher.value);
    }
    mbuf.setRxFlags(m, flags);
  }

  private checks(protocol: number): boolean {
    if (protocol === IpProtocol.TCP) return (this.offloads & RxOffload.TCP_CKSUM) !== 0;
    return protocol === IpProtocol.UDP && (this.offloads & RxOffload.UDP_CKSUM) !== 0;
  }
}

export async function softwareRx({ inner, queue, settings }: SoftwareRxArgs): Promise<RxQueue> {
  return new SoftwareRx(await followRecipe(inner), queue, settings);
}
