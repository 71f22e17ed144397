import { EventEmitter, once } from "node:events";
import { LogType } from "@burstline/core";
import type { Link, Port } from "@burstline/ethdev";
import { type Failover, failsafeOf } from "@burstline/failsafe";
import type { Target } from "../../target.ts";
import { MAX_UNREAD_EVENTS } from "../limits.ts";
import type { Written } from "../protocol.ts";
import type { Outbox } from "./outbox.ts";

type Event = Written<"WatchEventsResponse">;
type Listeners = Readonly<Record<string, (detail: never) => void>>;

const MAX_MESSAGE_LENGTH = 4096;

const log = new LogType("lib.control");

const shortened = (message: string): string => message.slice(0, MAX_MESSAGE_LENGTH);

/** Runtimes, planes and ports log an error that nobody listens for, and a watcher must not silence that. */
function alsoLogging(source: unknown, name: string, listener: (error: Error) => void): (error: Error) => void {
  return (error) => {
    if ((source as EventEmitter).listenerCount(name) === 1) log.error(error.message);
    listener(error);
  };
}

/** Listens once to a target and its ports, for any number of watchers. */
export class EventFeed {
  private readonly watchers = new Set<Outbox<Event>>();
  private readonly undoers = new Set<() => void>();

  constructor({ ports, plane, events }: Target) {
    for (const port of ports) this.follow(port);
    const attached = (port: Port): void => {
      this.follow(port);
      if (port.visible) this.publish({ attached: { port: port.id, name: port.name } });
    };
    this.listen(ports instanceof EventEmitter ? ports : events, { attached });
    this.listen(events, { started: () => this.publish({ started: {} }), stopped: () => this.publish({ stopped: {} }) });
    const source = events ?? plane;
    const stageError = ({ message }: Error): void => this.publish({ stageError: { message: shortened(message) } });
    this.listen(source, { stageError: alsoLogging(source, "stageError", stageError) });
  }

  async watch(outbox: Outbox<Event>): Promise<void> {
    this.watchers.add(outbox);
    outbox.send({ timeMs: Date.now(), watching: {} });
    if (!outbox.ended.aborted) await once(outbox.ended, "abort");
    this.watchers.delete(outbox);
  }

  close(): void {
    for (const undo of this.undoers) undo();
  }

  private publish(event: Event): void {
    for (const outbox of this.watchers) {
      if (outbox.unread < MAX_UNREAD_EVENTS) outbox.send({ timeMs: Date.now(), ...event });
      else if (!outbox.ended.aborted) outbox.drop(`over ${MAX_UNREAD_EVENTS} events were waiting to be read`);
    }
  }

  private follow(one: Port): void {
    const { id: port, name } = one;
    // A fail-safe port speaks for the ports that it owns.
    const publish = (event: Event): void => void (one.visible && this.publish(event));
    const undoers = [
      this.listen(failsafeOf(one), {
        failover: ({ from, to, reason }: Failover) =>
          publish({ failover: { port, fromDevice: from, toDevice: to, reason } }),
      }),
      this.listen(one, {
        link: (link: Link) => publish({ link: { port, link } }),
        removed: () => publish({ removed: { port, name } }),
        failed: alsoLogging(one, "failed", ({ message }) =>
          publish({ portError: { port, message: shortened(message) } }),
        ),
        closed: () => {
          publish({ detached: { port, name } });
          for (const undo of undoers) undo();
        },
      }),
    ];
  }

  private listen(source: unknown, listeners: Listeners): () => void {
    if (!(source instanceof EventEmitter)) return () => {};
    const entries = Object.entries(listeners) as [string, () => void][];
    const undo = (): void => {
      for (const [name, listener] of entries) source.off(name, listener);
      this.undoers.delete(undo);
    };
    for (const [name, listener] of entries) source.on(name, listener);
    this.undoers.add(undo);
    return undo;
  }
}
