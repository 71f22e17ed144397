// The control messages of memif 2.0. Each is 128 bytes: a 16-bit type, then packed little-endian fields.
import { BurstlineError } from "@burstline/config";

export const MESSAGE_SIZE = 128;
export const VERSION = 0x200;
export const ETHERNET_MODE = 0;
/** In `addRing`: the client sends on this ring. */
export const CLIENT_TO_SERVER = 1;
export const SECRET_SIZE = 24;
export const PROGRAM_NAME = "Burstline";

const TYPE_SIZE = 2;

interface Field<T> {
  readonly size: number;
  read(bytes: Buffer): T;
  write(bytes: Buffer, value: T): void;
}

const integer = (size: number): Field<number> => ({
  size,
  read: (bytes) => bytes.readUIntLE(0, size),
  write: (bytes, value) => bytes.writeUIntLE(value, 0, size),
});

const [u8, u16, u32] = [1, 2, 4].map(integer);

const u64: Field<number> = {
  size: 8,
  read: (bytes) => Number(bytes.readBigUInt64LE()),
  write: (bytes, value) => bytes.writeBigUInt64LE(BigInt(value)),
};

/** The bytes before the first zero. What is written is cut short, so that a zero always follows it. */
const cString = (size: number): Field<Buffer> => ({
  size,
  read: (bytes) => bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : size),
  write: (bytes, value) => value.copy(bytes, 0, 0, size - 1),
});

const text = (size: number): Field<string> => ({
  size,
  read: (bytes) => cString(size).read(bytes).toString(),
  write: (bytes, value) => bytes.write(value, 0, size - 1),
});

/** In the order of their type numbers, which start at 1. */
const LAYOUTS = {
  ack: {},
  hello: {
    program: text(32),
    minVersion: u16,
    maxVersion: u16,
    lastRegion: u16,
    lastRingToClient: u16,
    lastRingToServer: u16,
    maxLog2RingSize: u8,
  },
  init: { version: u16, id: u32, mode: u8, secret: cString(SECRET_SIZE), program: text(32) },
  addRegion: { index: u16, size: u64 },
  addRing: { flags: u16, index: u16, region: u16, offset: u32, log2Size: u8, privateHeaderSize: u16 },
  connect: { name: text(32) },
  connected: { name: text(32) },
  disconnect: { code: u32, reason: text(96) },
} satisfies Record<string, Record<string, Field<unknown>>>;

type Layouts = typeof LAYOUTS;
type Values<Layout> = { readonly [Name in keyof Layout]: Layout[Name] extends Field<infer T> ? T : never };

export type MessageType = keyof Layouts;
export type Message<Type extends MessageType = MessageType> = Type extends MessageType
  ? { readonly type: Type } & Values<Layouts[Type]>
  : never;

const TYPES = Object.keys(LAYOUTS) as MessageType[];

/** Ends the connection, and tells the peer why. */
export function refuse(reason: string): never {
  throw new BurstlineError("EINVAL", reason);
}

function* fieldsOf(type: MessageType, bytes: Buffer): Generator<[name: string, field: Field<unknown>, place: Buffer]> {
  let at = TYPE_SIZE;
  for (const [name, field] of Object.entries<Field<unknown>>(LAYOUTS[type])) {
    yield [name, field, bytes.subarray(at, at + field.size)];
    at += field.size;
  }
}

export function encode(message: Message): Buffer {
  const bytes = Buffer.alloc(MESSAGE_SIZE);
  bytes.writeUInt16LE(TYPES.indexOf(message.type) + 1);
  for (const [name, field, place] of fieldsOf(message.type, bytes)) field.write(place, message[name as keyof Message]);
  return bytes;
}

export function decode(bytes: Buffer): Message {
  if (bytes.length !== MESSAGE_SIZE) refuse(`a message is not ${MESSAGE_SIZE} bytes long`);
  const type = TYPES[bytes.readUInt16LE() - 1] ?? refuse(`a message has the unknown type ${bytes.readUInt16LE()}`);
  const values = [...fieldsOf(type, bytes)].map(([name, field, place]) => [name, field.read(place)]);
  return { type, ...Object.fromEntries(values) };
}
