// A vhost-user back end for tests, written from the specifications. It shares only the socket's framing with the driver.
import { fstatSync } from "node:fs";
import { arena } from "@burstline/core";
import { mapIntoArena, unmapFromArena } from "@burstline/linux";
import { sys, unixSocket, watchDescriptor } from "@burstline/linux/kit";
import { featureMask, hasFeature } from "../../src/ring/features.ts";
import { Channel } from "../../src/vhost-user/channel.ts";
import { Request } from "../../src/vhost-user/messages.ts";

const [NEXT, WRITE, AVAIL, USED] = [1, 2, 0x80, 0x8000];
const F_DUPFD_CLOEXEC = 1030;

export const RINGS = featureMask("VERSION_1", "PROTOCOL_FEATURES", "MQ", "MRG_RXBUF", "RING_PACKED", "IN_ORDER");
export const OFFLOADS = featureMask(
  "CSUM",
  "GUEST_CSUM",
  "GUEST_TSO4",
  "GUEST_TSO6",
  "HOST_TSO4",
  "HOST_TSO6",
  "HOST_ECN",
);

const u64 = (value) => Buffer.from(BigUint64Array.of(value).buffer);

/** The device's half of one virtqueue. Addresses are offsets in the shared file. */
class Ring {
  taken = 0;
  used = 0;

  constructor(backEnd) {
    this.backEnd = backEnd;
  }

  get memory() {
    return this.backEnd.memory;
  }

  /** The next chain that the driver has offered. */
  take() {
    const { memory, size } = this;
    const packed = this.backEnd.has("RING_PACKED");
    const at = (index) => this.descriptors + 16 * (index % size);
    const marks = memory.readUInt16LE(at(this.taken) + 14) & (AVAIL | USED);
    if (
      packed
        ? marks !== (this.taken & size ? USED : AVAIL)
        : memory.readUInt16LE(this.available + 2) === (this.taken & 0xffff)
    )
      return;
    let index = packed ? this.taken : memory.readUInt16LE(this.available + 4 + 2 * (this.taken++ % size));
    const chain = { id: index, buffers: [], writable: false };
    for (let flags = NEXT; flags & NEXT; ) {
      const start = Number(memory.readBigUInt64LE(at(index)) - this.backEnd.guestAddress);
      const end = start + memory.readUInt32LE(at(index) + 8);
      if (start < 0 || end > memory.length) throw new Error("a buffer lies outside the shared memory");
      chain.buffers.push(memory.subarray(start, end));
      flags = memory.readUInt16LE(at(index) + (packed ? 14 : 12));
      chain.writable = (flags & WRITE) !== 0;
      if (packed) chain.id = memory.readUInt16LE(at(index) + 12);
      index = packed ? ++this.taken : memory.readUInt16LE(at(index) + 14);
    }
    return chain;
  }

  /** One used entry, for one chain or for a batch that ends with it. */
  use(id, length, batch = [{ buffers: [0] }]) {
    const { memory, size } = this;
    if (this.backEnd.has("RING_PACKED")) {
      const at = this.descriptors + 16 * (this.used % size);
      memory.writeUInt32LE(length, at + 8);
      memory.writeUInt16LE(id, at + 12);
      memory.writeUInt16LE(this.used & size ? 0 : AVAIL | USED, at + 14);
      for (const { buffers } of batch) this.used += buffers.length;
    } else {
      const at = this.usedArea + 4 + 8 * (this.used % size);
      memory.writeUInt32LE(id, at);
      memory.writeUInt32LE(length, at + 4);
      this.used += batch.length;
      memory.writeUInt16LE(this.used & 0xffff, this.usedArea + 2);
    }
  }

  get wantsInterrupts() {
    return this.memory.readUInt16LE(this.available + (this.backEnd.has("RING_PACKED") ? 2 : 0)) === 0;
  }
}

export class MockBackEnd {
  offered = RINGS;
  pairs = 4;
  features = 0n;
  rings = [];
  connections = 0;
  /** Returns true if it has dealt with the message. */
  intercept = () => false;

