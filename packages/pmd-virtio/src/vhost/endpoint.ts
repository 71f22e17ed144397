import { BurstlineError } from "@burstline/config";
import { arena, LogType } from "@burstline/core";
import type { DeviceEvents } from "@burstline/ethdev";
import { SharedEvent, sys, type UnixAddress, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import { Backlog } from "./backlog.ts";
import { RingState, ringStatistics } from "./ring-state.ts";
import { Session, type SessionHost } from "./session.ts";

const RETRY_MS = 100;
/** This also bounds how fast a front end can fill the log. */
const PAUSE_AFTER_FAULT_MS = 1000;

export const log = new LogType("pmd.net.vhost");

export interface EndpointOptions {
  readonly name: string;
  readonly address: UnixAddress;
  readonly isClient: boolean;
  readonly queues: number;
  readonly offered: bigint;
}

/** A port's socket, on which it has one front end after another for as long as it is open. */
export class Endpoint implements SessionHost {
  readonly offered: bigint;
  session: Session | undefined;
  private readonly options: EndpointOptions;
  private readonly events: DeviceEvents;
  private readonly listener: ReturnType<typeof unixSocket.listen> | undefined;
  private readonly attention = SharedEvent.create();
  private readonly states = new Map<number, number>();
  private readonly counts = { peer_faults: 0, peer_disconnects: 0 };
  private stopWaiting = (): void => {};
  private released: Promise<void> = Promise.resolve();
  private lastWarning = "";
  private wasUp = false;
  private closed = false;

  constructor(options: EndpointOptions, events: DeviceEvents) {
    this.options = options;
    this.offered = options.offered;
    this.events = events;
    try {
      for (let index = 0; index < 2 * options.queues; index++) this.stateOf(index);
      this.listener = options.isClient ? undefined : unixSocket.listen(options.address);
    } catch (error) {
      this.free();
      throw error;
    }
    this.lookIn(0);
  }

  get xstats(): Record<string, number> {
    const of = (way: string, first: number): [string, number][] =>
      Array.from({ length: this.options.queues }, (_, queue) => queue).flatMap((queue) =>
        ringStatistics(this.stateOf(2 * queue + first)).map(([name, value]): [string, number] => [
          `${way}_q${queue}_${name}`,
          value,
        ]),
      );
    return { ...Object.fromEntries([...of("rx", 1), ...of("tx", 0)]), ...this.counts };
  }

  stateOf(index: number): number {
    const state = this.states.get(index) ?? arena.allocate(RingState.Size, { purpose: "a vhost ring" });
    this.states.set(index, state);
    return state;
  }

  queuesChanged(): Promise<void> {
    const { queues } = this.options;
    if (this.session?.running.some(({ index }) => index >= 2 * queues))
      this.warn(`its front end uses more queues than queues=${queues}, and what it sends on the others stays there`);
    return this.events.queuesChanged();
  }

  linkChanged(): void {
    this.wasUp ||= this.session?.linkUp === true;
    this.events.linkChanged();
  }

  ended(reason: string | undefined, released: Promise<void>): void {
    this.session = undefined;
    this.counts[reason === undefined ? "peer_disconnects" : "peer_faults"]++;
    if (reason === undefined) log.log(this.wasUp ? "notice" : "info", `${this.options.name}: its front end has left`);
    else this.warn(`hung up on its front end: ${reason}`);
    this.wasUp = false;
    this.events.linkChanged();
    this.released = released;
    released.then(
      () => this.lookIn(reason !== undefined ? PAUSE_AFTER_FAULT_MS : this.listener ? 0 : RETRY_MS),
      this.events.failed,
    );
  }

  /** The port has stopped. */
  discardBacklogs(): void {
    for (const state of this.states.values()) new Backlog(state).discard();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.stopWaiting();
    this.listener?.close();
    await (this.session?.close() ?? this.released);
    this.free();
  }

  private free(): void {
    sys.close(this.attention);
    for (const state of this.states.values()) arena.free(state);
  }

  private warn(message: string): void {
    log.log(message === this.lastWarning ? "debug" : "warning", `${this.options.name}: ${message}`);
    this.lastWarning = message;
  }

  private lookIn(milliseconds: number): void {
    if (this.closed) return;
    const timer = setTimeout(() => this.look(), milliseconds);
    this.stopWaiting = () => clearTimeout(timer);
  }

  /** A second front end waits in the socket's backlog until the first has gone. */
  private look(): void {
    const { listener } = this;
    this.stopWaiting();
    try {
      const fd = listener ? unixSocket.accept(listener.fd) : unixSocket.connect(this.options.address);
      if (fd !== undefined) this.session = new Session(fd, this.attention, this);
      else if (listener) this.stopWaiting = watchDescriptor(listener.fd, () => this.look());
      else this.lookIn(RETRY_MS);
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      this.warn(error.message);
      this.lookIn(PAUSE_AFTER_FAULT_MS);
    }
  }
}
