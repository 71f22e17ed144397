import type { MacAddress } from "@burstline/config";
import { type Recipe, recipesFor } from "@burstline/core";
import type {
  Device,
  DeviceEvents,
  DeviceTotals,
  Link,
  PortSetup,
  QueueSetup,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import type { Interfaces } from "./interfaces.ts";
import { log } from "./log.ts";
import type * as queues from "./queues.ts";
import type { Input } from "./rx/input.ts";
import { SKIP_XSTATS } from "./rx/skips.ts";
import { type Epoch, measureEpoch } from "./tx/clock.ts";
import type { Output } from "./tx/output.ts";

const recipe = recipesFor<typeof queues>(new URL("./queues.js", import.meta.url));

/** The files of one port, in the order of their queues. */
export interface Files {
  readonly inputs: readonly Input[];
  readonly outputs: readonly Output[];
}

/** Closes them all, even if some fail. */
export async function closeFiles({ inputs, outputs }: Files): Promise<void> {
  const results = await Promise.allSettled([...inputs, ...outputs].map(async (file) => file.close()));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

export class PcapDevice implements Device {
  readonly capabilities: Device["capabilities"];
  readonly settings: Device["settings"];
  readonly apply: Device["apply"];
  readonly softwareOffloads = true;
  private readonly interfaces: Interfaces;
  private readonly files: Files;
  private readonly events: DeviceEvents;
  private epoch: Epoch = measureEpoch();

  constructor(files: Files, interfaces: Interfaces, macAddress: MacAddress, events: DeviceEvents) {
    const rx = files.inputs.length + interfaces.names.rx.length;
    const tx = files.outputs.length + interfaces.names.tx.length;
    // A receive queue with no source of its own gets what flow rules send it.
    this.capabilities = { maxRxQueues: Math.max(rx, tx), maxTxQueues: tx || rx, lossless: files.inputs.length > 0 };
    this.settings = { macAddress, allMulticast: true, ...interfaces.settings };
    this.apply = interfaces.apply;
    this.files = files;
    this.interfaces = interfaces;
    this.events = events;
  }

  link(): Link | undefined {
    return this.interfaces.link;
  }

  async start(setup: PortSetup): Promise<void> {
    const { rx, tx } = setup;
    const { inputs, outputs } = this.files;
    const fail = (error: Error): void => this.events.failed(error);
    try {
      for (const input of inputs.slice(0, rx.length)) await input.start(fail);
      await this.interfaces.start(setup);
      // Last, so that no file is emptied for a port that then fails to start.
      for (const output of outputs) output.file.takeOver();
    } catch (error) {
      await this.stop();
      throw error;
    }
    this.epoch = measureEpoch();
    for (const [id, output] of outputs.entries()) output.start(tx[id], fail);
    for (const { name } of [...inputs.slice(rx.length), ...outputs.slice(tx.length)]) {
      log.warning(`${name.label}: not used, because the port has fewer queues than files`);
    }
  }

  async stop(): Promise<void> {
    await Promise.all([...this.files.outputs, ...this.files.inputs, this.interfaces].map((each) => each.stop()));
  }

  close(): Promise<void> {
    return closeFiles(this.files).finally(() => this.interfaces.close());
  }

  rxQueue(queue: QueueSetup): Recipe<RxQueue> {
    const input = this.files.inputs[queue.id];
    if (!input) return this.interfaces.rxQueue(queue.id) ?? recipe("emptyRx");
    return recipe("captureRx", { queue, buffer: input.buffer.address, label: input.name.label });
  }

  txQueue(queue: QueueSetup): Recipe<TxQueue> {
    const output = this.files.outputs[queue.id];
    if (!output) return this.interfaces.txQueue(queue.id) ?? recipe("discardingTx", queue);
    return recipe(output.file.hasReader ? "pipeTx" : "captureTx", {
      queue,
      buffer: output.buffer.address,
      epoch: this.epoch,
    });
  }

  hasMoreInput(): boolean {
    return this.files.inputs.some((input) => input.hasMore);
  }

  waitsForPipe(): boolean {
    return [...this.files.inputs, ...this.files.outputs].some((each) => each.waitsForPipe);
  }

  totals(): DeviceTotals {
    const { inputs } = this.files;
    const skipped = Object.entries(SKIP_XSTATS).map(([reason, name]) => [
      name,
      inputs.reduce((sum, { buffer }) => sum + buffer.skipped(Number(reason)), 0),
    ]);
    const progress = inputs.flatMap(({ buffer, size }, id) => [
      [`rx_q${id}_file_position`, buffer.position],
      [`rx_q${id}_file_size`, size],
      [`rx_q${id}_file_ended`, Number(buffer.exhausted)],
    ]);
    const stats = { rxMissed: this.interfaces.missed };
    return { stats, xstats: Object.fromEntries(skipped), gauges: Object.fromEntries(progress) };
  }
}
