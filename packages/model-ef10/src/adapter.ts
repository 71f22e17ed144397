import type { Dma, Wire } from "@burstline/emulator";
import type { Bar } from "@burstline/model-kit";
import type { Board } from "./boards.ts";
import type { EventQueues } from "./events/event-queues.ts";
import type { Firmware } from "./firmware.ts";
import type { Port } from "./link/port.ts";
import type { Vis } from "./vis.ts";

/** The card as its datapath sees it. */
export interface Adapter {
  readonly board: Board;
  readonly bar: Bar;
  readonly dma: Dma;
  readonly wire: Wire;
  readonly firmware: Firmware;
  readonly vis: Vis;
  readonly events: EventQueues;
  readonly port: Port;
  /** By the `MAC_` indexes of MAC_STATS. */
  readonly counters: Float64Array;
  /** The numbers of those that the driver has turned on. */
  readonly workarounds: ReadonlySet<number>;
  /** For the PORT_ID of a command. */
  demandVadaptor(portId: number): void;
}
