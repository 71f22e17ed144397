import { Frame, frameOf, isPlain } from "@burstline/core/assembly/internal";
import { MbufField } from "@burstline/core/assembly/layout";
import { Filter, HASH_FACTOR, Octet } from "../src/routing/layout";

const MAC_BITS: u64 = 0xffff_ffff_ffff;
/** 169.254, as a little-endian load reads it. */
const LINK_LOCAL: u32 = 0xfea9;

function isSpecial(address: u32, filter: i32): bool {
  const octet = <i32>load<u8>(filter + (address & 0xff), Filter.Octets);
  if (octet === Octet.Ordinary) return false;
  if (octet === Octet.Martian || (address & 0xffff) === LINK_LOCAL) return true;
  let slot = filter + 4 * ((address * HASH_FACTOR) >>> load<u32>(filter, Filter.Shift));
  let held = load<u32>(slot, Filter.Slots);
  while (held !== 0 && held !== address) {
    slot += 4;
    held = load<u32>(slot, Filter.Slots);
  }
  return held !== 0;
}

function sumIsRight(frame: i32): bool {
  const halves = i32x4.extadd_pairwise_i16x8_u(v128.load(frame, Frame.Header));
  const pairs = <u64>i64x2.extract_lane(halves, 0) + <u64>i64x2.extract_lane(halves, 1);
  const sum =
    <u32>pairs + <u32>(pairs >> 32) + load<u16>(frame, Frame.Destination) + load<u16>(frame, Frame.Destination + 2);
  return (sum & 0xffff) + (sum >> 16) === 0xffff;
}

export function passPlain(table: i32, first: i32, count: i32, ownMac: i32, unwantedFlags: i32, filter: i32): i32 {
  const mac = load<u64>(ownMac);
  for (let index = first; index < count; index++) {
    const m = load<i32>(table + 4 * index);
    const frame = frameOf(m);
    if (!inline.always(isPlain(m, frame)) || ((load<u64>(frame) ^ mac) & MAC_BITS) !== 0) return index;
    const length =
      ((<i32>load<u8>(frame, Frame.TotalLength)) << 8) + load<u8>(frame, Frame.TotalLength + 1) + Frame.Header;
    if (length !== load<i32>(m, MbufField.PacketLength) || !inline.always(sumIsRight(frame))) return index;
    if (inline.always(isSpecial(load<u32>(frame, Frame.Source), filter))) return index;
    if (inline.always(isSpecial(load<u32>(frame, Frame.Destination), filter))) return index;
    if (load<i32>(m, MbufField.RxFlags) & unwantedFlags) return index;
  }
  return count;
}

export function takeHops(table: i32, first: i32, count: i32): i32 {
  for (let index = first; index < count; index++) {
    const m = load<i32>(table + 4 * index);
    const frame = frameOf(m);
    // The TTL is the word's lowest byte. Its upper half is the checksum, which goes up by one, with its carry.
    const word = load<u32>(frame, Frame.Ttl);
    if (!inline.always(isPlain(m, frame)) || (word & 0xfe) === 0) return index;
    store<u32>(frame, word + 0xffff + (u32(word >= 0xfffe_0000) << 16), Frame.Ttl);
  }
  return count;
}
