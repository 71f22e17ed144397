import { arena, ipv4, ipv6, type Mbuf, mbuf } from "@burstline/core";
import { ipv4Ports, ipv6Ports, ipv6Protocol } from "./five-tuple.ts";

const { view } = arena;

enum Key {
  Source = 0,
  Destination = 16,
  Ports = 32,
  Protocol = 36,
  Size = 40,
}

function write(m: Mbuf, key: number): boolean {
  const end = mbuf.dataEnd(m);
  const v4 = ipv4.of(m);
  if (v4 !== 0) {
    for (let at = 0; at < Key.Ports; at += 4) view.setInt32(key + at, 0);
    view.setInt32(key + Key.Source, ipv4.source(v4) | 0);
    view.setInt32(key + Key.Destination, ipv4.destination(v4) | 0);
    view.setInt32(key + Key.Ports, ipv4Ports(v4, end));
    view.setInt32(key + Key.Protocol, (4 << 8) | ipv4.protocol(v4));
    return true;
  }
  const v6 = ipv6.of(m);
  if (v6 === 0) return false;
  const protocol = ipv6Protocol(v6, end);
  for (let at = 0; at < Key.Ports; at += 4) view.setInt32(key + at, view.getInt32(ipv6.source(v6) + at, true), true);
  view.setInt32(key + Key.Ports, ipv6Ports(v6, end, protocol));
  view.setInt32(key + Key.Protocol, (6 << 8) | protocol);
  return true;
}

/** A packet's addresses, protocol and ports, as a key for a `FlowTable`. Each direction has its own. */
export const flowKey = {
  SIZE: Key.Size as number,
  /** Writes `SIZE` bytes at the address `key`. False if the packet is not IP. */
  write,
} as const;
