// Tells the kernel which addresses `checkIpv4` has to look at itself.
import { arena } from "@burstline/core";
import { isUnicast, LINK_LOCAL, type OwnAddresses } from "./addresses.ts";
import { Filter, HASH_FACTOR, Octet } from "./layout.ts";

const { i32, u8, view } = arena;

const MIN_SLOTS = 256;
/** So that a search nearly always ends at its first slot. */
const SLOTS_PER_ADDRESS = 8;

/** Returns the address of a `Filter`. Without `own`, it picks only what no host can be. */
export function placeAddressFilter(allocate: (bytes: number) => number, own: OwnAddresses | undefined): number {
  const special = own?.special() ?? [];
  const shift = Math.clz32(Math.max(MIN_SLOTS, SLOTS_PER_ADDRESS * special.length) - 1);
  // A search never wraps round, so the last run of slots may reach beyond the hash's range.
  const filter = allocate(Filter.Slots + 4 * (2 ** (32 - shift) + special.length + 1));
  i32[(filter + Filter.Shift) >> 2] = shift;
  if (own) u8[filter + Filter.Octets + (LINK_LOCAL >>> 8)] = Octet.Mixed;
  for (const address of special) {
    u8[filter + Filter.Octets + (address >>> 24)] = Octet.Mixed;
    // The kernel hashes an address as it lies in a frame.
    view.setInt32(filter + Filter.Scratch, address);
    const word = i32[(filter + Filter.Scratch) >> 2];
    let slot = ((filter + Filter.Slots) >> 2) + (Math.imul(word, HASH_FACTOR) >>> shift);
    while (i32[slot] !== 0) slot++;
    i32[slot] = word;
  }
  for (let octet = 0; octet < 256; octet++)
    if (!isUnicast(octet << 24)) u8[filter + Filter.Octets + octet] = Octet.Martian;
  return filter;
}
