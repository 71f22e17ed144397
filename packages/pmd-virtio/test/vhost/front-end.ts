// A front end and its guest's driver, from the specifications alone. It reaches its memory by reading and writing the file.
import { ftruncateSync, readSync, writeSync } from "node:fs";
import { waitFor } from "@burstline/harness";
import { bindLibc, SharedEvent, sys, unixSocket, watchDescriptor } from "@burstline/linux/kit";

const { memfd } = bindLibc({ memfd: "int memfd_create(const char *, unsigned int)" });

const F = {
  CSUM: 0,
  GUEST_CSUM: 1,
  GUEST_TSO4: 7,
  HOST_TSO4: 11,
  MERGE: 15,
  INDIRECT: 28,
  EVENT: 29,
  V1: 32,
  IOMMU: 33,
  PACKED: 34,
  IN_ORDER: 35,
};
export const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
export const [GUEST, USER, IOVA, BYTES] = [2 ** 32, 2 ** 46, 2 ** 40, 2 ** 34];
export const BUFFERS = 4 << 20;

/** Little-endian fields, as pairs of a width and a value. */
export function pack(...fields) {
  return Buffer.concat(fields.map(([width, value]) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, width)));
}

class MockRing {
  offered = 0;
  used = 0;
  waiting = [];
  kick = SharedEvent.create();
  call = SharedEvent.create();

  constructor(guest, index, size) {
    Object.assign(this, { guest, size, packed: guest.has("PACKED") });
    [this.descriptors, this.driver, this.device] = [0, 1, 2].map((area) => (index << 17) + (area << 15));
  }

  get room() {
    return this.size - this.waiting.reduce((sum, { slots }) => sum + slots, 0);
  }

  /** A split ring's descriptors are taken in turn too, which works because they come back in turn. */
  offerRaw(descriptors, note = {}) {
    const { guest, size } = this;
    const first = this.nextSlot ?? 0;
    const id = first % size;
    for (const [at, { address, length, flags, next }] of [...descriptors.entries()].reverse()) {
      const turn = Math.floor((first + at) / size) % 2 ? 0x8000 : 0x80;
      const tail = this.packed ? [id, flags | turn] : [flags, next ?? (first + at + 1) % size];
      guest.write(
        this.descriptors + 16 * ((first + at) % size),
        pack([8, address], [4, length], [2, tail[0]], [2, tail[1]]),
      );
    }
    this.nextSlot = first + descriptors.length;
    this.waiting.push({ ...note, id, first, slots: descriptors.length });
    if (this.packed) return;
    guest.write(this.driver + 4 + 2 * (this.offered++ % size), pack([2, id]));
    guest.write(this.driver + 2, pack([2, this.offered]));
  }

  /** Each piece is bytes to send, or the length of a buffer to fill. */
  offer(pieces, indirect = false) {
    const { guest } = this;
    const placed = pieces.map((piece) => ({
      at: guest.allocate(piece.length ?? piece),
      length: piece.length ?? piece,
    }));
    const chain = placed.map(({ at, length }, index) => {
      if (pieces[index].length) guest.write(at, pieces[index]);
      const flags = (pieces[index].length === undefined ? WRITE : 0) | (index + 1 < pieces.length ? NEXT : 0);
      return { address: guest.base + at, length, flags };
    });
    if (!indirect) return this.offerRaw(chain, { placed });
    const table = guest.allocate(16 * chain.length);
    for (const [index, { address, length, flags }] of chain.entries()) {
      const tail = this.packed ? [0, flags & WRITE] : [flags, index + 1];
      guest.write(table + 16 * index, pack([8, address], [4, length], [2, tail[0]], [2, tail[1]]));
    }
    this.offerRaw([{ address: guest.base + table, length: 16 * chain.length, flags: INDIRECT }], { placed });
  }

  /** The bytes of each buffer that has come back. */
  reap() {
    const buffers = [];
    for (let entry = this.nextUsed(); entry; entry = this.nextUsed()) {
      while (this.guest.has("IN_ORDER") && this.waiting[0].id !== entry.id) this.waiting.shift();
      const { id, placed } = this.waiting.shift();
      if (id !== entry.id) throw new Error(`buffer ${entry.id} came back in the place of ${id}`);
      const bytes = Buffer.concat(placed.map(({ at, length }) => this.guest.read(at, length)));
      if (entry.length > bytes.length) throw new Error("more was written than a buffer holds");
      buffers.push(bytes.subarray(0, entry.length));
    }
    return buffers;
  }

  nextUsed() {
    const { guest, size, waiting } = this;
    if (waiting.length === 0) return undefined;
    if (this.packed) {
      const entry = guest.read(this.descriptors + 16 * (waiting[0].first % size), 16);
      const isUsed = (entry.readUInt16LE(14) & 0x8080) === (Math.floor(waiting[0].first / size) % 2 ? 0 : 0x8080);
      return isUsed && { id: entry.readUInt16LE(12), length: entry.readUInt32LE(8) };
    }
    if (guest.read(this.device + 2, 2).readUInt16LE() === (this.used & 0xffff)) return undefined;
    const entry = guest.read(this.device + 4 + 8 * (this.used++ % size), 8);
    return { id: entry.readUInt32LE(0), length: entry.readUInt32LE(4) };
  }

  wasCalled() {
    return sys.read(this.call, Buffer.alloc(8), 8) === 8;
  }
}

