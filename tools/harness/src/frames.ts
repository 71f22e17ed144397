// Builds frames and capture files with none of the product's code, so that they can judge it.
import { readFileSync, writeFileSync } from "node:fs";

export const hexBytes = (text: string): Buffer => Buffer.from(text.replace(/[\s:]/g, ""), "hex");
const words = (...values: number[]): Buffer => Buffer.from(values.flatMap((value) => [value >> 8, value & 0xff]));
const dotted = (address: string): Buffer => Buffer.from(address.split(".").map(Number));

export function internetChecksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at] << 8) + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return 0xffff - sum;
}

/** The hash of RSS, as a signed word. */
export function toeplitz(key: Uint8Array, input: Uint8Array): number {
  const bits = BigInt(`0x${Buffer.from(key).toString("hex")}`);
  let hash = 0n;
  for (let bit = 0; bit < 8 * input.length; bit++)
    if (input[bit >> 3] & (0x80 >> (bit & 7))) hash ^= bits >> BigInt(8 * key.length - 32 - bit);
  return Number(BigInt.asIntN(32, hash));
}

export interface FrameOptions {
  readonly version?: 4 | 6;
  /** TCP, UDP and ICMP get a header with a checksum. Any other protocol is only the payload. */
  readonly protocol?: number;
  readonly source?: string;
  readonly destination?: string;
  readonly sourcePort?: number;
  readonly destinationPort?: number;
  readonly payload?: Uint8Array;
  readonly ttl?: number;
  /** IPv4's identification. */
  readonly id?: number;
  /** TCP's. The default flags are a SYN's. */
  readonly sequence?: number;
  readonly flags?: number;
  readonly mac?: string;
  /** Each a type and a control word. */
  readonly tags?: readonly (readonly [number, number])[];
}

export function ethernetFrame(
  type: number,
  payload: Uint8Array,
  { mac = "02:00:00:00:aa:01", tags = [] }: FrameOptions = {},
): Buffer {
  return Buffer.concat([hexBytes(`${mac} 02:00:00:00:bb:02`), words(...tags.flat(), type), payload]);
}

function segment(protocol: number, addresses: Buffer, options: FrameOptions): Buffer {
  const { sourcePort = 1000, destinationPort = 2000, payload = Buffer.from("payload-of-18-byte") } = options;
  const { sequence = 1, flags = 0x02 } = options;
  const layouts: Record<number, [header: Buffer, checksumAt: number]> = {
    1: [words(0x0800, 0, 1, 1), 2],
    6: [words(sourcePort, destinationPort, sequence >>> 16, sequence & 0xffff, 0, 0, 0x5000 | flags, 8192, 0, 0), 16],
    17: [words(sourcePort, destinationPort, 8 + payload.length, 0), 6],
  };
  if (!layouts[protocol]) return Buffer.from(payload);
  const [header, checksumAt] = layouts[protocol];
  const bytes = Buffer.concat([header, payload]);
  const pseudoHeader = protocol === 1 ? [] : [addresses, words(protocol, bytes.length)];
  bytes.writeUInt16BE(
    internetChecksum(Buffer.concat([...pseudoHeader, bytes])) || (protocol === 17 ? 0xffff : 0),
    checksumAt,
  );
  return bytes;
}

/** UDP over IPv4 unless told otherwise, with every checksum right. */
export function ipFrame(options: FrameOptions = {}): Buffer {
  const { version = 4, protocol = 17, source = "198.18.0.1", destination = "198.18.0.2", ttl = 64 } = options;
  const prefix = version === 6 ? hexBytes("2001 0db8 0000 0000 0000 0000") : Buffer.alloc(0);
  const addresses = Buffer.concat([prefix, dotted(source), prefix, dotted(destination)]);
  const body = segment(protocol, addresses, options);
  if (version === 6) {
    return ethernetFrame(
      0x86dd,
      Buffer.concat([words(0x6000, 0, body.length, (protocol << 8) | ttl), addresses, body]),
      options,
    );
  }
  const header = Buffer.concat([
    words(0x4500, 20 + body.length, options.id ?? 7, 0, (ttl << 8) | protocol, 0),
    addresses,
  ]);
  header.writeUInt16BE(internetChecksum(header), 10);
  return ethernetFrame(0x0800, Buffer.concat([header, body]), options);
}

const [CWR, LAST_ONLY] = [0x80, 0x09];

/** The options of the frames that a card makes of one long frame, each with `size` bytes of its payload. */
export function segmentsOf(long: FrameOptions & { readonly payload: Uint8Array }, size: number): FrameOptions[] {
  const { id = 7, sequence = 1, flags = 0x02, payload } = long;
  const count = Math.ceil(payload.length / size);
  return Array.from({ length: count }, (_, index) => ({
    ...long,
    id: (id + index) & 0xffff,
    sequence: (sequence + index * size) >>> 0,
    flags: flags & ~(index > 0 ? CWR : 0) & ~(index < count - 1 ? LAST_ONLY : 0),
    payload: payload.subarray(index * size, (index + 1) * size),
  }));
}

/** Bytes that would show any change of order. */
export const patterned = (length: number): Buffer =>
  Buffer.from(Array.from({ length }, (_, at) => (at % 251) + (at >> 8)));

/** TCP and UDP over both versions of IP, of many sizes, each different. */
export function mixedFrames(count: number): Buffer[] {
  return Array.from({ length: count }, (_, index) =>
    ipFrame({
      version: index % 2 ? 6 : 4,
      protocol: index & 2 ? 17 : 6,
      sourcePort: 1024 + (index % 60_000),
      payload: Buffer.alloc(18 + ((index * 37) % 1400), index),
    }),
  );
}

/** With its two MAC addresses exchanged. */
export const swapped = (frame: Buffer): Buffer =>
  Buffer.concat([frame.subarray(6, 12), frame.subarray(0, 6), frame.subarray(12)]);

export function writeCapture(path: string, frames: readonly Uint8Array[]): void {
  const numbers = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
  const records = frames.flatMap((frame, index) => [numbers(1, index % 1e6, frame.length, frame.length), frame]);
  writeFileSync(path, Buffer.concat([numbers(0xa1b2c3d4, 0x4_0002, 0, 0, 262144, 1), ...records]));
}

/** Reads a little-endian pcap file, and fails if it ends inside a record. */
export function readCapture(path: string): Buffer[] {
  const file = readFileSync(path);
  const frames: Buffer[] = [];
  for (let at = 24; at < file.length; ) {
    const end = at + 16 + file.readUInt32LE(at + 8);
    if (end > file.length) throw new Error(`${path} is cut short`);
    frames.push(file.subarray(at + 16, end));
    at = end;
  }
  return frames;
}
