import type { Socket } from "node:net";
import { LogType } from "@burstline/core";
import { serveMessages } from "@burstline/linux/internal";
import { claimSocket } from "../sockets/claim.ts";
import { Clients } from "../sockets/clients.ts";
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
  const clients = new Clients(MAX_CLIENTS, log);

  const onRequest = (client: Socket, request: Buffer): void => {
    // An answer that is still here means that the kernel's buffer is full of unread ones.
    if (request.length > MAX_REQUEST_BYTES || client.writableLength > 0) return void client.destroy();
    try {
      client.write(answer(request.toString()));
    } catch (error) {
      log.error(`cannot answer: ${(error as Error).message}`);
      client.destroy();
    }
  };
  const onClient = (client: Socket): void => {
    client.on("data", (request: Buffer) => onRequest(client, request));
    client.on("error", () => client.destroy());
    client.write(JSON.stringify(greetingOf(options)));
    clients.add(client);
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
      clients.dropAll();
      return new Promise((resolve) => listener.close(() => resolve()));
    },
  };
}
