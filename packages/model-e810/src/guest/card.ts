import type { Dma } from "@burstline/emulator";
import type { Bar } from "@burstline/model-kit";
import type { Interrupts } from "../interrupts.ts";

/** What a guest's parts need of the card. */
export interface GuestCard {
  readonly bar: Bar;
  readonly dma: Dma;
  readonly interrupts: Interrupts;
  causeOf(direction: "rx" | "tx", queue: number): number;
}
