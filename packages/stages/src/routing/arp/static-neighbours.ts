// A hash table in one typed array, which reaches an lcore as one copy of bytes and serves all its streams as it is.
// Objects would each have to be cloned and indexed there, while no packet moves.
import { type MacAddress, macBytes, parseMac } from "@burstline/config";
import { arena } from "@burstline/core";
import { absorb, avalanche } from "@burstline/tables/internal";
import { integer } from "../../options.ts";
import { MAX_PORT } from "../addresses.ts";

const { view } = arena;

export interface StaticNeighbour {
  readonly port: number;
  readonly address: number;
  readonly mac: MacAddress;
}

/** In words. No neighbour has the address 0, which marks a vacant entry. */
enum Entry {
  Address = 0,
  MacStart = 1,
  /** The port is the upper half. */
  MacEnd = 2,
  Length = 3,
}

/** The index of the neighbour's entry, or of the vacant one where it belongs. */
function entryOf(table: Int32Array, port: number, address: number): number {
  let at = Entry.Length * ((avalanche(absorb(port, address)) >>> 1) % ((table.length / Entry.Length) | 0));
  for (;;) {
    const held = table[at + Entry.Address];
    if (held === 0 || (held === address && table[at + Entry.MacEnd] >>> 16 === port)) return at;
    at += Entry.Length;
    if (at === table.length) at = 0;
  }
}

export function packStatics(statics: readonly StaticNeighbour[]): Int32Array {
  const table = new Int32Array(Entry.Length * Math.ceil(1 + 1.5 * statics.length));
  for (const { port, address, mac } of statics) {
    const at = entryOf(table, integer("port", port, 0, MAX_PORT), integer("address", address, 1, 2 ** 32 - 1) | 0);
    const bytes = Buffer.from(macBytes(parseMac(String(mac))));
    table[at + Entry.Address] = address;
    table[at + Entry.MacStart] = bytes.readInt32BE(0);
    table[at + Entry.MacEnd] = (port << 16) | bytes.readUInt16BE(4);
  }
  return table;
}

/** If the neighbour is there, writes its six bytes at `mac`. Its address is signed. */
export function findStatic(table: Int32Array, port: number, address: number, mac: number): boolean {
  const at = entryOf(table, port, address);
  if (table[at + Entry.Address] === 0) return false;
  view.setInt32(mac, table[at + Entry.MacStart]);
  view.setUint16(mac + 4, table[at + Entry.MacEnd] & 0xffff);
  return true;
}
