import { BurstlineError } from "@burstline/config";
import { LogType } from "@burstline/core";
import type { DeviceEvents, PortSetup, PortView } from "@burstline/ethdev";
import type { VirtioNetOptions } from "../net/transport.ts";
import { VirtioNet } from "../net/virtio-net.ts";
import { hasFeature } from "../ring/features.ts";
import type { BackEnd, BackEndListener, BackEndSource } from "./back-ends.ts";

export const log = new LogType("pmd.net.virtio.driver");

const DELAY_AFTER_FAULT_MS = 1000;
const DELAY_MS = 100;

/** Keeps a port's device running on whichever back end it has, for as long as the port is started. */
export class Connection implements BackEndListener {
  readonly net: VirtioNet;
  disconnects = 0;
  private readonly name: string;
  private readonly events: DeviceEvents;
  private readonly source: BackEndSource;
  private readonly wantsPacked: boolean;
  private port: PortView | undefined;
  private setup: PortSetup | undefined;
  private backEnd: BackEnd | undefined;
  /** The lcores' queues lead to the back end. */
  private published = false;
  private closed = false;
  private lastWarning = "";

  constructor(name: string, events: DeviceEvents, source: BackEndSource, options: Omit<VirtioNetOptions, "faulted">) {
    this.name = name;
    this.events = events;
    this.source = source;
    this.wantsPacked = !hasFeature(options.declined, "RING_PACKED");
    this.net = new VirtioNet({ ...options, faulted: (reason) => this.drop(`it ${reason}`) });
  }

  get isUp(): boolean {
    return this.published && this.net.isRunning;
  }

  attach(port: PortView): void {
    this.port = port;
  }

  async start(setup: PortSetup): Promise<void> {
    if (this.backEnd) await this.bringUp(this.backEnd, setup);
    else log.notice(`${this.name}: waiting for a back end`);
    this.setup = setup;
    this.published = this.net.isRunning;
  }

  async stop(): Promise<void> {
    this.setup = undefined;
    this.published = false;
    await this.net.stop();
  }

  close(): void {
    this.closed = true;
    this.backEnd?.close();
    this.backEnd = undefined;
    this.source.close();
    this.net.close();
  }

  arrived(backEnd: BackEnd): void {
    this.backEnd = backEnd;
    this.inTurn(async () => {
      if (!this.setup || this.backEnd !== backEnd || this.net.isRunning) return;
      await this.bringUp(backEnd, this.setup).catch((error: Error) => this.ended(error.message));
      if (!this.net.isRunning) return;
      await this.events.queuesChanged();
      this.published = true;
      this.events.linkChanged();
    });
  }

  ended(fault: string | undefined): void {
    if (fault === undefined) this.disconnects++;
    else this.net.countFault();
    this.drop(fault);
  }

  unavailable(reason: string): void {
    this.say("error", reason);
  }

  private drop(fault: string | undefined): void {
    if (!this.backEnd) return;
    this.backEnd.close();
    this.backEnd = undefined;
    this.published = false;
    this.net.halt();
    if (fault === undefined) this.say("notice", "the back end has gone");
    else this.say("error", `dropped the back end: ${fault}`);
    this.inTurn(async () => {
      await this.events.queuesChanged();
      await this.net.stop();
      this.source.next(this, fault === undefined ? DELAY_MS : DELAY_AFTER_FAULT_MS);
    });
  }

  /** It throws what the user can mend. A back end that fails on the way has been reported, and leaves the link down. */
  private async bringUp(backEnd: BackEnd, setup: PortSetup): Promise<void> {
    try {
      await this.net.start(backEnd, setup);
    } catch (error) {
      if (this.backEnd === backEnd || !(error instanceof BurstlineError)) throw error;
    }
    if (this.backEnd !== backEnd) return this.net.halt();
    this.lastWarning = "";
    if (this.wantsPacked && !hasFeature(this.net.features, "RING_PACKED")) {
      log.notice(`${this.name}: packed_vq has no effect: the back end has only split rings`);
    }
  }

  private inTurn(work: () => Promise<void>): void {
    this.port
      ?.inTurn(async () => (this.closed ? undefined : work()))
      .catch((error: Error) => this.events.failed(error));
  }

  /** A back end that keeps failing in the same way is reported once. */
  private say(level: "notice" | "error", message: string): void {
    log.log(message === this.lastWarning ? "debug" : level, `${this.name}: ${message}`);
    this.lastWarning = message;
  }
}
