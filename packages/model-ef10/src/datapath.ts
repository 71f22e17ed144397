import { INIT_RXQ, WORKAROUND } from "@burstline/ef10-registers";
import type { Adapter } from "./adapter.ts";
import { TSO_CONTEXTS } from "./firmware.ts";
import { FlowControl } from "./mac/flow-control.ts";
import type { Message } from "./mcdi/message.ts";
import { demand } from "./mcdi/refusal.ts";
import { PacketQueue } from "./rx/packet-queue.ts";
import { Receiver } from "./rx/receiver.ts";
import type { RxQueue } from "./rx/rx-queue.ts";
import { SuperBufferQueue } from "./rx/super-buffer-queue.ts";
import { Filters } from "./steering/filters.ts";
import { RssContexts } from "./steering/rss.ts";
import { Transmitter } from "./tx/transmitter.ts";
import { TxQueue } from "./tx/tx-queue.ts";

/** Enough for the longest ring. */
const POLLS_BEFORE_FLUSH = 256;

/** All that frames pass through. A queue that has failed stays here, no longer `running`, until another takes its place. */
export class Datapath {
  /** By instance. */
  readonly rxQueues: (RxQueue | undefined)[];
  txQueues: TxQueue[] = [];
  readonly filters: Filters;
  readonly rss: RssContexts;
  readonly flowControl: FlowControl;
  readonly receiver: Receiver;
  /** The `Tunnel` of each UDP port. They outlast a reboot, since it takes one to change them. */
  readonly udpPorts = new Uint8Array(1 << 16);
  /** The same, on firmware that knows tunnels. The variant cannot change while there are queues. */
  tunnelPorts: Uint8Array | undefined;
  /** Has any queue been made that may hold up the others? */
  mayBlock = false;
  private readonly device: Adapter;
  private readonly transmitter: Transmitter;

  constructor(device: Adapter) {
    this.device = device;
    this.rxQueues = Array.from({ length: device.board.vis }, () => undefined);
    this.filters = new Filters(device.firmware);
    this.rss = new RssContexts(device);
    this.flowControl = new FlowControl(device);
    this.receiver = new Receiver(device, this);
    this.transmitter = new Transmitter(device, this);
  }

  get chainsMulticast(): boolean {
    const { firmware, workarounds } = this.device;
    return workarounds.has(WORKAROUND.values.WORKAROUND_BUG26807) && firmware.has("MCAST_FILTER_CHAINING");
  }

  poll(): boolean {
    const sent = this.transmitter.poll();
    return this.receiver.poll() || sent;
  }

  addRxQueue(request: Message): void {
    const { request: fields, values } = INIT_RXQ;
    const mode = request.get(fields.DMA_MODE);
    const single = mode === values.SINGLE_PACKET;
    demand(single || mode === values.EQUAL_STRIDE_SUPER_BUFFER, "ENOTSUP", `the model lacks DMA mode ${mode}`);
    const queue = new (single ? PacketQueue : SuperBufferQueue)(this.device, request);
    demand(!this.rxQueues[queue.instance]?.running, "EALREADY", `receive queue ${queue.instance} is there already`);
    this.rxQueues[queue.instance] = queue;
    this.mayBlock ||= queue.patienceMilliseconds > 0;
    this.start(queue);
  }

  addTxQueue(request: Message): void {
    const queue = new TxQueue(this.device, request);
    const others = this.txQueues.filter(({ running }) => running);
    demand(
      !others.some(({ instance }) => instance === queue.instance),
      "EALREADY",
      `transmit queue ${queue.instance} is there already`,
    );
    const contexts = others.filter(({ segments }) => segments).length;
    demand(!queue.segments || contexts < TSO_CONTEXTS, "ENOSPC", `only ${TSO_CONTEXTS} queues can have TSO`);
    this.txQueues = [...others, queue];
    this.start(queue);
  }

  flushRxQueue(instance: number): void {
    const queue = this.rxQueues.at(instance);
    demand(queue?.running, "EALREADY", `there is no receive queue ${instance}`);
    queue.flush();
  }

  flushTxQueue(instance: number): void {
    // A card would long have sent what was rung before the command. This one's thread may have seen both at once.
    for (let polls = 0; polls < POLLS_BEFORE_FLUSH && this.transmitter.poll(); polls++) this.receiver.poll();
    const queue = this.txQueues.find((each) => each.instance === instance && each.running);
    demand(queue, "EALREADY", `there is no transmit queue ${instance}`);
    queue.flush();
    this.txQueues = this.txQueues.filter(({ running }) => running);
  }

  /** Forgets all queues, filters and RSS contexts. */
  reset(): void {
    this.rxQueues.fill(undefined);
    this.txQueues = [];
    this.mayBlock = false;
    this.filters.clear();
    this.rss.clear();
    this.receiver.reset();
  }

  destroy(): void {
    this.rss.clear();
    this.transmitter.destroy();
    this.receiver.destroy();
    this.flowControl.destroy();
  }

  private start(queue: RxQueue | TxQueue): void {
    this.tunnelPorts = this.device.firmware.has("VXLAN_NVGRE") ? this.udpPorts : undefined;
    queue.start();
  }
}
