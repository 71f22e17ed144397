import type { MacAddress } from "@burstline/config";
import { arena, arp, Burst, ethernet, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { Signal, Workspace } from "../layout.ts";
import { bucketOf, hasSlot, maskOf, standIn } from "../spread/slots.ts";
import { followSlots, type Slots, spreading } from "../spread/spreading.ts";
import { Address, isGroupAddress } from "./address.ts";
import { ANNOUNCEMENT_LENGTH, Clients } from "./clients.ts";
import { byLoad, type TlbArgs } from "./tlb.ts";

const { i32 } = arena;

/**
 * For a second after it has learnt an address, Linux takes another only from a gratuitous ARP, which some routers ignore. So a
 * host gets one of those, and an ordinary reply this many ticks later.
 */
const REPEAT_AFTER = 15;

interface AlbTxArgs extends TlbArgs {
  readonly bondAddress: MacAddress;
  readonly addresses: Slots<MacAddress>;
  /** The addresses of the table of `Clients`, and of a pool for announcements. */
  readonly clients: number;
  readonly pool: number;
}

/** As TLB, and it shares the hosts out among the members by the address that ARP gives to each. */
export async function albTx(args: AlbTxArgs): Promise<TxQueue> {
  const queues = await followSlots(args.queues);
  const active = maskOf(queues);
  const bond = new Address(args.bondAddress);
  const addresses = args.addresses.map((mac) => new Address(mac ?? args.bondAddress));
  const clients = new Clients(args.clients);
  const pool = Mempool.at(args.pool);
  const announcement = new Burst(1, args.workspace + Workspace.Lane);
  const clock = (args.signals + Signal.Clock) >> 2;
  /** A new queue may have other members than the last. */
  let isNew = true;
  let announcedAt = i32[clock];

  function slotOfClient(ip: number, usable: number): number {
    const home = (ip & 0xffff) % queues.length;
    return hasSlot(usable, home) ? home : standIn(bucketOf(ip), usable);
  }

  function slotOfArp(m: Mbuf, usual: number, usable: number): number {
    const message = arp.of(m);
    const frame = mbuf.data(m);
    // What is only forwarded is not the bond's to balance.
    if (message === 0 || !bond.isAt(ethernet.source(frame)) || !bond.isAt(arp.senderMac(message))) return usual;
    const slot = isGroupAddress(frame) ? usual : slotOfClient(arp.targetIp(message) | 0, usable);
    clients.noteSent(m, message, addresses[slot]);
    return slot;
  }

  function tell(entry: number, slot: number, isGratuitous: boolean): boolean {
    if (!pool.allocateBulk(announcement, 1, ANNOUNCEMENT_LENGTH)) return false;
    clients.writeAnnouncement(entry, addresses[slot], isGratuitous, mbuf.data(announcement.at(0)));
    const isSent = (queues[slot] as TxQueue).transmit(announcement) === TxStatus.Sent;
    announcement.free();
    return isSent;
  }

  /** False if there is more to do for this host later. */
  function keepTold(entry: number): boolean {
    const slot = slotOfClient(clients.clientIp(entry), active);
    const rounds = clients.repeatIn(entry);
    if (!addresses[slot].isAt(clients.told(entry))) {
      if (!tell(entry, slot, true)) return false;
      addresses[slot].writeTo(clients.told(entry));
      clients.setRepeatIn(entry, REPEAT_AFTER);
    } else if (rounds > 1 || (rounds === 1 && tell(entry, slot, false))) clients.setRepeatIn(entry, rounds - 1);
    return clients.repeatIn(entry) === 0;
  }

  /** Tells each host that sends to the wrong member. Once in a tick is enough, however much ARP there is. */
  function announce(): void {
    if (!(isNew || (clients.due && announcedAt !== i32[clock])) || active === 0 || !clients.tryLock()) return;
    isNew = false;
    announcedAt = i32[clock];
    clients.due = false;
    for (let entry = clients.first; entry < clients.end; entry = clients.next(entry))
      if (clients.isKnown(entry) && !keepTold(entry)) clients.due = true;
    clients.unlock();
  }

  const spread = spreading(queues, args.workspace, byLoad(args, slotOfArp));
  return {
    transmit(burst) {
      announce();
      return spread.transmit(burst);
    },
    flush() {
      announce();
      spread.flush?.();
    },
  };
}
