// The card of datasheet.ts, in software. It runs on a thread of its own.
import { arena, Burst, defineArgs, macBytes, mbuf } from "burstline";
import { recipesFor } from "burstline/core";
import { type Card, type CardHost, type CardSetup, defineModel } from "burstline/emulator";
import { mmio } from "burstline/pci";
import { Descriptor, MAX_FRAME, Register, RingRegister, TOY_ID } from "./datasheet.ts";

export function toyCard({ bars: [bar], mac }: CardSetup, { dma, wire }: CardHost): Card {
  const [inbound, outbound] = [new Burst(), new Burst()];

  /** Offers `use` each buffer that the card owns, until it returns -1. True if it took any. */
  function serve(ring: number, use: (buffer: number, length: number) => number): boolean {
    const size = mmio.read(ring + RingRegister.SIZE);
    const first = size === 0 ? 0 : mmio.read(ring + RingRegister.HEAD);
    let head = first;
    for (; size !== 0 && head !== mmio.read(ring + RingRegister.TAIL); head = (head + 1) % size) {
      const descriptor = dma.resolve(mmio.read(ring + RingRegister.BASE) + head * Descriptor.SIZE, 0, Descriptor.SIZE);
      const length = descriptor && mmio.read(descriptor + Descriptor.LENGTH);
      const buffer = descriptor && dma.resolve(mmio.read(descriptor + Descriptor.ADDRESS), 0, length);
      const used = buffer === 0 ? -1 : use(buffer, length);
      if (used < 0) break;
      mmio.write(descriptor + Descriptor.LENGTH, used);
    }
    mmio.write(ring + RingRegister.HEAD, head);
    mmio.write(ring + RingRegister.ACTIVE, Number(size !== 0));
    return head !== first;
  }

  function receive(buffer: number, room: number): number {
    while (inbound.count > 0 && mbuf.length(inbound.at(0)) > room) inbound.freeFront(1);
    if (inbound.count === 0) return -1;
    mbuf.read(inbound.at(0), 0, mbuf.length(inbound.at(0)), buffer);
    return inbound.freeFront(1);
  }

  function send(buffer: number, length: number): number {
    const m = outbound.room === 0 ? 0 : wire.pool.copyIn(buffer, length);
    return m !== 0 && outbound.push(m) ? length : -1;
  }

  arena.u8.set(macBytes(mac), bar + Register.MAC);
  return {
    poll() {
      mmio.write(bar + Register.LINK, Number(wire.linkUp));
      wire.receive(inbound);
      const [received, sent] = [serve(bar + Register.RX, receive), serve(bar + Register.TX, send)];
      wire.transmit(outbound);
      return received || sent;
    },
    reset: () => void arena.u8.fill(0, bar + Register.RX, bar + Register.TX + RingRegister.ACTIVE + 4),
    powerOff() {
      inbound.destroy();
      outbound.destroy();
    },
  };
}

export const toyModel = defineModel({
  name: "toy",
  title: "A made-up card",
  identity: { ...TOY_ID, subsystemVendor: 0, subsystemDevice: 0, class: 0x020000 },
  barSizes: [4096],
  maxFrame: MAX_FRAME,
  args: defineArgs({}),
  card: (setup) => recipesFor<{ toyCard: typeof toyCard }>(import.meta.url)("toyCard", setup),
});
