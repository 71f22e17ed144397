// A kernel's driver would write profiles for the VFs into the package's tables. The model's host goes by the mask itself.
import { arena, copyBytes, toeplitzHash } from "@burstline/core";
import { HashEnableBit } from "@burstline/ice-registers";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";

const { u8 } = arena;

const KEY_SPACE = 64;
const PORTS = 4;
const LONGEST_INPUT = 32 + PORTS;
/** From this bit on, the mask fits a small integer. */
const FIRST_BIT = HashEnableBit.NONF_IPV4_UDP;

const bit = (name: keyof typeof HashEnableBit): number => 1 << (HashEnableBit[name] - FIRST_BIT);
const family = (ip: "IPV4" | "IPV6", offset: number, length: number) => ({
  offset,
  length,
  /** Either of these asks for the addresses of any packet. */
  addresses: bit(`NONF_${ip}_OTHER`) | bit(`FRAG_${ip}`),
  ports: [bit(`NONF_${ip}_TCP`), bit(`NONF_${ip}_UDP`), bit(`NONF_${ip}_SCTP`)],
});
const [IPV4, IPV6] = [family("IPV4", 12, 8), family("IPV6", 8, 32)];
/** The innermost header is the one that is hashed. */
const HEADERS = [Protocol.INNER_IPV4, Protocol.INNER_IPV6, Protocol.IPV4, Protocol.IPV6];
const TRANSPORTS = [Protocol.TCP, Protocol.UDP, Protocol.SCTP];

export const ALL_HASHES = Object.values(HashEnableBit).reduce((mask, place) => mask | (1n << BigInt(place)), 0n);
export const hashTypesOf = (mask: bigint): number => Number((mask & ALL_HASHES) >> BigInt(FIRST_BIT));

export class VfHasher {
  private readonly key = arena.allocate(KEY_SPACE + LONGEST_INPUT, { purpose: "a modelled VF's hash" });
  private readonly input = this.key + KEY_SPACE;

  /** `types` is what `hashTypesOf` gives. */
  hash(frame: Frame, types: number, key: Uint8Array): void {
    const length = this.gather(frame, types);
    u8.set(key, this.key);
    frame.hashed = length > 0;
    frame.hash = length > 0 ? toeplitzHash(this.key, this.input, length) : 0;
  }

  destroy(): void {
    arena.free(this.key);
  }

  private gather(frame: Frame, types: number): number {
    let header = 0;
    while (header < HEADERS.length && frame.offsetOf(HEADERS[header]) === ABSENT) header++;
    if (header === HEADERS.length) return 0;
    const { offset, length, addresses, ports } = header % 2 === 0 ? IPV4 : IPV6;
    copyBytes(this.input, frame.data + frame.offsetOf(HEADERS[header]) + offset, length);
    for (let index = 0; index < TRANSPORTS.length; index++) {
      const transport = frame.offsetOf(TRANSPORTS[index]);
      if (transport === ABSENT || !(types & ports[index])) continue;
      copyBytes(this.input + length, frame.data + transport, PORTS);
      return length + PORTS;
    }
    return types & addresses ? length : 0;
  }
}