  constructor(path) {
    this.listener = unixSocket.listen({ name: path, abstract: false, stream: true });
    this.unwatch = watchDescriptor(this.listener.fd, () => {
      this.hangUp();
      this.connections++;
      this.fd = unixSocket.accept(this.listener.fd);
      this.channel = new Channel(this.fd, { message: (message) => this.hear(message), ended: () => {} });
    });
  }

  has(feature) {
    return hasFeature(this.features, feature);
  }

  get headerSize() {
    return this.has("VERSION_1") || this.has("MRG_RXBUF") ? 12 : 10;
  }

  hear(message) {
    if (this.intercept(message)) return;
    const { request, payload, descriptors } = message;
    const reply = (bytes) => this.channel.send({ request, isReply: true, payload: bytes });
    const ring = () => (this.rings[payload[0]] ??= new Ring(this));
    const offset = (at) => Number(payload.readBigUInt64LE(at) - this.userAddress);
    const handlers = {
      GET_FEATURES: () => reply(u64(this.offered)),
      GET_PROTOCOL_FEATURES: () => reply(u64(1n)),
      GET_QUEUE_NUM: () => reply(u64(BigInt(this.pairs))),
      GET_VRING_BASE: () => reply(payload),
      SET_FEATURES: () => Object.assign(this, { features: payload.readBigUInt64LE() }),
      SET_MEM_TABLE: () => this.map(payload, descriptors),
      SET_VRING_NUM: () => Object.assign(ring(), { size: payload.readUInt32LE(4) }),
      SET_VRING_ADDR: () =>
        Object.assign(ring(), { descriptors: offset(8), usedArea: offset(16), available: offset(24) }),
      SET_VRING_KICK: () => Object.assign(ring(), { kick: descriptors.pop() }),
      SET_VRING_CALL: () => Object.assign(ring(), { call: descriptors.pop() }),
    };
    handlers[Request[request]]?.();
  }

  /** It maps the whole file, whatever the table says. */
  map(table, [fd]) {
    this.unmap();
    this.file = sys.fcntl(fd, F_DUPFD_CLOEXEC, 0);
    [this.guestAddress, this.userAddress] = [table.readBigUInt64LE(8), table.readBigUInt64LE(24)];
    this.range = mapIntoArena(fd, 0, fstatSync(fd).size, "a mock's view");
    this.memory = Buffer.from(arena.u8.buffer, this.range.address, this.range.length);
  }

  /** False if there are too few buffers. */
  inject(frame, { queue = 0, header = [] } = {}) {
    const ring = this.rings[2 * queue];
    const bytes = Buffer.concat([Buffer.alloc(this.headerSize), frame]);
    const [before, chains] = [ring.taken, []];
    for (let room = 0; room < bytes.length; room += chains.at(-1).buffers[0].length) {
      chains.push(ring.take());
      if (chains.at(-1)?.writable) continue;
      ring.taken = before;
      return false;
    }
    bytes.set(header);
    if (this.has("MRG_RXBUF")) bytes.writeUInt16LE(chains.length, 10);
    let at = 0;
    for (const { id, buffers } of chains) {
      const length = bytes.copy(buffers[0], 0, at);
      ring.use(id, length);
      at += length;
    }
    return true;
  }

  /** All that has been sent. It finishes with them in one batch if in order, and else last first. */
  collect(queue = 0) {
    const [ring, chains] = [this.rings[2 * queue + 1], []];
    for (let chain = ring.take(); chain; chain = ring.take()) chains.push(chain);
    const messages = chains.map(({ buffers }) => Buffer.concat(buffers));
    if (!this.has("IN_ORDER")) for (const chain of chains.reverse()) ring.use(chain.id, 0, [chain]);
    else if (chains.length > 0) ring.use(chains.at(-1).id, 0, chains);
    return messages.map((bytes) => ({
      header: bytes.subarray(0, this.headerSize),
      frame: bytes.subarray(this.headerSize),
    }));
  }

  unmap() {
    for (const { kick, call } of this.rings.splice(0)) for (const fd of [kick, call]) if (fd) sys.close(fd);
    if (!this.range) return;
    unmapFromArena(this.range);
    sys.close(this.file);
    this.range = undefined;
  }

  hangUp() {
    this.channel?.close();
    this.unmap();
  }

  close() {
    this.hangUp();
    this.unwatch();
    this.listener.close();
  }
}
