import { BurstlineError, quote } from "@burstline/config";
import { setDeadline } from "@burstline/core/kit";
import { sys, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import { HANDSHAKE_SECONDS } from "../limits.ts";
import { decode, encode, MESSAGE_SIZE, type Message, type MessageType, refuse } from "./messages.ts";

/** One side's part in making a connection. Each `yield` waits for a message, and an error refuses the peer. */
export type Handshake<Result = void> = Generator<void, Result, Message>;

export interface Disconnect {
  readonly by: "us" | "peer";
  readonly reason: string;
}

export function* expect<Type extends MessageType>(...types: Type[]): Handshake<Message<Type>> {
  const message = yield;
  if (!types.includes(message.type as Type)) refuse(`expected ${types.join(" or ")}, not ${message.type}`);
  return message as Message<Type>;
}

/** The socket to one peer. It runs a handshake, and then only waits for the end. */
export class Channel {
  /** Called once, unless `close` comes first. */
  onEnd: (disconnect: Disconnect) => void = () => {};
  private readonly fd: number;
  private readonly unwatch: () => void;
  private readonly deadline: NodeJS.Timeout;
  private handshake: Handshake | undefined;
  /** Those of the message in hand. Whichever nobody takes are closed. */
  private descriptors: number[] = [];
  private closed = false;

  /** Takes over the socket. */
  constructor(fd: number) {
    this.fd = fd;
    try {
      this.unwatch = watchDescriptor(fd, () => this.guard(() => this.read()));
    } catch (error) {
      sys.close(fd);
      throw error;
    }
    const late = `the handshake took more than ${HANDSHAKE_SECONDS} seconds`;
    this.deadline = setDeadline(() => this.end({ by: "us", reason: late }), 1000 * HANDSHAKE_SECONDS);
  }

  run(handshake: Handshake): void {
    this.handshake = handshake;
    this.guard(() => handshake.next());
  }

  /** The two sides take turns, so this fails only if the peer has gone, which reading finds out. */
  send(message: Message, descriptor?: number): void {
    unixSocket.send(this.fd, encode(message), descriptor === undefined ? [] : [descriptor]);
  }

  /** The descriptor that came with the message in hand, which the caller then has to close. */
  takeDescriptor(what: string): number {
    if (this.descriptors.length !== 1) refuse(`${what} needs one descriptor, and has ${this.descriptors.length}`);
    return this.descriptors.pop() as number;
  }

  close(reason?: string): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.deadline);
    this.unwatch();
    try {
      if (reason !== undefined) this.send({ type: "disconnect", code: 0, reason });
    } finally {
      sys.close(this.fd);
    }
  }

  private read(): void {
    // One byte more shows a message that is too long.
    const received = unixSocket.receive(this.fd, MESSAGE_SIZE + 1);
    if (!received) return;
    this.descriptors = received.descriptors;
    if (received.bytes.length === 0) this.end({ by: "peer", reason: "it closed the socket" });
    else this.handle(decode(received.bytes));
  }

  private handle(message: Message): void {
    if (message.type === "disconnect") {
      this.end({ by: "peer", reason: quote(message.reason) });
    } else if (!this.handshake) {
      refuse(`${message.type} came after the handshake`);
    } else if (this.handshake.next(message).done) {
      this.handshake = undefined;
      clearTimeout(this.deadline);
    }
  }

  private guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      this.end({ by: "us", reason: error.message });
    } finally {
      for (const fd of this.descriptors.splice(0)) sys.close(fd);
    }
  }

  private end(disconnect: Disconnect): void {
    if (this.closed) return;
    this.close(disconnect.by === "us" ? disconnect.reason : undefined);
    this.onEnd(disconnect);
  }
}
