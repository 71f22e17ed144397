/** From this length on, the C library's wider vectors repay the call to it. */
const LONG_COPY = 256;

function copy16(to: i32, from: i32): void {
  v128.store(to, v128.load(from));
}

/** The ranges must not overlap. A last move that overlaps the one before it takes the place of a loop over bytes. */
export function copy(to: i32, from: i32, length: i32): void {
  if (length >= LONG_COPY) {
    memory.copy(to, from, length);
  } else if (length >= 16) {
    const last = length - 16;
    for (let at = 0; at < last; at += 16) copy16(to + at, from + at);
    copy16(to + last, from + last);
  } else if (length >= 8) {
    store<i64>(to, load<i64>(from));
    store<i64>(to + length - 8, load<i64>(from + length - 8));
  } else if (length >= 4) {
    store<i32>(to, load<i32>(from));
    store<i32>(to + length - 4, load<i32>(from + length - 4));
  } else {
    for (let at = 0; at < length; at++) store<u8>(to + at, load<u8>(from + at));
  }
}

/** The one's complement sum of up to 256 kB of big-endian words, folded to 16 bits. */
export function sum(address: i32, length: i32): i32 {
  const end = address + length;
  let lanes = i32x4.splat(0);
  let at = address;
  for (; at + 32 <= end; at += 32) {
    const first = i32x4.extadd_pairwise_i16x8_u(v128.load(at));
    lanes = i32x4.add(lanes, i32x4.add(first, i32x4.extadd_pairwise_i16x8_u(v128.load(at, 16))));
  }
  const halves = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  let total = i64x2.extract_lane(halves, 0) + i64x2.extract_lane(halves, 1);
  for (; at + 4 <= end; at += 4) total += i64.load32_u(at);
  if (length & 2) total += i64.load16_u(at);
  if (length & 1) total += i64.load8_u(end - 1);
  while (total >> 16) total = (total & 0xffff) + (total >> 16);
  // The sum of little-endian words is the wanted sum with its bytes swapped (RFC 1071).
  return i32(bswap<u16>(u16(total)));
}

/** The key must be four bytes longer than the input. */
export function toeplitz(key: i32, input: i32, length: i32): i32 {
  let window = u64(bswap<u32>(load<u32>(key)));
  let hash: u32 = 0;
  for (let at = 0; at < length; at++) {
    window = (window << 8) | u64(load<u8>(key + at, 4));
    for (let bits = u32(load<u8>(input + at)); bits !== 0; bits &= bits - 1) {
      hash ^= u32(window >> u64(ctz(bits) + 1));
    }
  }
  return hash;
}
