// A driver opens a UDP port for a tunnel by writing it into a spare entry of the parser's boost TCAM.

import { EtherType } from "@burstline/core";
import { Tunnel } from "../frame/protocols.ts";
import { demand } from "../refusal.ts";

export const BOOST_ENTRY = 88;
/** The key is the bits that may be zero, and then those that may be one. It has a header's bytes in reverse order. */
export const Boost = { MAY_BE_ZERO: 4, MAY_BE_ONE: 24, KEY_SIZE: 20, GENEVE_TYPE: 7, PORT: 15 } as const;
const HEADER = 4;

/** The one value that a word of the key matches, if there is just one. */
function exactWord(entry: Buffer, at: number): number | undefined {
  const value = entry.readUInt16LE(Boost.MAY_BE_ONE + at);
  return (entry.readUInt16LE(Boost.MAY_BE_ZERO + at) ^ value) === 0xffff ? value : undefined;
}

/** The model runs no parser program, so it tells a GENEVE entry by the payload type that its key also wants. */
export class TunnelPorts {
  private readonly kinds = new Uint8Array(1 << 16);
  private readonly entries = new Map<number, { port: number; kind: number }>();

  kindOf(port: number): number {
    return this.kinds[port];
  }

  update(section: Buffer): void {
    const end = section.length < HEADER ? Infinity : HEADER + section.readUInt16LE(0) * BOOST_ENTRY;
    demand(end <= section.length, "EBADBUF", "a section of the boost TCAM is cut short");
    for (let at = HEADER; at < end; at += BOOST_ENTRY) {
      const entry = section.subarray(at);
      const port = exactWord(entry, Boost.PORT);
      const kind = exactWord(entry, Boost.GENEVE_TYPE) === EtherType.TEB ? Tunnel.GENEVE : Tunnel.VXLAN;
      if (port === undefined) this.entries.delete(entry.readUInt16LE(0));
      else this.entries.set(entry.readUInt16LE(0), { port, kind });
    }
    this.kinds.fill(Tunnel.NONE);
    for (const { port, kind } of this.entries.values()) this.kinds[port] = kind;
  }

  closeAll(): void {
    this.entries.clear();
    this.kinds.fill(Tunnel.NONE);
  }
}
