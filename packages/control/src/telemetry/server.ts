import type { Socket } from "node:net";
import { LogType } from "@burstline/core";
import { serveMessages } from "@burstline/linux/internal";
import { claimSocket } from "../sockets/claim.ts";
import type { Target } from "../target.ts";
import { answererFor, greetingOf, type Program } from "./commands.ts";

const SOCKET_NAME = "dpdk_telemetry.v2";
const MAX_CLIENTS = 32;
const MAX_REQUEST_BYTES = 1023;

const log = new LogType("lib.telemetry");

export interface TelemetryOptions extends Program {
  /** Picks the runtime folder, as `--file-prefix` does. */
  readonly filePrefix?: string;
}

export interface TelemetryServer {
  readonly path: string;
  close(): Promise<void>;
}

/** Serves DPDK's telemetry socket, where dpdk-telemetry.py looks for it. Linux only. */
export async function serveTelemetry(target: Target, options: TelemetryOptions = {}): Promise<TelemetryServer> {
  const answer = answererFor(target, options);
  /** The one that has been silent for longest comes first. */
  const clients = new Set<Socket>();

  const onRequest = (client: Socket, request: Buffer): void => {
    // An answer that is still here means that the kernel's buffer is full of unread ones.
    if (request.length > MAX_REQUEST_BYTES || client.writableLength > 0) return void client.destroy();
    clients.delete(client);
    clients.add(client);
    try {
      client.write(answer(request.toString()));
    } catch (error) {
      log.error(`cannot answer: ${(error as Error).message}`);
      client.destroy();
    }
  };
  const onClient = (client: Socket): void => {
    // Stalled clients must not lock a new one out.
    for (const oldest of clients) {
      if (clients.size < MAX_CLIENTS) break;
      clients.delete(oldest.destroy());
    }
    clients.add(client);
    client.on("data", (request: Buffer) => onRequest(client, request));
    client.on("error", () => client.destroy()).on("close", () => clients.delete(client));
    client.write(JSON.stringify(greetingOf(options)));
  };

  const { path, listener, release } = await claimSocket(
    options.filePrefix ?? target.eal?.filePrefix,
    SOCKET_NAME,
    (name) => serveMessages({ name, abstract: false }, onClient),
  );
  listener.on("error", (error) => log.error(`cannot accept a client: ${error.message}`));
  return {
    path,
    close() {
      release();
      for (const client of clients) client.destroy();
      return new Promise((resolve) => listener.close(() => resolve()));
    },
  };
}
