import { setDeadline } from "@burstline/core/kit";
import type { DeviceEvents, PortSetup } from "@burstline/ethdev";
import { memoryFile, SharedEvent, unixSocket } from "@burstline/linux/kit";
import { log } from "../log.ts";
import { type Geometry, planRegion } from "../rings/client-region.ts";
import type { Connection } from "../rings/connection.ts";
import { Channel, expect, type Handshake } from "./channel.ts";
import { Endpoint, type Identity } from "./endpoint.ts";
import { keyOf, Listener } from "./listener.ts";
import { CLIENT_TO_SERVER, ETHERNET_MODE, type Message, PROGRAM_NAME, refuse, VERSION } from "./messages.ts";

const RETRY_MS = 100;
const RETRY_AFTER_REFUSAL_MS = 1000;
/** How long a start waits for a handshake with another process, before it lets that go on in the background. */
const START_PATIENCE_MS = 500;

const started = new Set<Client>();

/** Makes the memory, and keeps calling its server for as long as the port is started. */
export class Client extends Endpoint {
  private readonly geometry: Geometry;
  private retry: NodeJS.Timeout | undefined;
  /** Resolves when the latest handshake is over, for better or worse. */
  private outcome: Promise<void> = Promise.resolve();
  private settle = (): void => {};

  constructor(identity: Identity, events: DeviceEvents, geometry: Geometry) {
    super(identity, events);
    this.geometry = geometry;
  }

  /** Connects the client in this process, if there is one, that waits for a server which has just started. */
  static async summon({ address, id }: Identity): Promise<void> {
    for (const client of started) {
      if (client.identity.id !== id || keyOf(client.identity.address) !== keyOf(address)) continue;
      // It may not have heard yet that the server stopped.
      if (client.connection) client.hangUp("the server has restarted");
      await client.call();
    }
  }

  async start(setup: PortSetup): Promise<void> {
    const { name, address, id } = this.identity;
    const isLocal = Listener.find(address, id) !== undefined;
    this.setup = setup;
    started.add(this);
    const patience = isLocal ? undefined : setDeadline(() => this.settle(), START_PATIENCE_MS);
    await this.call();
    clearTimeout(patience);
    if (!this.connection && !isLocal) log.notice(`${name}: waiting for a server on ${unixSocket.describe(address)}`);
  }

  override stop(): Promise<void> {
    started.delete(this);
    clearTimeout(this.retry);
    this.settle();
    return super.stop();
  }

  private call(): Promise<void> {
    const { name, address, id } = this.identity;
    clearTimeout(this.retry);
    if (!this.setup || this.hasPeer) return this.outcome;
    try {
      const fd = Listener.find(address, id)?.started === false ? undefined : unixSocket.connect(address);
      if (fd === undefined) this.callLater(RETRY_MS);
      else this.begin(new Channel(fd), this.setup);
    } catch (error) {
      this.warnings.log(`${name}: ${(error as Error).message}`);
      this.callLater(RETRY_AFTER_REFUSAL_MS);
    }
    return this.outcome;
  }

  private callLater(milliseconds: number): void {
    this.retry = setTimeout(() => this.call(), milliseconds);
  }

  private begin(channel: Channel, setup: PortSetup): void {
    this.outcome = new Promise((resolve) => {
      this.settle = resolve;
    });
    const connection = this.adopt(channel, (wasReady) => {
      this.settle();
      this.callLater(wasReady ? RETRY_MS : RETRY_AFTER_REFUSAL_MS);
    });
    channel.run(this.introduce(channel, connection, setup));
  }

  private *introduce(channel: Channel, connection: Connection, setup: PortSetup): Handshake {
    const { name, id, secret } = this.identity;
    const hello = yield* expect("hello");
    if (hello.minVersion > VERSION || hello.maxVersion < VERSION) refuse("only version 2.0 of memif is spoken here");
    channel.send({ type: "init", version: VERSION, id, mode: ETHERNET_MODE, secret, program: PROGRAM_NAME });
    yield* expect("ack");
    yield* this.share(channel, connection, setup, hello);
    channel.send({ type: "connect", name });
    const connected = yield* expect("connected");
    // Not before now, because a server clears the rings when it hears `connect`.
    connection.offerBuffers();
    this.establish(hello.program, connected.name);
    this.settle();
  }

  private *share(channel: Channel, connection: Connection, setup: PortSetup, hello: Message<"hello">): Handshake {
    const log2Size = Math.min(this.geometry.log2Size, hello.maxLog2RingSize);
    const plan = planRegion(
      { ...this.geometry, log2Size },
      Math.min(setup.rx.length, hello.lastRingToClient + 1),
      Math.min(setup.tx.length, hello.lastRingToServer + 1),
    );
    const file = connection.own(memoryFile.create("memif", plan.bytes));
    const base = connection.mapRegion(file, plan.bytes);
    channel.send({ type: "addRegion", index: 0, size: plan.bytes }, file);
    yield* expect("ack");

    for (const { way, index, offset, buffers } of plan.rings) {
      const interrupt = connection.own(SharedEvent.create());
      const toServer = way === "tx";
      connection.addRing(way, { address: base + offset, size: 1 << log2Size, toServer, interrupt, buffers });
      const flags = toServer ? CLIENT_TO_SERVER : 0;
      channel.send({ type: "addRing", flags, index, region: 0, offset, log2Size, privateHeaderSize: 0 }, interrupt);
      yield* expect("ack");
    }
  }
}
