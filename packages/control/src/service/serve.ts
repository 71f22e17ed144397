// Only a socket, until a client speaks: gRPC takes longer to load than all the rest of a start.

import { once } from "node:events";
import { statSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { LogType } from "@burstline/core";
import { loadLazily, setDeadline } from "@burstline/core/kit";
import { claimSocket } from "../sockets/claim.ts";
import { Clients } from "../sockets/clients.ts";
import type { Shell, Target } from "../target.ts";
import { GREETING_MS, MAX_CONNECTIONS, SOCKET_NAME } from "./limits.ts";
import type { GrpcService } from "./server/grpc-service.ts";

/** How HTTP/2 begins. */
const GREETING = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");

const log = new LogType("lib.control");

export interface ControlService {
  /** Of the socket. */
  readonly path: string;
  /** 0, unless another process has the same prefix. */
  readonly instance: number;
  /** Lets the calls that are under way finish, and removes the socket. */
  close(): Promise<void>;
}

interface ControlOptions {
  readonly filePrefix?: string;
  /** What runs the lines of `testpmd ctl`. */
  readonly shell?: Shell;
}

async function load(target: Target, shell: Shell | undefined): Promise<GrpcService> {
  const entry = new URL("./grpc-service.js", import.meta.url);
  // If the program's last stat was of a socket or a FIFO, Node would resolve the imports wrongly: see claim.ts.
  statSync(entry);
  const loaded: typeof import("./server/grpc-service.ts") = await loadLazily("gRPC", () => import(entry.href));
  return new loaded.GrpcService(target, shell);
}

/** Drops a peer that says anything else, or nothing. */
function afterGreeting(socket: Socket, proceed: () => void): void {
  const timer = setDeadline(() => socket.destroy(), GREETING_MS).unref();
  const look = (): void => {
    const first: Buffer | null = socket.read(GREETING.length);
    if (first === null) return;
    clearTimeout(timer);
    socket.off("readable", look);
    if (!first.equals(GREETING)) return void socket.destroy();
    socket.unshift(first);
    proceed();
  };
  socket.on("readable", look).on("close", () => clearTimeout(timer));
}

/** Serves control.proto on a Unix socket in the runtime folder. The socket alone does not keep a process running. */
export async function serveControl(
  target: Target,
  { filePrefix = target.eal?.filePrefix, shell = target.shell }: ControlOptions = {},
): Promise<ControlService> {
  const clients = new Clients(MAX_CONNECTIONS, log);
  let service: Promise<GrpcService> | undefined;
  let closing: Promise<void> | undefined;

  const accept = (socket: Socket): void => {
    clients.add(socket.on("error", () => socket.destroy()));
    afterGreeting(socket, () => {
      if (closing) return;
      service ??= load(target, shell).catch((error) => {
        service = undefined;
        throw error;
      });
      service.then((loaded) => loaded.adopt(socket)).catch((error) => fail(error, socket));
    });
  };
  const fail = (error: Error, socket?: Socket): void => {
    log.error(`the control service cannot take a connection: ${error.message}`);
    socket?.destroy();
  };
  const listen = async (path: string): Promise<Server> => {
    const server = createServer(accept).unref();
    server.maxConnections = MAX_CONNECTIONS;
    await once(server.listen({ path, exclusive: true }), "listening");
    return server.on("error", fail);
  };

  const { path, instance, listener, release } = await claimSocket(filePrefix, SOCKET_NAME, listen);
  const close = async (): Promise<void> => {
    release();
    listener.close();
    await (await service?.catch(() => undefined))?.close();
    clients.dropAll();
  };
  return { path, instance, close: () => (closing ??= close()) };
}
