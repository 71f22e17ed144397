// Netlink's type-length-value attributes, in the byte order of the machine.

const HEADER = 4;
const TYPE_MASK = 0x3fff;

export const aligned = (length: number): number => (length + 3) & ~3;

/** A number is a 32-bit word, text ends in a zero, and a list is attributes inside this one. */
export type AttributeValue = number | string | Uint8Array | readonly Uint8Array[];

function bytesOf(value: AttributeValue): Uint8Array {
  if (typeof value === "number") return new Uint8Array(Int32Array.of(value).buffer);
  if (typeof value === "string") return Buffer.from(`${value}\0`);
  return value instanceof Uint8Array ? value : Buffer.concat(value);
}

export function attribute(type: number, value: AttributeValue): Buffer {
  const bytes = bytesOf(value);
  const encoded = Buffer.alloc(aligned(HEADER + bytes.length));
  encoded.writeUInt16LE(HEADER + bytes.length, 0);
  encoded.writeUInt16LE(type, 2);
  encoded.set(bytes, HEADER);
  return encoded;
}

export function parseAttributes(bytes: Buffer): Map<number, Buffer> {
  const found = new Map<number, Buffer>();
  for (let at = 0; at + HEADER <= bytes.length; ) {
    const length = bytes.readUInt16LE(at);
    if (length < HEADER) break;
    found.set(bytes.readUInt16LE(at + 2) & TYPE_MASK, bytes.subarray(at + HEADER, at + length));
    at += aligned(length);
  }
  return found;
}

export function textOf(value: Buffer | undefined): string | undefined {
  return value?.toString().split("\0")[0];
}
