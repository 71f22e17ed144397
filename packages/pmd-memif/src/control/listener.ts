import { lchownSync } from "node:fs";
import { resolve } from "node:path";
import { BurstlineError } from "@burstline/config";
import { missingCapabilities, systemError, type UnixAddress, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import { MAX_HANDSHAKES, MAX_LOG2_RING_SIZE, MAX_REGIONS, MAX_RINGS } from "../limits.ts";
import { RepeatedWarnings } from "../log.ts";
import { Channel, expect, type Handshake } from "./channel.ts";
import { ETHERNET_MODE, type Message, PROGRAM_NAME, refuse, VERSION } from "./messages.ts";

const ACCEPT_PAUSE_MS = 1000;

const HELLO: Message = {
  type: "hello",
  program: PROGRAM_NAME,
  minVersion: VERSION,
  maxVersion: VERSION,
  lastRegion: MAX_REGIONS - 1,
  lastRingToClient: MAX_RINGS - 1,
  lastRingToServer: MAX_RINGS - 1,
  maxLog2RingSize: MAX_LOG2_RING_SIZE,
};

/** A server, as its socket sees it. */
export interface ServerInterface {
  readonly started: boolean;
  /** Refuses the client, or takes over its channel and returns the rest of the handshake. */
  admit(channel: Channel, init: Message<"init">): Handshake;
}

/** Of a socket file. What is undefined stays as it is. */
export interface Owner {
  readonly uid: number | undefined;
  readonly gid: number | undefined;
}

const listeners = new Map<string, Listener>();

/** The same for two spellings of one path. */
export const keyOf = ({ name, abstract }: UnixAddress): string => (abstract ? `@${name}` : resolve(name));

const describeOwner = (owner: Owner): string =>
  Object.entries(owner)
    .flatMap(([key, id]) => (id === undefined ? [] : [`owner-${key}=${id}`]))
    .join(",");

/** A listening socket, shared by the servers of this process that name it. It sends each client to the id it wants. */
export class Listener {
  private readonly key: string;
  private readonly title: string;
  private readonly socket: ReturnType<typeof unixSocket.listen>;
  private readonly servers = new Map<number, ServerInterface>();
  /** Clients that have not said which id they want, oldest first. */
  private readonly strangers = new Set<Channel>();
  private readonly warnings = new RepeatedWarnings();
  private stopAccepting: () => void;
  private owner: Owner = { uid: undefined, gid: undefined };

  private constructor(address: UnixAddress) {
    this.key = keyOf(address);
    this.title = `memif socket ${unixSocket.describe(address)}`;
    this.socket = unixSocket.listen(address);
    this.stopAccepting = this.watch();
    listeners.set(this.key, this);
  }

  /** Returns the function by which the server leaves. The socket goes with its last one. */
  static join(address: UnixAddress, id: number, server: ServerInterface, owner: Owner): () => void {
    const listener = listeners.get(keyOf(address)) ?? new Listener(address);
    if (listener.servers.has(id))
      throw new BurstlineError("EEXIST", `${listener.title} already has a server of id ${id}`);
    listener.servers.set(id, server);
    const leave = (): void => {
      listener.servers.delete(id);
      if (listener.servers.size === 0) listener.close();
    };
    try {
      if (!address.abstract) listener.giveTo(owner);
    } catch (error) {
      leave();
      throw error;
    }
    return leave;
  }

  static find(address: UnixAddress, id: number): ServerInterface | undefined {
    return listeners.get(keyOf(address))?.servers.get(id);
  }

  private giveTo({ uid, gid }: Owner): void {
    if (uid === undefined && gid === undefined) return;
    const owner = { uid: this.owner.uid ?? uid, gid: this.owner.gid ?? gid };
    const wanted = describeOwner({ uid, gid });
    if ((uid ?? owner.uid) !== owner.uid || (gid ?? owner.gid) !== owner.gid) {
      const problem = `another server has given it ${describeOwner(this.owner)}`;
      throw new BurstlineError("EINVAL", `cannot give ${this.title} ${wanted}: ${problem}`);
    }
    try {
      // Whoever may write to the folder could have put a link in the socket's place by now.
      lchownSync(this.key, uid ?? -1, gid ?? -1);
    } catch (error) {
      const hints = { EPERM: missingCapabilities("CAP_CHOWN"), EINVAL: "this user namespace has no such id" };
      throw systemError(-((error as NodeJS.ErrnoException).errno ?? 0), `give ${this.title} ${wanted}`, hints);
    }
    this.owner = owner;
  }

  private watch(): () => void {
    return watchDescriptor(this.socket.fd, () => {
      try {
        this.accept();
      } catch (error) {
        // Out of descriptors, most likely. The socket stays readable, so look away for a while.
        this.warnings.log(`${this.title}: ${(error as Error).message}`);
        this.stopAccepting();
        const pause = setTimeout(() => {
          this.stopAccepting = this.watch();
        }, ACCEPT_PAUSE_MS);
        this.stopAccepting = () => clearTimeout(pause);
      }
    });
  }

  private accept(): void {
    const fd = unixSocket.accept(this.socket.fd);
    if (fd === undefined) return;
    const channel = new Channel(fd);
    if (this.strangers.size === MAX_HANDSHAKES) {
      // The oldest goes, so that silent clients cannot keep a good one out.
      const [oldest] = this.strangers;
      oldest.close("too many clients are connecting");
      this.strangers.delete(oldest);
    }
    this.strangers.add(channel);
    channel.onEnd = ({ by, reason }) => {
      this.strangers.delete(channel);
      if (by === "us") this.warnings.log(`${this.title}: refused a client: ${reason}`);
    };
    channel.run(this.greet(channel));
  }

  private *greet(channel: Channel): Handshake {
    channel.send(HELLO);
    const init = yield* expect("init");
    if (init.version !== VERSION) refuse("only version 2.0 of memif is spoken here");
    if (init.mode !== ETHERNET_MODE) refuse("only Ethernet mode is supported");
    const server = this.servers.get(init.id) ?? refuse(`no interface has id ${init.id}`);
    const rest = server.admit(channel, init);
    this.strangers.delete(channel);
    yield* rest;
    this.warnings.forget();
  }

  private close(): void {
    listeners.delete(this.key);
    this.stopAccepting();
    for (const channel of this.strangers) channel.close("the socket has closed");
    this.socket.close();
  }
}
