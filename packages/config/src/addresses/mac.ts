import { invalid, isNot } from "../errors.ts";

/** Upper case with colons, so that two addresses compare with `===`. */
export type MacAddress = string & { readonly __brand: "MacAddress" };

export const MAC_EXPECTS = "a MAC address such as 02:00:00:00:00:01";
const MAC_LENGTH = 6;
const GROUP_BIT = 0x01;
const LOCAL_BIT = 0x02;
const SIX_BYTES = /^[\da-f]{1,2}([:-])[\da-f]{1,2}(\1[\da-f]{1,2}){4}$/i;
const THREE_WORDS = /^[\da-f]{4}([:.-]?)[\da-f]{4}\1[\da-f]{4}$/i;

/** Takes six bytes between colons or dashes, or three words, as in 0200.0000.0001. Throws for anything else. */
export function parseMac(text: string): MacAddress {
  const trimmed = text.trim();
  if (!SIX_BYTES.test(trimmed) && !THREE_WORDS.test(trimmed)) throw isNot(text, MAC_EXPECTS);
  return macFromBytes(Array.from(trimmed.matchAll(/[\da-f]{1,2}/gi), ([digits]) => Number.parseInt(digits, 16)));
}

/** Its six bytes, in the order of the wire. */
export function macBytes(mac: MacAddress): Uint8Array {
  return Uint8Array.from(mac.split(":"), (digits) => Number.parseInt(digits, 16));
}

/** The address in the first six of `bytes`. */
export function macFromBytes(bytes: ArrayLike<number>): MacAddress {
  if (bytes.length < MAC_LENGTH) throw invalid(`a MAC address has ${MAC_LENGTH} bytes, not ${bytes.length}`);
  const groups = Array.from({ length: MAC_LENGTH }, (_, i) => (bytes[i] & 0xff).toString(16).padStart(2, "0"));
  return groups.join(":").toUpperCase() as MacAddress;
}

/** True of the broadcast address too. */
export function isMulticastMac(mac: MacAddress): boolean {
  return (macBytes(mac)[0] & GROUP_BIT) !== 0;
}

/** A locally administered unicast address. */
export function randomMac(): MacAddress {
  const bytes = crypto.getRandomValues(new Uint8Array(MAC_LENGTH));
  bytes[0] = (bytes[0] & ~GROUP_BIT) | LOCAL_BIT;
  return macFromBytes(bytes);
}
