import { BurstlineError, formatIpv4, formatIpv6, parseIpv4, parseIpv6 } from "@burstline/config";
import { arena, EtherType, ipv4, ipv6, type Mbuf, mbuf } from "@burstline/core";
import { HeaderWalker } from "@burstline/core/internal";
import { portsOf, protocolOf } from "./five-tuple.ts";

const { view } = arena;

enum Key {
  Source = 0,
  Destination = 16,
  Ports = 32,
  Protocol = 36,
  Size = 40,
}

const walker = new HeaderWalker();

function write(m: Mbuf, key: number): boolean {
  const end = mbuf.dataEnd(m);
  if (!walker.walk(mbuf.data(m), end, EtherType.TEB)) return false;
  const { l3, isIpv4 } = walker;
  if (isIpv4) {
    for (let at = 0; at < Key.Ports; at += 4) view.setInt32(key + at, 0);
    view.setInt32(key + Key.Source, ipv4.source(l3) | 0);
    view.setInt32(key + Key.Destination, ipv4.destination(l3) | 0);
  } else {
    for (let at = 0; at < Key.Ports; at += 4) view.setInt32(key + at, view.getInt32(ipv6.source(l3) + at, true), true);
  }
  view.setInt32(key + Key.Ports, portsOf(walker, end));
  view.setInt32(key + Key.Protocol, ((isIpv4 ? 4 : 6) << 8) | protocolOf(walker));
  return true;
}

function reverse(from: number, to: number): void {
  for (let at = 0; at < Key.Destination; at += 4) {
    const source = view.getInt32(from + Key.Source + at, true);
    view.setInt32(to + Key.Source + at, view.getInt32(from + Key.Destination + at, true), true);
    view.setInt32(to + Key.Destination + at, source, true);
  }
  const ports = view.getInt32(from + Key.Ports, true);
  view.setInt32(to + Key.Ports, (ports << 16) | (ports >>> 16), true);
  view.setInt32(to + Key.Protocol, view.getInt32(from + Key.Protocol, true), true);
}

/** A flow key, for people. The ports are 0 where the packet had none. */
export interface FiveTuple {
  readonly source: string;
  readonly destination: string;
  readonly protocol: number;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

function decode(key: Uint8Array): FiveTuple {
  if (key?.length !== Key.Size)
    throw new BurstlineError("EINVAL", `flowKey.decode takes the ${Key.Size} bytes of a key`);
  const bytes = Buffer.from(key);
  const isIpv4 = bytes.readInt32BE(Key.Protocol) >> 8 === 4;
  const addressAt = (at: number): string =>
    isIpv4 ? formatIpv4(bytes.readUInt32BE(at)) : formatIpv6(bytes.subarray(at, at + 16));
  return {
    source: addressAt(Key.Source),
    destination: addressAt(Key.Destination),
    protocol: bytes.readInt32BE(Key.Protocol) & 0xff,
    sourcePort: bytes.readUInt16BE(Key.Ports),
    destinationPort: bytes.readUInt16BE(Key.Ports + 2),
  };
}

function encode({ source, destination, protocol, sourcePort, destinationPort }: FiveTuple): Uint8Array {
  const key = new Uint8Array(Key.Size);
  const bytes = Buffer.from(key.buffer);
  const isIpv4 = !source.includes(":");
  const put = (text: string, at: number): unknown =>
    isIpv4 ? bytes.writeInt32BE(parseIpv4(text) | 0, at) : bytes.set(parseIpv6(text), at);
  put(source, Key.Source);
  put(destination, Key.Destination);
  bytes.writeUInt16BE(sourcePort, Key.Ports);
  bytes.writeUInt16BE(destinationPort, Key.Ports + 2);
  bytes.writeInt32BE((isIpv4 ? 4 : 6) << 8, Key.Protocol);
  bytes.writeUInt8(protocol, Key.Size - 1);
  return key;
}

/** A packet's addresses, protocol and ports, as a key for a `FlowTable`. Each direction has its own. */
export const flowKey = {
  SIZE: Key.Size as number,
  /** Writes `SIZE` bytes at the address `key`. False if the packet is not IP. */
  write,
  /** Writes the key of the other direction at `to`, which may be `from` itself. */
  reverse,
  /** For code off the data path: the bytes of a key, as `FlowTable.entries` gives them and `get` takes them. */
  decode,
  encode,
} as const;
