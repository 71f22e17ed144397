// What a card's thread needs, to serve QEMU.
import type { Poller } from "@burstline/core";
import type { Card, Dma, RegisterTraps } from "@burstline/emulator";
import { Flag, sys } from "@burstline/linux/kit";
import { CardFunction, type FunctionPlan } from "./card-function.ts";
import { GuestMemory } from "./guest-memory.ts";
import { ProxyLink } from "./proxy-link.ts";
import { SriovCapability } from "./sriov-capability.ts";
import { volumeManagementDevice } from "./vmd.ts";

interface CardPlan {
  /** The sockets to the proxy device and to qtest. */
  readonly link: number;
  readonly qtest: number;
  readonly pf: FunctionPlan;
  readonly vfs: readonly FunctionPlan[];
  /** How far VF 0's routing id lies after the PF's. */
  readonly firstVf: number;
}

const memory = new GuestMemory();
const functions = new Map<string, CardFunction>();

export const guestMemory = (): Dma => memory;

export function interruptOf(address: string): (vector?: number) => void {
  return (vector = 0) => functions.get(address)?.msix.signal(vector);
}

export function serveQemu(plan: CardPlan, card: Card, resetVf: (id: number) => void): Poller {
  const traps = card.traps as RegisterTraps;
  const writeMessage = (address: number, data: number): boolean => {
    const line = Buffer.from(`writel ${address} ${data}\n`);
    return sys.send(plan.qtest, line, line.length, Flag.MSG_DONTWAIT | Flag.MSG_NOSIGNAL) > 0;
  };
  const make = (each: FunctionPlan, vf: number | undefined): CardFunction => {
    const reset = (): void => (vf === undefined ? card.reset() : resetVf(vf));
    const made = new CardFunction(each, { vf, traps, writeMessage, reset });
    functions.set(each.address, made);
    return made;
  };
  const pf = make(plan.pf, undefined);
  const vfs = plan.vfs.map(make);
  const device = vfs.length === 0 ? pf : volumeManagementDevice(new SriovCapability(pf, vfs, plan.firstVf));
  const link = new ProxyLink(plan.link, device, memory);
  const all = [pf, ...vfs];
  return {
    poll() {
      // The card has its turn between any two accesses, so a register answers as quickly as a card's does.
      const served = link.serve();
      const worked = card.poll();
      for (const each of all) each.msix.sendPending();
      return served || worked;
    },
    wait: (milliseconds) => link.wait(milliseconds),
  };
}
