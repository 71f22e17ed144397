import { quote } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import type { DeviceEvents, PortSetup } from "@burstline/ethdev";
import type { UnixAddress } from "@burstline/linux/kit";
import { log, RepeatedWarnings } from "../log.ts";
import { Connection } from "../rings/connection.ts";
import { PortState } from "../rings/layout.ts";
import type { Channel, Disconnect } from "./channel.ts";

export interface Identity {
  /** The port's name. */
  readonly name: string;
  readonly address: UnixAddress;
  readonly id: number;
  /** Empty if there is none. */
  readonly secret: Buffer;
}

/** What a server and a client have in common: one peer at a time, whose rings are lent to the lcores. */
export abstract class Endpoint {
  readonly identity: Identity;
  /** Set while the port is started. */
  protected setup: PortSetup | undefined;
  protected readonly warnings = new RepeatedWarnings();
  private readonly events: DeviceEvents;
  private readonly state = arena.allocate(PortState.Size, { purpose: "a memif port" });
  private peer: { readonly channel: Channel; readonly connection: Connection; ready: boolean } | undefined;
  private lastChange: Promise<void> = Promise.resolve();

  constructor(identity: Identity, events: DeviceEvents) {
    this.identity = identity;
    this.events = events;
  }

  /** Undefined until the handshake is over. */
  get connection(): Connection | undefined {
    return this.peer?.ready ? this.peer.connection : undefined;
  }

  get started(): boolean {
    return this.setup !== undefined;
  }

  abstract start(setup: PortSetup): Promise<void>;

  async stop(): Promise<void> {
    this.setup = undefined;
    this.hangUp("the port has stopped");
    await this.lastChange;
  }

  close(): void {
    arena.free(this.state);
  }

  protected get hasPeer(): boolean {
    return this.peer !== undefined;
  }

  /** Makes this channel the port's one peer. The handshake fills in the connection. */
  protected adopt(channel: Channel, afterEnd?: (wasReady: boolean) => void): Connection {
    const peer = { channel, connection: new Connection(this.state), ready: false };
    this.peer = peer;
    channel.onEnd = (disconnect) => {
      this.report(disconnect, peer.ready);
      this.dropPeer();
      afterEnd?.(peer.ready);
    };
    return peer.connection;
  }

  protected hangUp(reason: string): void {
    this.peer?.channel.close(reason);
    this.dropPeer();
  }

  /** Does nothing if that peer has gone already. */
  protected expel(connection: Connection, reason: string): void {
    if (this.peer?.connection !== connection) return;
    this.report({ by: "us", reason }, this.peer.ready);
    this.hangUp(reason);
  }

  /** The handshake is over. */
  protected establish(program: string, peerName: string): void {
    const { peer, setup, identity } = this;
    if (!peer || !setup) return;
    peer.ready = true;
    this.warnings.forget();
    log.info(`${identity.name}: connected to ${quote(peerName)} of ${quote(program)}`);
    for (const way of ["rx", "tx"] as const) {
      const [rings, queues] = [peer.connection.rings[way].length, setup[way].length];
      if (rings >= queues) continue;
      this.warnings.log(`${identity.name}: the peer has rings for only ${rings} of the ${queues} ${way} queues`);
    }
    this.renewQueues();
  }

  private report({ by, reason }: Disconnect, wasReady: boolean): void {
    const { name } = this.identity;
    if (by === "us") this.warnings.log(`${name}: refused its peer: ${reason}`);
    else if (wasReady) log.info(`${name}: the peer has left: ${reason}`);
    else this.warnings.log(`${name}: refused by its peer: ${reason}`);
  }

  private dropPeer(): void {
    const { peer } = this;
    this.peer = undefined;
    if (!peer) return;
    ordering.signal(this.state + PortState.Generation);
    if (peer.ready) this.renewQueues(() => peer.connection.release());
    else peer.connection.release();
  }

  /** If a user of the old queues fails to let go of them, `release` never runs: a leak is the lesser harm. */
  private renewQueues(release?: () => void): void {
    const renewed = this.events.queuesChanged().then(release).catch(this.events.failed);
    this.lastChange = this.lastChange.then(() => renewed);
  }
}
