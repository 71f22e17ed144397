import { timingSafeEqual } from "node:crypto";
import { fstatSync } from "node:fs";
import type { DeviceEvents, PortSetup } from "@burstline/ethdev";
import { memoryFile, SharedEvent, sys } from "@burstline/linux/kit";
import { MAX_LOG2_RING_SIZE, MAX_REGIONS, MAX_RINGS, MAX_SHARED_BYTES } from "../limits.ts";
import type { Connection } from "../rings/connection.ts";
import { ringBytes } from "../rings/layout.ts";
import { type Channel, expect, type Handshake } from "./channel.ts";
import { Client } from "./client.ts";
import { Endpoint, type Identity } from "./endpoint.ts";
import { Listener, type Owner, type ServerInterface } from "./listener.ts";
import { CLIENT_TO_SERVER, type Message, refuse, SECRET_SIZE } from "./messages.ts";

const padded = (secret: Buffer): Buffer => Buffer.concat([secret], SECRET_SIZE);

interface ServerOptions {
  readonly allowUnsealed: boolean;
  readonly owner: Owner;
}

/** Waits on a socket for a client, and uses the memory that it brings once that has been checked. */
export class Server extends Endpoint implements ServerInterface {
  private readonly allowUnsealed: boolean;
  private readonly leaveSocket: () => void;

  constructor(identity: Identity, events: DeviceEvents, { allowUnsealed, owner }: ServerOptions) {
    super(identity, events);
    this.allowUnsealed = allowUnsealed;
    try {
      this.leaveSocket = Listener.join(identity.address, identity.id, this, owner);
    } catch (error) {
      super.close();
      throw error;
    }
  }

  async start(setup: PortSetup): Promise<void> {
    this.setup = setup;
    await Client.summon(this.identity);
  }

  override close(): void {
    this.leaveSocket();
    super.close();
  }

  admit(channel: Channel, { id, secret, program }: Message<"init">): Handshake {
    const wanted = this.identity.secret;
    if (wanted.length > 0 && !timingSafeEqual(padded(wanted), padded(secret))) {
      refuse(secret.length === 0 ? `id ${id} needs a secret` : `the secret for id ${id} is wrong`);
    }
    if (!this.setup) refuse(`the port of id ${id} is stopped`);
    if (this.hasPeer) refuse(`id ${id} already has a client`);
    return this.serve(channel, this.adopt(channel), this.setup, program);
  }

  private *serve(channel: Channel, connection: Connection, setup: PortSetup, program: string): Handshake {
    for (;;) {
      channel.send({ type: "ack" });
      const message = yield* expect("addRegion", "addRing", "connect");
      if (message.type === "addRegion") {
        this.addRegion(channel, connection, message);
      } else if (message.type === "addRing") {
        this.addRing(channel, connection, message, setup);
      } else {
        if (!connection.hasCookies()) refuse("a ring does not begin with memif's cookie");
        connection.resetRings();
        channel.send({ type: "connected", name: this.identity.name });
        return this.establish(program, message.name);
      }
    }
  }

  private addRegion(channel: Channel, connection: Connection, { index, size }: Message<"addRegion">): void {
    const what = `region ${index}`;
    if (index !== connection.regions.length) refuse(`${what} is out of order`);
    if (index === MAX_REGIONS) refuse(`there can be at most ${MAX_REGIONS} regions`);
    if (size === 0) refuse(`${what} is empty`);
    if (connection.sharedBytes + size > MAX_SHARED_BYTES)
      refuse(`regions can take at most ${MAX_SHARED_BYTES >> 20} MB`);
    const fd = channel.takeDescriptor(what);
    try {
      const pages = memoryFile.pagesOf(fd) ?? refuse(`${what} is not a memory file`);
      // No seal stops a client from punching a hole in a file it can write, and there may be no huge page to fill it.
      if (pages === "huge" && !this.allowUnsealed) {
        refuse(`${what} is on huge pages, which cannot be sealed; see allow-unsealed`);
      }
      // The seal comes first, or the size might be out of date.
      const canShrink = memoryFile.canShrink(fd);
      if (canShrink && !this.allowUnsealed) {
        refuse(`${what} is not sealed against shrinking; see allow-unsealed`);
      }
      if (fstatSync(fd, { bigint: true }).size < size) refuse(`${what} is larger than its file`);
      if (pages === "ordinary" && !canShrink) connection.mapRegion(fd, size);
      else connection.mapUnsealedRegion(fd, size, () => this.expel(connection, `${what} has shrunk, or lost a page`));
    } finally {
      sys.close(fd);
    }
  }

  private addRing(channel: Channel, connection: Connection, ring: Message<"addRing">, setup: PortSetup): void {
    const { index, offset, log2Size } = ring;
    const way = ring.flags & CLIENT_TO_SERVER ? "rx" : "tx";
    const what = `ring ${index} to the ${way === "rx" ? "server" : "client"}`;
    if (index !== connection.rings[way].length) refuse(`${what} is out of order`);
    if (index === MAX_RINGS) refuse(`there can be at most ${MAX_RINGS} rings each way`);
    // Nobody would read it. A spare ring in the other direction only stays empty.
    if (way === "rx" && index >= setup.rx.length) refuse(`the server has no rx queue for ring ${index}`);
    if (log2Size > MAX_LOG2_RING_SIZE) refuse(`${what} has more than ${1 << MAX_LOG2_RING_SIZE} slots`);
    if (ring.privateHeaderSize !== 0) refuse(`${what} has private headers`);
    if (offset % 4 !== 0) refuse(`${what} is not aligned`);
    const region = connection.regions[ring.region] ?? refuse(`${what} is in an unknown region`);
    const size = 1 << log2Size;
    if (offset + ringBytes(size) > region.length) refuse(`${what} does not fit its region`);
    const interrupt = connection.own(channel.takeDescriptor(what));
    if (!SharedEvent.adopt(interrupt)) refuse(`the interrupt of ${what} is no eventfd`);
    connection.addRing(way, { address: region.address + offset, size, toServer: way === "rx", interrupt });
  }
}
