import { BurstlineError } from "@burstline/config";
import { setDeadline } from "@burstline/core/kit";
import { Channel, type Message } from "../vhost-user/channel.ts";
import { type Payload, Request, refuse } from "../vhost-user/messages.ts";

const PATIENCE_S = 5;

interface Awaited {
  readonly request: Request;
  readonly deadline: NodeJS.Timeout;
  answer(payload: Buffer): void;
  fail(): void;
}

/** The front end's side of a vhost-user socket. It asks one thing at a time, and a back end may only answer. */
export class Requests {
  private readonly channel: Channel;
  private readonly ended: (fault: string | undefined) => void;
  private awaited: Awaited | undefined;
  private isOpen = true;

  /** `ended` is called once, unless `close` comes first. There is no fault if the back end has simply gone. */
  constructor(fd: number, ended: (fault: string | undefined) => void) {
    this.ended = ended;
    this.channel = new Channel(fd, { message: (message) => this.hear(message), ended: (fault) => this.end(fault) });
  }

  tell(request: Request, payload: Buffer = Buffer.alloc(0), descriptors: number[] = []): void {
    this.channel.send({ request, payload, descriptors });
  }

  /** It rejects only when the socket has ended. */
  ask<Value>(request: Request, reply: Payload<Value>, payload?: Buffer): Promise<Value> {
    return new Promise((resolve, reject) => {
      const fail = (): void => reject(new BurstlineError("ENODEV", "the back end has gone"));
      if (!this.isOpen) return fail();
      const answer = (bytes: Buffer): void => {
        if (bytes.length === reply.size) resolve(reply.decode(bytes));
        else refuse(`its reply to ${Request[request]} has ${bytes.length} bytes, not ${reply.size}`);
      };
      const silence = `it has not answered ${Request[request]} in ${PATIENCE_S} seconds`;
      this.awaited = { request, answer, fail, deadline: setDeadline(() => this.end(silence), 1000 * PATIENCE_S) };
      this.tell(request, payload);
    });
  }

  close(): void {
    this.isOpen = false;
    this.channel.close();
    clearTimeout(this.awaited?.deadline);
    this.awaited?.fail();
    this.awaited = undefined;
  }

  private hear({ request, isReply, payload }: Required<Message>): void {
    const { awaited } = this;
    if (!isReply || request !== awaited?.request) refuse(`it sent message ${request}, which answers no request`);
    awaited.answer(payload);
    clearTimeout(awaited.deadline);
    this.awaited = undefined;
  }

  private end(fault: string | undefined): void {
    if (!this.isOpen) return;
    this.close();
    this.ended(fault);
  }
}
