import type { Socket } from "node:net";
import type { LogType } from "@burstline/core";
import { SHORTAGES, spareDescriptors } from "@burstline/core/internal";

/** Descriptors that clients leave for the process's own work: enough to start an lcore, compile, or attach a port. */
const RESERVE = 32;
/** A server keeps this many however short descriptors are, so that a health check and an operator still get through. */
const ALWAYS_KEPT = 3;
const LOOK_MS = 1000;

/** A server's connections. Where there are too many, those that have been silent for longest are dropped. */
export class Clients {
  private readonly most: number;
  private readonly log: LogType;
  /** With the bytes that each had moved at the last look. The one that has been silent for longest comes first. */
  private readonly sockets = new Map<Socket, number>();
  private timer: NodeJS.Timeout | undefined;
  private warned = false;

  constructor(most: number, log: LogType) {
    this.log = log;
    this.most = most;
  }

  add(socket: Socket): void {
    this.keepAtMost(this.most - 1, ALWAYS_KEPT - 1);
    this.sockets.set(socket, trafficOf(socket));
    socket.once("close", () => this.sockets.delete(socket));
    // Ports that are attached later may use the reserve up.
    this.timer ??= setInterval(() => this.look(), LOOK_MS).unref();
  }

  dropAll(): void {
    for (const socket of this.sockets.keys()) socket.destroy();
  }

  private look(): void {
    this.keepAtMost(this.most, ALWAYS_KEPT);
    if (this.sockets.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
    this.warned = false;
  }

  private keepAtMost(most: number, least: number): void {
    const { sockets } = this;
    for (const [socket, traffic] of [...sockets])
      if (trafficOf(socket) !== traffic && sockets.delete(socket)) sockets.set(socket, trafficOf(socket));
    if (sockets.size <= least) return;
    const kept = Math.max(least, Math.min(most, sockets.size + spareDescriptors() - RESERVE));
    if (kept < Math.min(most, sockets.size) && !this.warned) {
      this.warned = true;
      this.log.warning(`${this.log.name} drops its idlest clients, since there are nearly ${SHORTAGES.descriptors}`);
    }
    for (const socket of sockets.keys()) if (sockets.size > kept) sockets.delete(socket.destroy());
  }
}

const trafficOf = (socket: Socket): number => socket.bytesRead + socket.bytesWritten;
