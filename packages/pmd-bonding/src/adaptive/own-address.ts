import type { MacAddress } from "@burstline/config";
import { arp, type Burst, ethernet, followRecipe, type Mbuf, mbuf, type Recipe } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { copier } from "../spread/copier.ts";
import { Address } from "./address.ts";

interface OwnAddressArgs {
  readonly inner: Recipe<TxQueue>;
  readonly bondAddress: MacAddress;
  readonly memberAddress: MacAddress;
  /** ARP names the member too, so that the host which reads it will send to that member. */
  readonly inArp: boolean;
}

/** A member's queue, on which the bond's own frames come from the member's address: a switch must see each address on one link. */
export async function ownAddressTx({ inner, bondAddress, memberAddress, inArp }: OwnAddressArgs): Promise<TxQueue> {
  const queue = await followRecipe(inner);
  const [bond, member] = [new Address(bondAddress), new Address(memberAddress)];
  const copy = copier();

  /** The packet at `index`, or a copy in its place if someone else holds its bytes. Zero if there is no mbuf for that. */
  function writable(burst: Burst, index: number): Mbuf {
    const m = burst.at(index);
    if (!mbuf.isShared(m)) return m;
    const own = copy(m);
    if (own !== 0) {
      burst.replace(index, own);
      mbuf.free(m);
    }
    return own;
  }

  function rename(burst: Burst, from: Address, to: Address): void {
    for (let index = 0; index < burst.count; index++) {
      const header = ethernet.of(burst.at(index));
      const m = header !== 0 && from.isAt(ethernet.source(header)) ? writable(burst, index) : 0;
      if (m === 0) continue;
      to.writeTo(ethernet.source(mbuf.data(m)));
      const message = inArp ? arp.of(m) : 0;
      if (message !== 0 && from.isAt(arp.senderMac(message))) to.writeTo(arp.senderMac(message));
    }
  }

  return {
    transmit(burst) {
      rename(burst, bond, member);
      const status = queue.transmit(burst);
      // What is left may go by another member.
      if (status !== TxStatus.Sent) rename(burst, member, bond);
      return status;
    },
    flush: () => queue.flush?.(),
  };
}
