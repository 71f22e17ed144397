// What receive and transmit queues have in common.
import { Entry, type Field, McdiEvent } from "@burstline/ef10-registers";
import type { Dma } from "@burstline/emulator";
import type { Bar } from "@burstline/model-kit";
import type { Adapter } from "./adapter.ts";
import { bitOf, shiftOf } from "./bits.ts";
import type { EventQueue } from "./events/event-queue.ts";
import { log } from "./log.ts";
import type { Message } from "./mcdi/message.ts";
import { demand } from "./mcdi/refusal.ts";
import { PagedRing } from "./paged-ring.ts";

const LABELS = 1 << Entry.RX_QLABEL[1];

type CommonField = "SIZE" | "TARGET_EVQ" | "LABEL" | "INSTANCE" | "PORT_ID" | "DMA_ADDR";
type UnsupportedField = "FLAG_BUFF_MODE" | "FLAG_TIMESTAMP" | "CRC_MODE";

export interface Direction {
  readonly name: string;
  readonly fields: Readonly<Record<CommonField | UnsupportedField, Field>>;
  /** The register of its write pointer, in the VI's window. */
  readonly doorbell: number;
  /** The codes of its events from the controller. */
  readonly flushed: number;
  readonly failed: number;
}

export function refuseFlags<Name extends string>(request: Message, fields: Record<Name, Field>, names: Name[]): void {
  for (const name of names) demand(request.get(fields[name]) === 0, "ENOTSUP", `the model lacks ${name}`);
}

export class DmaQueue {
  readonly instance: number;
  /** False once it is flushed. */
  running = true;
  protected readonly device: Adapter;
  protected readonly dma: Dma;
  protected readonly ring: PagedRing;
  protected readonly events: EventQueue;
  protected readonly label: number;
  /** The descriptor that the card takes next. */
  protected head = 0;
  private readonly direction: Direction;
  private readonly bar: Bar;
  private readonly doorbell: number;

  constructor(device: Adapter, request: Message, direction: Direction, maxLength: number) {
    const { fields } = direction;
    this.device = device;
    this.dma = device.dma;
    this.bar = device.bar;
    this.direction = direction;
    this.instance = request.get(fields.INSTANCE);
    device.vis.demand(this.instance);
    device.demandVadaptor(request.get(fields.PORT_ID));
    refuseFlags<UnsupportedField>(request, fields, ["FLAG_BUFF_MODE", "FLAG_TIMESTAMP", "CRC_MODE"]);
    this.label = request.get(fields.LABEL);
    demand(this.label < LABELS, "EINVAL", `a label is less than ${LABELS}`);
    this.events = device.events.demand(request.get(fields.TARGET_EVQ));
    this.ring = new PagedRing(device.dma, request, fields.DMA_ADDR, request.get(fields.SIZE), maxLength);
    this.doorbell = device.vis.register(this.instance, direction.doorbell);
  }

  /** Once nothing can refuse it any more. */
  start(): void {
    this.bar.write(this.doorbell, 0);
    this.events.users++;
  }

  /** Ends the queue. Its own event queue hears of it, after all its other events, and then so does queue 0. */
  flush(): void {
    const { flushed } = this.direction;
    this.running = false;
    this.events.users--;
    this.events.postMcdi(flushed, this.instance);
    this.device.events.find(0)?.postMcdi(flushed, this.instance | bitOf(McdiEvent.TX_FLUSH_TO_DRIVER));
  }

  protected get writePointer(): number {
    return this.bar.read(this.doorbell);
  }

  /** The firmware reports an error, and then flushes the queue by itself. */
  protected fail(type: number, reason: string): void {
    log.debug(`${this.direction.name} queue ${this.instance} has failed at descriptor ${this.head}: ${reason}`);
    this.events.postMcdi(this.direction.failed, this.instance | (type << shiftOf(McdiEvent.TX_ERR_TYPE)));
    this.flush();
  }
}
