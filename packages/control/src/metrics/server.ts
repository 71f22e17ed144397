import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { BurstlineError, quote } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import { LogType } from "@burstline/core";
import { Clients } from "../sockets/clients.ts";
import type { Target } from "../target.ts";
import { parseListenAddress } from "./address.ts";
import { expositionOf } from "./exposition.ts";
import { healthCheckOf } from "./health.ts";

const MAX_CLIENTS = 64;
/** Requests that one client may send ahead of their answers. */
const MAX_PIPELINED = 4;
/** For a request to arrive, and for an answer to move. */
const PATIENCE_MS = 5000;
/** Longer than Prometheus's usual wait between scrapes. */
const KEEP_ALIVE_MS = 75_000;
const PLAIN_TEXT = "text/plain; charset=utf-8";

const REASONS: Record<string, string> = {
  EADDRINUSE: "another program has that port",
  EADDRNOTAVAIL: "this machine does not have that address",
  EAFNOSUPPORT: "this machine has no IPv6",
  EACCES: "that port needs root or CAP_NET_BIND_SERVICE",
  ENOTFOUND: "there is no such host",
  EAI_AGAIN: "the host's name cannot be looked up",
};

const log = new LogType("lib.metrics");

export interface MetricsServer {
  /** Such as "http://127.0.0.1:9464", with the port that was chosen if 0 was asked for. */
  readonly url: string;
  close(): Promise<void>;
}

/** Serves `/metrics` and `/healthz` at PORT on loopback, at HOST:PORT or at [IPV6]:PORT. */
export async function serveMetrics(target: Target, address: string): Promise<MetricsServer> {
  const place = parseListenAddress(address);
  const [{ createServer }, exposition] = await Promise.all([import("node:http"), expositionOf(target)]);
  const problems = healthCheckOf(target);
  const clients = new Clients(MAX_CLIENTS, log);
  const inHand = new WeakMap<Socket, { requests: number }>();

  const answer = async ({ method, url = "", headers }: IncomingMessage): Promise<[number, string, object?]> => {
    const [path] = url.split("?");
    if (path !== "/metrics" && path !== "/healthz") return [404, "There are only /metrics and /healthz\n"];
    if (method !== "GET" && method !== "HEAD") return [405, "Use GET\n", { allow: "GET, HEAD" }];
    if (headers["transfer-encoding"] || Number(headers["content-length"])) return [413, "A request has no body\n"];
    if (path === "/metrics") return [200, await exposition.render(), { "content-type": exposition.contentType }];
    const found = problems();
    return found.length === 0 ? [200, "ok\n"] : [503, `${found.map(printable).join("\n")}\n`];
  };
  const onRequest = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { socket } = request;
    const client = inHand.get(socket) ?? { requests: 0 };
    inHand.set(socket, client);
    if (socket.destroyed || ++client.requests > MAX_PIPELINED) return void socket.destroy();
    response.once("finish", () => client.requests--);
    const [status, body, headers] = await answer(request).catch((error): [number, string] => {
      log.error(`cannot answer: ${error.message}`);
      return [500, "See the program's log\n"];
    });
    // Closing saves reading the rest of a bad request.
    if (status >= 400 && status < 500) response.setHeader("connection", "close");
    response.writeHead(status, { "content-type": PLAIN_TEXT, "content-length": Buffer.byteLength(body), ...headers });
    response.end(body);
  };

  const limits = { headersTimeout: PATIENCE_MS, requestTimeout: PATIENCE_MS, keepAliveTimeout: KEEP_ALIVE_MS };
  const server = createServer({ ...limits, connectionsCheckingInterval: PATIENCE_MS / 5 }, onRequest);
  server.setTimeout(PATIENCE_MS).on("connection", (socket: Socket) => clients.add(socket));
  await once(server.listen(place), "listening").catch((cause: NodeJS.ErrnoException) => {
    const reason = REASONS[cause.code ?? ""] ?? cause.message;
    const code = cause.code === "EADDRINUSE" ? "EBUSY" : "EINVAL";
    throw new BurstlineError(code, `cannot listen on ${quote(address)}: ${reason}`, { cause });
  });
  server.on("error", (error) => log.error(`cannot accept a client: ${error.message}`));
  const { address: host, family, port } = server.address() as AddressInfo;
  return {
    url: `http://${family === "IPv6" ? `[${host}]` : host}:${port}`,
    close() {
      clients.dropAll();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}
