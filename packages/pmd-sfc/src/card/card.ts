import { EvbPort } from "@burstline/ef10-registers";
import type { Mcdi } from "../mcdi/mcdi.ts";
import type { CardInfo } from "./card-info.ts";

/** The port of the card's switch that this function has been given. */
export const OWN_PORT = EvbPort.ASSIGNED;

/** What a reset of the function, or a reboot of its controller, ends. */
export interface Card {
  readonly mcdi: Mcdi;
  readonly info: CardInfo;
  /**
   * The most queues each way. There are `1 + 2 * queues` virtual interfaces: event queue 0 is the controller's, and
   * each other queue has one of its own. A receive queue's instance is its id.
   */
  readonly queues: number;
}

/** Where a register of a virtual interface lies in the arena. */
export function viRegister({ mcdi, info }: Card, instance: number, register: number): number {
  return mcdi.registers.addressOf(instance * info.viWindow + register);
}
