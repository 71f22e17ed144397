import type { MacAddress } from "@burstline/config";
import { arp, ethernet, followRecipe, type Mbuf, mbuf, type Recipe } from "@burstline/core";
import { QueueCounters, type RxQueue } from "@burstline/ethdev";
import { Address, isGroupAddress } from "./address.ts";
import { Clients } from "./clients.ts";

interface AlbRxArgs {
  readonly inner: Recipe<RxQueue>;
  readonly isPrimary: boolean;
  readonly bondAddress: MacAddress;
  /** Those of the members that differ from it. */
  readonly aliases: readonly MacAddress[];
  readonly clients: number;
  readonly counters: number;
}

/** One member's queue. The program sees one address, and one copy of what a switch floods to every link. */
export async function albRx(args: AlbRxArgs): Promise<RxQueue> {
  const { isPrimary } = args;
  const queue = await followRecipe(args.inner);
  const bond = new Address(args.bondAddress);
  const aliases = args.aliases.map((mac) => new Address(mac));
  const clients = new Clients(args.clients);
  const counters = new QueueCounters(args.counters);

  function rename(at: number): void {
    for (let index = 0; index < aliases.length; index++) if (aliases[index].isAt(at)) bond.writeTo(at);
  }

  function admit(m: Mbuf): boolean {
    const header = ethernet.of(m);
    if (header === 0) return true;
    if (isGroupAddress(header)) return isPrimary;
    const message = arp.of(m);
    if (message !== 0 && arp.operation(message) === arp.REPLY) clients.noteReply(message);
    if (mbuf.isShared(m)) return true;
    rename(ethernet.destination(header));
    if (message !== 0) rename(arp.targetMac(message));
    return true;
  }

  return {
    descriptors: queue.descriptors,
    receive(burst) {
      let kept = burst.count;
      const busy = queue.receive(burst) === true || burst.count > kept;
      for (let index = kept; index < burst.count; index++) {
        const m = burst.at(index);
        if (admit(m)) burst.replace(kept++, m);
        else mbuf.free(m);
      }
      if (kept < burst.count) counters.addFiltered(burst.count - kept);
      burst.count = kept;
      return busy;
    },
    setSleeping: (sleeping) => queue.setSleeping?.(sleeping),
  };
}
