// A peer that says whatever a test wants. It reaches its memory as a file, with none of the driver's ring code.
import { ftruncateSync, readSync, writeSync } from "node:fs";
import { setImmediate as turn } from "node:timers/promises";
import { bindLibc, memoryFile, sys, unixSocket } from "@burstline/linux/kit";
import { decode, encode } from "../src/control/messages.ts";

export const SLOTS = 8;
export const REGION_SIZES = [8000, 70_000];
export const [TO_SERVER, TO_CLIENT] = [0, 256];
export const [HEAD, TAIL] = [6, 64];

const { create } = bindLibc({ create: "int memfd_create(const char *, int)" });

export function unsealedFile(size) {
  const fd = create("unsealed", 0);
  ftruncateSync(fd, size);
  return fd;
}

/** A file on huge pages that cannot shrink, and has none of them yet. Negative if the kernel has no such files. */
export function hugeFile(size) {
  const [MFD_ALLOW_SEALING, MFD_HUGETLB, F_ADD_SEALS, F_SEAL_SHRINK] = [2, 4, 1033, 2];
  const fd = create("huge", MFD_ALLOW_SEALING | MFD_HUGETLB);
  if (fd < 0) return fd;
  ftruncateSync(fd, size);
  sys.fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);
  return fd;
}

export class MockPeer {
  owned = [];
  files = [];

  constructor(fd) {
    this.fd = this.own(fd);
  }

  static async dial(socket) {
    const peer = new MockPeer(unixSocket.connect({ name: socket, abstract: true }));
    await peer.next();
    return peer;
  }

  own(fd) {
    this.owned.push(fd);
    return fd;
  }

  send(message, descriptors = []) {
    unixSocket.send(this.fd, message instanceof Uint8Array ? message : encode(message), descriptors);
  }

  async next() {
    for (; ; await turn()) {
      const received = unixSocket.receive(this.fd, 128);
      if (!received) continue;
      const descriptors = received.descriptors.map((fd) => this.own(fd));
      return received.bytes.length === 0 ? { type: "closed" } : { ...decode(received.bytes), descriptors };
    }
  }

  /** A client's sound handshake, as steps that a test may spoil. */
  script(newFile = (size) => memoryFile.create("mock", size)) {
    this.files = REGION_SIZES.map((size) => this.own(newFile(size)));
    for (const ring of [TO_SERVER, TO_CLIENT]) this.write(0, ring, new Uint8Array(Uint32Array.of(0x3e31f20).buffer));
    const region = (index) => ({ type: "addRegion", index, size: REGION_SIZES[index], fds: [this.files[index]] });
    const ring = (flags, offset) => {
      const fds = [this.own(sys.eventfd(0, 0))];
      return { type: "addRing", flags, index: 0, region: 0, offset, log2Size: 3, privateHeaderSize: 0, fds };
    };
    return {
      init: { type: "init", version: 0x200, id: 0, mode: 0, secret: Buffer.alloc(0), program: "mock" },
      region: region(0),
      buffers: region(1),
      toServer: ring(1, TO_SERVER),
      toClient: ring(0, TO_CLIENT),
      connect: { type: "connect", name: "mock" },
    };
  }

  /** Returns the first answer that is no ack. */
  async play(steps = this.script()) {
    for (const step of Object.values(steps)) {
      this.send(step.bytes ?? step, step.fds);
      const answer = await this.next();
      if (answer.type !== "ack") return answer;
    }
    return { type: "ack" };
  }

  write(region, offset, bytes) {
    writeSync(this.files[region], bytes, 0, bytes.length, offset);
  }

  read(region, offset, length) {
    const bytes = Buffer.alloc(length);
    readSync(this.files[region], bytes, 0, length, offset);
    return bytes;
  }

  setWord(offset, value) {
    this.write(0, offset, Buffer.of(value, value >> 8));
  }

  word(offset) {
    return this.read(0, offset, 2).readUInt16LE();
  }

  describe(ring, slot, { flags = 0, region, length, offset }) {
    const words = Uint32Array.of(flags | (region << 16), length, offset);
    this.write(0, ring + 128 + 16 * (slot % SLOTS), new Uint8Array(words.buffer));
  }

  descriptor(ring, slot) {
    const bytes = this.read(0, ring + 128 + 16 * (slot % SLOTS), 12);
    const [flags, region] = [bytes.readUInt16LE(0), bytes.readUInt16LE(2)];
    return { flags, region, length: bytes.readUInt32LE(4), offset: bytes.readUInt32LE(8) };
  }

  close() {
    for (const fd of this.owned.splice(0)) sys.close(fd);
  }
}
