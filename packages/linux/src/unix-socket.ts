// Unix sockets of type SOCK_SEQPACKET, which keep messages apart and carry descriptors: unix(7). None of them blocks.
import { type BigIntStats, lstatSync, unlinkSync } from "node:fs";
import { resolve } from "node:path";
import { BurstlineError, quote } from "@burstline/config";
import { arena } from "@burstline/core";
import { checkCall, Errno, errno, systemError } from "./errors.ts";
import { pointerTo, storePointer } from "./memory.ts";
import { Flag, sys } from "./sys.ts";

const { u8, i32 } = arena;

const AF_UNIX = 1;
const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
const SCM_RIGHTS = 1;
const MSG_CMSG_CLOEXEC = 0x4000_0000;
const OPEN_FLAGS = Flag.O_NONBLOCK | Flag.O_CLOEXEC;
const MAX_NAME_BYTES = 107;
const BACKLOG = 128;
/** As many as an envelope has room for. The kernel closes any that a message brings beyond these. */
const MAX_DESCRIPTORS = 8;

/** A struct msghdr, then the iovec, the cmsghdr and the bytes to which it points. */
enum Envelope {
  Vector = 16,
  VectorCount = 24,
  Control = 32,
  ControlLength = 40,
  VectorBase = 56,
  VectorLength = 64,
  RightsLength = 72,
  RightsLevel = 80,
  RightsType = 84,
  Rights = 88,
  Bytes = 120,
}

const RIGHTS_HEADER = Envelope.Rights - Envelope.RightsLength;

/** The name of a Unix socket. */
export interface UnixAddress {
  readonly name: string;
  /** The name is no file: it belongs to the network namespace, and goes with its socket. */
  readonly abstract: boolean;
  /** It is of type SOCK_STREAM, so `receive` may give a part of what was sent. */
  readonly stream?: boolean;
}

interface UnixMessage {
  /** Empty when the peer has gone. */
  readonly bytes: Buffer;
  /** The receiver has to close them. */
  readonly descriptors: number[];
}

function describe({ name, abstract }: UnixAddress): string {
  return quote(abstract ? `@${name}` : name);
}

function encode({ name, abstract }: UnixAddress): Buffer {
  const size = Buffer.byteLength(name);
  if (size === 0 || size > MAX_NAME_BYTES) {
    throw new BurstlineError("EINVAL", `a socket's name has 1 to ${MAX_NAME_BYTES} bytes, not ${size}`);
  }
  return Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(abstract ? `\0${name}` : `${name}\0`)]);
}

function open(type: number): number {
  return checkCall(sys.socket(AF_UNIX, type | OPEN_FLAGS, 0), "open a Unix socket");
}

/** Asks with a socket of another type, so that a live listener is found without being disturbed. */
function isAbandoned(encoded: Buffer): boolean {
  const fd = open(SOCK_DGRAM);
  const refused = sys.connect(fd, encoded, encoded.length) < 0 && errno() === Errno.ECONNREFUSED;
  sys.close(fd);
  return refused;
}

function bind(fd: number, address: UnixAddress): void {
  const encoded = encode(address);
  const attempt = `listen on ${describe(address)}`;
  const found = address.abstract ? undefined : fileAt(address.name);
  if (found && !found.isSocket()) throw new BurstlineError("EEXIST", `cannot ${attempt}: it exists, and is no socket`);
  if (found && isAbandoned(encoded)) remove(address.name);
  checkCall(sys.bind(fd, encoded, encoded.length), attempt, {
    EADDRINUSE: "another program has it",
    ENOENT: "its folder does not exist",
  });
}

