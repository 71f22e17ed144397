// An entry of its own, which serve.ts loads for the first client.

import { once } from "node:events";
import type { Socket } from "node:net";
import { BurstlineError } from "@burstline/config";
import { asShortage, settlesWithin } from "@burstline/core/internal";
import { Serializer } from "@burstline/ethdev/kit";
import {
  type ConnectionInjector,
  Server,
  ServerCredentials,
  type ServerUnaryCall,
  type ServerWritableStream,
  type sendUnaryData,
} from "@grpc/grpc-js";
import type { Shell, Target } from "../../target.ts";
import { FAREWELL_MS, MAX_CALLS, MAX_CALLS_PER_CONNECTION, MAX_REQUEST_BYTES, MAX_WATCHERS } from "../limits.ts";
import { definitionOf, STREAM_METHODS, type StreamMethod, UNARY_METHODS, type UnaryMethod } from "../protocol.ts";
import { ENDING, statusOf } from "../statuses.ts";
import type { CallContext, Handlers } from "./call.ts";
import { CaptureFeeds } from "./captures.ts";
import { dumpCalls } from "./dumps.ts";
import { EventFeed } from "./events.ts";
import { flowCalls } from "./flows.ts";
import { forwardingCalls } from "./forwarding.ts";
import { Outbox } from "./outbox.ts";
import { pipelineCommandCalls } from "./pipeline-commands.ts";
import { portCalls } from "./ports.ts";
import { shellCalls } from "./shell.ts";
import { statisticsCalls } from "./statistics.ts";

/** Once a connection's unread answers come to this, HTTP/2 refuses it further calls. */
const SESSION_MEGABYTES = 8;

export class GrpcService {
  private readonly target: Target;
  private readonly shell: Shell | undefined;
  private readonly handlers: Handlers;
  private readonly events: EventFeed;
  private readonly injector: ConnectionInjector;
  private readonly sockets = new Set<Socket>();
  private readonly outboxes = new Set<Outbox>();
  private readonly watchers = new Set<Outbox>();
  private readonly calls = new Set<Promise<unknown>>();
  private readonly captures = new CaptureFeeds();
  private readonly turns = new Serializer();
  private closing = false;
  private readonly server = new Server({
    "grpc.enable_channelz": 0,
    "grpc.max_concurrent_streams": MAX_CALLS_PER_CONNECTION,
    "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
    "grpc-node.max_session_memory": SESSION_MEGABYTES,
  });

  constructor(target: Target, shell: Shell | undefined) {
    this.target = target;
    this.shell = shell;
    this.events = new EventFeed(target);
    this.handlers = {
      ...portCalls,
      ...forwardingCalls,
      ...statisticsCalls,
      ...flowCalls,
      ...pipelineCommandCalls,
      ...shellCalls,
      ...dumpCalls,
      Capture: (request, context, outbox) => this.captures.serve(request, context, outbox),
      EndCapture: ({ id }) => this.captures.end(id),
      WatchEvents: (_, __, outbox) => this.events.watch(outbox),
    };
    this.server.addService(
      Object.fromEntries([...UNARY_METHODS, ...STREAM_METHODS].map((method) => [method, definitionOf(method)])),
      Object.fromEntries([
        ...UNARY_METHODS.map((method) => [method, this.answer.bind(this, method)]),
        ...STREAM_METHODS.map((method) => [method, this.stream.bind(this, method)]),
      ]),
    );
    this.injector = this.server.createConnectionInjector(ServerCredentials.createInsecure());
  }

  adopt(socket: Socket): void {
    if (socket.destroyed) return;
    this.sockets.add(socket.once("close", () => this.sockets.delete(socket)));
    this.injector.injectConnection(socket);
  }

  async close(): Promise<void> {
    this.closing = true;
    for (const watcher of this.watchers) watcher.close(ENDING);
    await Promise.allSettled(this.calls);
    this.events.close();
    // Each connection is closed as soon as its answers have gone.
    this.server.tryShutdown(() => {});
    const closed = Promise.allSettled([...this.sockets].map((socket) => once(socket, "close")));
    await settlesWithin(FAREWELL_MS, closed);
    this.server.forceShutdown();
  }

  private answer(method: UnaryMethod, call: ServerUnaryCall<object, object>, reply: sendUnaryData<object>): void {
    this.admit(call, async (context) => this.handlers[method](call.request as never, context)).then(
      (response) => reply(null, response ?? {}),
      (error) => reply(statusOf(error)),
    );
  }

  private stream(method: StreamMethod, call: ServerWritableStream<object, object>): void {
    const outbox = new Outbox(call, this.outboxes);
    this.admit(call, async (context) => {
      if (method !== "RunCommand") this.addWatcher(outbox);
      await this.handlers[method](call.request as never, context, outbox as Outbox<never>);
    }).then(
      () => outbox.close(),
      (error) => outbox.close(error),
    );
  }

  private addWatcher(outbox: Outbox): void {
    if (this.watchers.size >= MAX_WATCHERS) {
      throw new BurstlineError("ENOSPC", `${MAX_WATCHERS} clients are watching already, which is the limit`);
    }
    this.watchers.add(outbox);
    outbox.ended.addEventListener("abort", () => this.watchers.delete(outbox));
  }

  private async admit<T>(call: NodeJS.EventEmitter, work: (context: CallContext) => Promise<T>): Promise<T> {
    if (this.closing) throw ENDING;
    if (this.calls.size >= MAX_CALLS) {
      throw new BurstlineError("ENOSPC", `${MAX_CALLS} calls are under way already, which is the limit`);
    }
    const { target, turns } = this;
    const cancel = new AbortController();
    call.once("cancelled", () => cancel.abort());
    const inTurn: CallContext["inTurn"] = (change) => {
      const unlessGivenUp = (): ReturnType<typeof change> => {
        cancel.signal.throwIfAborted();
        if (this.closing || target.ending?.aborted) throw ENDING;
        return change();
      };
      return target.inTurn ? target.inTurn(unlessGivenUp) : turns.run(unlessGivenUp);
    };
    const result = work({ target, shell: this.shell, inTurn });
    this.calls.add(result);
    return result.catch((error) => Promise.reject(asShortage(error) ?? error)).finally(() => this.calls.delete(result));
  }
}
