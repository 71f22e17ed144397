import { BurstlineError } from "@burstline/config";
import { sys, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import { payload, refuse } from "./messages.ts";

const VERSION = 1;
const VERSION_MASK = 3;
const REPLY = 4;
const NEED_REPLY = 8;
/** The longest that we use, a memory table, has 264 bytes. */
const MAX_PAYLOAD = 4096;
const MAX_DESCRIPTORS = 8;

const header = payload({ request: 4, flags: 4, size: 4 });

export interface Message {
  readonly request: number;
  readonly isReply?: boolean;
  readonly needsReply?: boolean;
  readonly payload?: Buffer;
  /** A listener keeps one by taking it out of the list. The rest are closed when it returns. */
  readonly descriptors?: number[];
}

export interface ChannelListener {
  /** A `BurstlineError` ends the channel, with its message as the reason. */
  message(message: Required<Message>): void;
  /** Called once, unless `close` comes first. There is no reason if the peer has simply gone. */
  ended(reason: string | undefined): void;
}

/** One vhost-user socket, at either end. It cuts the stream into messages, and never waits. */
export class Channel {
  private readonly fd: number;
  private readonly listener: ChannelListener;
  private unwatch: () => void;
  /** What has come of the next message. */
  private bytes = Buffer.alloc(0);
  private readonly descriptors: number[] = [];
  private closed = false;

  /** Takes over the socket. */
  constructor(fd: number, listener: ChannelListener) {
    this.fd = fd;
    this.listener = listener;
    try {
      this.unwatch = watchDescriptor(fd, () => this.readable());
    } catch (error) {
      sys.close(fd);
      throw error;
    }
  }

  /** The descriptors stay the caller's too. A peer that lets the socket fill up is given up on. */
  send(message: Message): void {
    if (!this.offer(message)) this.end(undefined);
  }

  /** The same for a message that may be lost, and false if it is. */
  offer({ request, isReply, needsReply, payload = Buffer.alloc(0), descriptors }: Message): boolean {
    const flags = VERSION | (isReply ? REPLY : 0) | (needsReply ? NEED_REPLY : 0);
    const bytes = Buffer.concat([header.encode({ request, flags, size: payload.length }), payload]);
    return !this.closed && unixSocket.send(this.fd, bytes, descriptors);
  }

  /** Leaves what comes in the socket until `resume`. */
  pause(): void {
    this.unwatch();
  }

  resume(): void {
    if (!this.closed) this.unwatch = watchDescriptor(this.fd, () => this.readable());
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.unwatch();
    for (const fd of [this.fd, ...this.descriptors.splice(0)]) sys.close(fd);
  }

  private readable(): void {
    try {
      while (!this.closed && this.readPart() && this.missing() > 0);
      if (!this.closed && this.missing() === 0) this.deliver();
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      this.end(error.message);
    }
  }

  /** How many bytes the message in hand still lacks. Reading no further keeps each descriptor with its own message. */
  private missing(): number {
    if (this.bytes.length < header.size) return header.size - this.bytes.length;
    const { flags, size } = header.decode(this.bytes);
    if ((flags & VERSION_MASK) !== VERSION) refuse(`a message has version ${flags & VERSION_MASK}, not ${VERSION}`);
    if (size > MAX_PAYLOAD) refuse(`a message has ${size} bytes, and the most is ${MAX_PAYLOAD}`);
    return header.size + size - this.bytes.length;
  }

  private readPart(): boolean {
    const part = unixSocket.receive(this.fd, this.missing());
    if (!part) return false;
    this.descriptors.push(...part.descriptors);
    if (this.descriptors.length > MAX_DESCRIPTORS) refuse(`a message has more than ${MAX_DESCRIPTORS} descriptors`);
    if (part.bytes.length === 0) this.end(this.bytes.length > 0 ? "the peer left in mid-message" : undefined);
    this.bytes = Buffer.concat([this.bytes, part.bytes]);
    return part.bytes.length > 0;
  }

  private deliver(): void {
    const { request, flags } = header.decode(this.bytes);
    const [payload, descriptors] = [this.bytes.subarray(header.size), this.descriptors.splice(0)];
    this.bytes = Buffer.alloc(0);
    try {
      const [isReply, needsReply] = [(flags & REPLY) !== 0, (flags & NEED_REPLY) !== 0];
      this.listener.message({ request, isReply, needsReply, payload, descriptors });
    } finally {
      for (const fd of descriptors) sys.close(fd);
    }
  }

  private end(reason: string | undefined): void {
    if (this.closed) return;
    this.close();
    this.listener.ended(reason);
  }
}
