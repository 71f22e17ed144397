// The two ways to meet a vhost-user back end.
import { BurstlineError } from "@burstline/config";
import { type UnixAddress, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import type { BackEndListener, BackEndSource } from "./back-ends.ts";
import { VhostUserBackEnd } from "./vhost-user-back-end.ts";

const RETRY_MS = 100;
const RETRY_AFTER_ERROR_MS = 1000;

abstract class SocketSource implements BackEndSource {
  protected readonly address: UnixAddress;
  private readonly multiQueue: boolean;
  private retry: NodeJS.Timeout | undefined;

  constructor(path: string, multiQueue: boolean) {
    this.address = { name: path, abstract: false, stream: true };
    this.multiQueue = multiQueue;
  }

  abstract open(listener: BackEndListener): void;

  next(listener: BackEndListener, delayMs: number): void {
    this.retry = setTimeout(() => this.attempt(listener, () => this.seek(listener)), delayMs);
  }

  close(): void {
    clearTimeout(this.retry);
  }

  protected abstract seek(listener: BackEndListener): void;

  protected attempt(listener: BackEndListener, step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      listener.unavailable(error.message);
      this.next(listener, RETRY_AFTER_ERROR_MS);
    }
  }

  /** False if there is no connection. */
  protected adopt(fd: number | undefined, listener: BackEndListener): boolean {
    if (fd !== undefined) listener.arrived(new VhostUserBackEnd(fd, this.multiQueue, (fault) => listener.ended(fault)));
    return fd !== undefined;
  }
}

export class SocketClient extends SocketSource {
  open(listener: BackEndListener): void {
    if (this.adopt(unixSocket.connect(this.address), listener)) return;
    const advice = "start it first, or add server=1 and have it connect";
    throw new BurstlineError("ENOENT", `no back end listens on ${unixSocket.describe(this.address)}: ${advice}`);
  }

  protected seek(listener: BackEndListener): void {
    if (!this.adopt(unixSocket.connect(this.address), listener)) this.next(listener, RETRY_MS);
  }
}

/** While it has a back end, the next waits in the socket's backlog. */
export class SocketServer extends SocketSource {
  private readonly socket = unixSocket.listen(this.address);
  private unwatch = (): void => {};

  open(listener: BackEndListener): void {
    this.seek(listener);
  }

  override close(): void {
    super.close();
    this.unwatch();
    this.socket.close();
  }

  protected seek(listener: BackEndListener): void {
    this.unwatch();
    if (this.adopt(unixSocket.accept(this.socket.fd), listener)) return;
    this.unwatch = watchDescriptor(this.socket.fd, () => this.attempt(listener, () => this.seek(listener)));
  }
}