// Where these two fail, `bind` has the better message, and a socket that is left behind is replaced later.
// Neither makes a plain stat: after one of a socket, Node's realpath, and so its imports, stop following links.
function fileAt(path: string): BigIntStats | undefined {
  try {
    return lstatSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

function remove(path: string): void {
  try {
    unlinkSync(path);
  } catch {}
}

function listen(address: UnixAddress): { readonly fd: number; close(): void } {
  const fd = open(address.stream ? SOCK_STREAM : Flag.SOCK_SEQPACKET);
  try {
    bind(fd, address);
    checkCall(sys.listen(fd, BACKLOG), `listen on ${describe(address)}`);
  } catch (error) {
    sys.close(fd);
    throw error;
  }
  const path = resolve(address.name);
  const ours = address.abstract ? undefined : fileAt(path);
  return {
    fd,
    close() {
      if (ours && fileAt(path)?.ino === ours.ino) remove(path);
      sys.close(fd);
    },
  };
}

function accept(listener: number): number | undefined {
  const fd = sys.accept4(listener, null, null, OPEN_FLAGS);
  return fd < 0 && errno() === Errno.EAGAIN ? undefined : checkCall(fd, "accept a connection");
}

function connect(address: UnixAddress): number | undefined {
  const encoded = encode(address);
  const fd = open(address.stream ? SOCK_STREAM : Flag.SOCK_SEQPACKET);
  if (sys.connect(fd, encoded, encoded.length) === 0) return fd;
  const failure = errno();
  sys.close(fd);
  if (failure === Errno.ENOENT || failure === Errno.ECONNREFUSED || failure === Errno.EAGAIN) return undefined;
  throw systemError(failure, `connect to ${describe(address)}`);
}

function withEnvelope<T>(size: number, descriptors: number, use: (envelope: number) => T): T {
  const at = arena.allocate(Envelope.Bytes + size, { purpose: "a socket's message" });
  storePointer(at + Envelope.Vector, at + Envelope.VectorBase);
  i32[(at + Envelope.VectorCount) >> 2] = 1;
  storePointer(at + Envelope.VectorBase, at + Envelope.Bytes);
  i32[(at + Envelope.VectorLength) >> 2] = size;
  storePointer(at + Envelope.Control, at + Envelope.RightsLength);
  i32[(at + Envelope.ControlLength) >> 2] = descriptors === 0 ? 0 : RIGHTS_HEADER + 4 * descriptors;
  try {
    return use(at);
  } finally {
    arena.free(at);
  }
}

function send(fd: number, bytes: Uint8Array, descriptors: readonly number[] = []): boolean {
  if (descriptors.length > MAX_DESCRIPTORS) {
    throw new BurstlineError("EINVAL", `a message carries at most ${MAX_DESCRIPTORS} descriptors`);
  }
  return withEnvelope(bytes.length, descriptors.length, (at) => {
    const rights = [RIGHTS_HEADER + 4 * descriptors.length, 0, Flag.SOL_SOCKET, SCM_RIGHTS, ...descriptors];
    i32.set(rights, (at + Envelope.RightsLength) >> 2);
    u8.set(bytes, at + Envelope.Bytes);
    return sys.sendmsg(fd, pointerTo(at), Flag.MSG_NOSIGNAL | Flag.MSG_DONTWAIT) === bytes.length;
  });
}

function receive(fd: number, most: number): UnixMessage | undefined {
  return withEnvelope(most, MAX_DESCRIPTORS, (at) => {
    const size = sys.recvmsg(fd, pointerTo(at), MSG_CMSG_CLOEXEC | Flag.MSG_DONTWAIT);
    if (size < 0 && errno() === Errno.EAGAIN) return undefined;
    // No other kind of control message comes unless a socket option asks for it.
    const hasRights = i32[(at + Envelope.RightsType) >> 2] === SCM_RIGHTS;
    const count = hasRights ? (i32[(at + Envelope.RightsLength) >> 2] - RIGHTS_HEADER) >> 2 : 0;
    const first = (at + Envelope.Rights) >> 2;
    return {
      bytes: Buffer.from(u8.subarray(at + Envelope.Bytes, at + Envelope.Bytes + Math.max(size, 0))),
      descriptors: [...i32.subarray(first, first + count)],
    };
  });
}

/** Unix sockets of type SOCK_SEQPACKET, which Node lacks. Their messages may carry descriptors, and no call waits. */
export const unixSocket = {
  /** For messages to the user. */
  describe,
  /** Throws if no socket can have this address. */
  checkAddress: (address: UnixAddress): void => void encode(address),
  /** Replaces a socket file that nobody holds, and nothing else. `close` removes the file, if it is still this one. */
  listen,
  /** Undefined if nobody is waiting. */
  accept,
  /** Undefined if nobody listens there, or the listener is too busy. */
  connect,
  /** False if the peer has gone, or has stopped reading. The descriptors stay the caller's too. */
  send,
  /** The next message, cut to `most` bytes. Undefined if there is none yet. */
  receive,
} as const;
