import { type Ipv4Prefix, type MacAddress, macBytes } from "@burstline/config";
import { arena } from "@burstline/core";
import { integer, refuse } from "../options.ts";

const { u8, view } = arena;

/** One of a router's own addresses, with the length of its subnet. */
export interface PortAddress extends Ipv4Prefix {
  readonly port: number;
}

export const MAX_PORT = 0xfffe;
const MAX_ADDRESSES = 1024;
const MAC_LENGTH = 6;

export function checkAddresses(addresses: readonly PortAddress[]): void {
  if (!Array.isArray(addresses) || addresses.length === 0 || addresses.length > MAX_ADDRESSES) {
    refuse(`addresses must list 1 to ${MAX_ADDRESSES} of { port, address, length }`);
  }
  for (const { port, address, length } of addresses) {
    integer("addresses: port", port, 0, MAX_PORT);
    integer("addresses: address", address, 1, 2 ** 32 - 1);
    integer("addresses: length", length, 1, 32);
  }
}

/** Puts a MAC address in the stage's memory. With none, it is all zeros. */
export function placeMac(allocate: (bytes: number) => number, mac: MacAddress | undefined): number {
  const address = allocate(MAC_LENGTH);
  if (mac) u8.set(macBytes(mac), address);
  return address;
}

export const isGroupMac = (mac: number): boolean => (u8[mac] & 1) !== 0;
export const sameMac = (a: number, b: number): boolean =>
  view.getInt32(a, true) === view.getInt32(b, true) && view.getUint16(a + 4, true) === view.getUint16(b + 4, true);

/** Not in 0/8 or 127/8, nor multicast, reserved or the broadcast address (RFC 1812, 5.3.7). */
export function isUnicast(address: number): boolean {
  const first = address >>> 24;
  return first !== 0 && first !== 127 && first < 224;
}

/** Answers questions about a router's addresses. All addresses here are signed, which keeps them unboxed. */
export class OwnAddresses {
  private readonly ports: Int32Array;
  private readonly addresses: Int32Array;
  private readonly masks: Int32Array;

  constructor(all: readonly PortAddress[]) {
    this.ports = Int32Array.from(all, ({ port }) => port);
    this.addresses = Int32Array.from(all, ({ address }) => address);
    this.masks = Int32Array.from(all, ({ length }) => -1 << (32 - length));
  }

  has(address: number): boolean {
    return this.addresses.includes(address);
  }

  isOn(port: number, address: number): boolean {
    for (let at = 0; at < this.ports.length; at++) {
      if (this.ports[at] === port && this.addresses[at] === address) return true;
    }
    return false;
  }

  /** Of one of the subnets. A /31 has none (RFC 3021). */
  isBroadcast(address: number): boolean {
    for (let at = 0; at < this.ports.length; at++) {
      if (~this.masks[at] > 1 && (this.addresses[at] | ~this.masks[at]) === address) return true;
    }
    return false;
  }

  /** The address to speak from: on the peer's subnet if there is one, or else at least on this port. */
  sourceFor(port: number, peer: number): number {
    for (let at = 0; at < this.ports.length; at++) {
      if (this.ports[at] === port && ((this.addresses[at] ^ peer) & this.masks[at]) === 0) return this.addresses[at];
    }
    return this.addresses[Math.max(0, this.ports.indexOf(port))];
  }
}