export class FrontEnd {
  rings = [];
  replies = [];
  isDropped = false;
  /** From one buffer to the next. */
  gap = 3;
  /** Of its IOMMU. */
  page = 4096;
  nextFree = BUFFERS;

  constructor(path, features = ["V1"]) {
    this.features = features;
    this.base = this.has("IOMMU") ? IOVA : GUEST;
    this.headerSize = this.has("V1") || this.has("MERGE") ? 12 : 10;
    this.file = memfd("guest", 0);
    ftruncateSync(this.file, BYTES);
    this.socket = unixSocket.connect({ name: path, abstract: false, stream: true });
    this.cleanUps = [
      watchDescriptor(this.socket, () => {
        const { bytes } = unixSocket.receive(this.socket, 20);
        if (bytes.length > 0) this.replies.shift()?.(bytes.subarray(12));
        else {
          this.isDropped = true;
          this.cleanUps[0]();
          for (const reply of this.replies.splice(0)) reply();
        }
      }),
    ];
  }

  has(feature) {
    return this.features.includes(feature);
  }

  /** Gives the reply, or undefined if the back end hangs up. */
  ask(request, payload = Buffer.alloc(0), descriptors = []) {
    if (this.isDropped) return undefined;
    unixSocket.send(
      this.socket,
      Buffer.concat([pack([4, request], [4, 9], [4, payload.length]), payload]),
      descriptors,
    );
    return new Promise((resolve) => this.replies.push(resolve));
  }

  /** The messages that bring it up, each as the arguments of `ask`. */
  script(size = 256) {
    this.rings = [0, 1].map((index) => new MockRing(this, index, size));
    const base = this.has("IOMMU") ? IOVA : USER;
    return [
      [2, pack([8, this.features.reduce((mask, name) => mask | (1n << BigInt(F[name])), 0n)])],
      ...(this.has("IOMMU") ? [[21, undefined, [this.answerMisses()]]] : []),
      this.memoryTable(),
      ...this.rings.flatMap(({ descriptors, driver, device, kick, call }, index) => [
        [8, pack([4, index], [4, size])],
        [10, pack([4, index], [4, this.has("PACKED") ? 0x8000 : 0])],
        [9, pack([4, index], [4, 0], [8, base + descriptors], [8, base + device], [8, base + driver], [8, 0])],
        [13, pack([8, index]), [call]],
        [12, pack([8, index]), [kick]],
      ]),
    ];
  }

  memoryTable(bytes = BYTES) {
    return [5, pack([8, 1], [8, GUEST], [8, bytes], [8, USER], [8, 0]), [this.file]];
  }

  async start(port, size) {
    for (const message of this.script(size)) await this.ask(...message);
    await waitFor("the link", () => port.link.up);
    return this;
  }

  answerMisses() {
    const pair = new Int32Array(2);
    sys.socketpair(1, 1, 0, pair);
    const unwatch = watchDescriptor(pair[0], () => {
      const address = Number(unixSocket.receive(pair[0], 44).bytes.readBigUInt64LE(12));
      if (address >= this.muteFrom || address < IOVA || address >= IOVA + BYTES) return;
      const page = address - (address % this.page);
      void this.ask(22, pack([8, page], [8, this.page], [8, USER + this.behind(page - IOVA)], [1, 3], [1, 2], [6, 0]));
    });
    this.cleanUps.push(unwatch, () => pair.map(sys.close));
    return pair[1];
  }

  /** Its IOMMU swaps each two pages of buffers. */
  behind(at) {
    if (!this.has("IOMMU") || at < BUFFERS) return at;
    return at % (2 * this.page) < this.page ? at + this.page : at - this.page;
  }

  allocate(length) {
    if (this.nextFree + length > BYTES) this.nextFree = BUFFERS + (this.nextFree % 2 ** 27);
    this.nextFree += length + this.gap;
    return this.nextFree - length - this.gap;
  }

  transfer(call, at, bytes) {
    for (let done = 0; done < bytes.length; ) {
      const part = Math.min(bytes.length - done, 4096 - ((at + done) % 4096));
      call(this.file, bytes, done, part, this.behind(at + done));
      done += part;
    }
    return bytes;
  }

  read(at, length) {
    return this.transfer(readSync, at, Buffer.alloc(length));
  }

  write(at, bytes) {
    this.transfer(writeSync, at, bytes);
  }

  /** `cuts` are the lengths of all descriptors but the last. */
  send(frame, { cuts = [], indirect = false, header = [] } = {}) {
    const bytes = Buffer.concat([Buffer.concat([Buffer.from(header)], this.headerSize), frame]);
    let at = 0;
    const pieces = cuts.map((cut) => {
      at += cut;
      return bytes.subarray(at - cut, at);
    });
    this.rings[1].offer([...pieces, bytes.subarray(at)], indirect);
  }

  /** Each with its header. */
  receive() {
    const [buffers, frames] = [this.rings[0].reap(), []];
    while (buffers.length > 0)
      frames.push(Buffer.concat(buffers.splice(0, this.headerSize === 12 ? buffers[0].readUInt16LE(10) : 1)));
    return frames;
  }

  close() {
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    const events = this.rings.flatMap(({ kick, call }) => [kick, call]);
    if (!this.isClosed) for (const fd of [this.socket, this.file, ...events]) sys.close(fd);
    this.isClosed = true;
  }
}
