import { BurstlineError, quote } from "@burstline/config";
import { Client, connectivityState, credentials, type ServiceError } from "@grpc/grpc-js";
import {
  definitionOf,
  type Read,
  STREAM_METHODS,
  type StreamMethod,
  UNARY_METHODS,
  type UnaryMethod,
  type Written,
} from "../protocol.ts";
import { errorOf } from "../statuses.ts";
import { type ControlAddress, type ControlSocket, findSocket } from "./sockets.ts";

const CONNECT_SECONDS = 10;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

type Calls = {
  readonly [Method in UnaryMethod as Uncapitalize<Method>]: (
    request?: Written<`${Method}Request`>,
  ) => Promise<Read<`${Method}Response`>>;
} & {
  /** The call begins at the first `next`, and leaving the loop cancels it. */
  readonly [Method in StreamMethod as Uncapitalize<Method>]: (
    request?: Written<`${Method}Request`>,
  ) => AsyncGenerator<Read<`${Method}Response`>, void>;
};

/** The calls of control.proto, in camel case. Each fails with a BurstlineError. */
export interface ControlClient extends Calls, ControlSocket {
  /** When either side has closed the connection. It is never made again, as another process may have the name. */
  readonly closed: Promise<void>;
  close(): void;
}

/** Resolves when the channel is in none of these states. */
async function leaves(client: Client, states: connectivityState[]): Promise<connectivityState> {
  const channel = client.getChannel();
  for (;;) {
    const state = channel.getConnectivityState(states.includes(connectivityState.IDLE));
    if (!states.includes(state)) return state;
    await new Promise((resolve) => channel.watchConnectivityState(state, Number.POSITIVE_INFINITY, resolve));
  }
}

async function connect(path: string): Promise<Client> {
  const client = new Client(`unix:${path}`, credentials.createInsecure(), {
    "grpc.enable_channelz": 0,
    "grpc.enable_retries": 0,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.max_receive_message_length": -1,
    "grpc.client_idle_timeout_ms": LONGEST_TIMER_MS,
  });
  const { IDLE, CONNECTING, READY } = connectivityState;
  // gRPC's own deadlines go by the time of day, which may jump.
  const state = await new Promise<connectivityState>((resolve) => {
    let seconds = 0;
    const timer = setInterval(() => ++seconds === CONNECT_SECONDS && resolve(CONNECTING), 1000);
    void leaves(client, [IDLE, CONNECTING])
      .then(resolve)
      .finally(() => clearInterval(timer));
  });
  if (state === READY) return client;
  client.close();
  throw state === CONNECTING
    ? new BurstlineError("ETIMEDOUT", `${quote(path)} has not answered for ${CONNECT_SECONDS} seconds`)
    : new BurstlineError("EIO", `${quote(path)} takes no connection: its process is ending, or has too many clients`);
}

/** Connects to a process that calls `serveControl`, as testpmd does. */
export async function connectControl(address: ControlAddress = {}): Promise<ControlClient> {
  const socket = await findSocket(address);
  const client = await connect(socket.path);
  let open = true;
  // An idle channel does not keep a process running, and someone may be waiting for `closed`.
  const hold = setInterval(() => {}, LONGEST_TIMER_MS);
  const close = (): void => {
    open = false;
    clearInterval(hold);
    client.close();
  };
  const requireOpen = (): void => {
    if (!open) throw new BurstlineError("EIO", "the connection to the process has ended");
  };

  const unary = (method: UnaryMethod, request: object = {}): Promise<unknown> =>
    new Promise((resolve, reject) => {
      requireOpen();
      const { path, requestSerialize, responseDeserialize } = definitionOf(method);
      client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, (error, response) =>
        error ? reject(errorOf(error)) : resolve(response),
      );
    });
  async function* stream(method: StreamMethod, request: object = {}): AsyncGenerator<unknown> {
    requireOpen();
    const { path, requestSerialize, responseDeserialize } = definitionOf(method);
    const call = client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, request);
    // Iterating a stream would throw away the responses that came before its error.
    let failure: ServiceError | undefined;
    let wake = (): void => {};
    let ended = false;
    call.on("error", (error: ServiceError) => (failure = error)).on("readable", () => wake());
    call.on("status", () => {
      ended = true;
      wake();
    });
    try {
      for (let response = call.read(); response !== null || !ended; response = call.read()) {
        if (response !== null) yield response;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      if (failure) throw errorOf(failure);
    } finally {
      call.cancel();
    }
  }

  const uncapitalized = (method: string): string => method[0].toLowerCase() + method.slice(1);
  const calls = Object.fromEntries([
    ...UNARY_METHODS.map((method) => [uncapitalized(method), unary.bind(undefined, method)]),
    ...STREAM_METHODS.map((method) => [uncapitalized(method), stream.bind(undefined, method)]),
  ]) as Calls;
  const closed = leaves(client, [connectivityState.READY]).then(close);
  return { ...calls, ...socket, closed, close };
}
