// The hashes are those of DPDK's bonding, which reads each field in the byte order of a little-endian CPU.
import { MbufField } from "@burstline/core/assembly/layout";
import { Limit, Policy, Workspace } from "../src/layout";

const ETHERNET = 14;
const TAG = 4;
const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const TCP_HEADER = 20;
const UDP_HEADER = 8;
const TCP = 6;
const UDP = 17;
// As they read from the wire.
const VLAN = 0x0081;
const QINQ = 0xa888;
const IPV4 = 0x0008;
const IPV6 = 0xdd86;
const FRAGMENT_BITS = 0xff3f;

function halves(word: u32): u32 {
  return (word ^ (word >> 16)) & 0xffff;
}

// With no branch, since real traffic mixes protocols at random. What it reads past the end counts for nothing.
function ports(protocol: i32, header: i32, end: i32): u32 {
  const length = end - header;
  const isUdp = i32(protocol === UDP) & i32(length >= UDP_HEADER);
  const isTcp = i32(protocol === TCP) & i32(length >= TCP_HEADER);
  return halves(load<u32>(header)) & -(isUdp | isTcp);
}

function ipv4(ip: i32, end: i32, withPorts: bool): u32 {
  if (end - ip < IPV4_HEADER) return 0;
  const addresses = load<u32>(ip, 12) ^ load<u32>(ip, 16);
  if (!withPorts || (load<u16>(ip, 6) & FRAGMENT_BITS) !== 0) return addresses;
  return addresses ^ inline.always(ports(load<u8>(ip, 9), ip + ((i32(load<u8>(ip)) & 15) << 2), end));
}

function ipv6(ip: i32, end: i32, withPorts: bool): u32 {
  if (end - ip < IPV6_HEADER) return 0;
  const wide = load<u64>(ip, 8) ^ load<u64>(ip, 16) ^ load<u64>(ip, 24) ^ load<u64>(ip, 32);
  const addresses = u32(wide) ^ u32(wide >> 32);
  return withPorts ? addresses ^ inline.always(ports(load<u8>(ip, 6), ip + IPV6_HEADER, end)) : addresses;
}

function network(frame: i32, end: i32, withPorts: bool): u32 {
  let ip = frame + ETHERNET;
  let type = i32(load<u16>(frame, 12));
  if (type === IPV4) return inline.always(ipv4(ip, end, withPorts));
  // The types of tags and of IPv6 all begin with a set bit.
  if ((type & 0x80) === 0) return 0;
  if ((type === VLAN || type === QINQ) && end - ip >= TAG) {
    type = load<u16>(ip, 2);
    ip += TAG;
    if (type === VLAN && end - ip >= TAG) {
      type = load<u16>(ip, 2);
      ip += TAG;
    }
  }
  if (type === IPV4) return inline.always(ipv4(ip, end, withPorts));
  return type === IPV6 ? inline.always(ipv6(ip, end, withPorts)) : 0;
}

/** The hash before `fold`. */
function sumOf(frame: i32, length: i32, policy: i32): u32 {
  if (length < ETHERNET) return 0;
  if (policy === Policy.L34) return inline.always(network(frame, frame + length, true));
  const macs = load<u32>(frame) ^ load<u32>(frame, 4) ^ load<u32>(frame, 8);
  return policy === Policy.L2 ? macs : halves(macs) ^ inline.always(network(frame, frame + length, false));
}

/** Notes the sum of each packet's first segment. Returns zero unless some packet has more. */
function sumAll(table: i32, count: i32, workspace: i32, policy: i32): i32 {
  let chained = 0;
  for (let at = 0; at < count << 2; at += 4) {
    const m = load<i32>(table + at);
    chained |= load<i32>(m, MbufField.Next);
    const frame = m + load<i32>(m, MbufField.DataOffset);
    store<u32>(
      workspace + at,
      inline.always(sumOf(frame, load<u16>(m, MbufField.DataLength), policy)),
      Workspace.Hashes,
    );
  }
  return chained;
}

/** A flow must hash alike however its packets are cut into segments. */
function sumChains(table: i32, count: i32, workspace: i32, policy: i32): void {
  const headers = workspace + Workspace.Headers;
  for (let at = 0; at < count << 2; at += 4) {
    let m = load<i32>(table + at);
    if (load<i32>(m, MbufField.Next) === 0 || i32(load<u16>(m, MbufField.DataLength)) >= Limit.HashedBytes) continue;
    let length = 0;
    for (; m !== 0 && length < Limit.HashedBytes; m = load<i32>(m, MbufField.Next)) {
      const size = min<i32>(load<u16>(m, MbufField.DataLength), Limit.HashedBytes - length);
      const data = m + load<i32>(m, MbufField.DataOffset);
      for (let byte = 0; byte < size; byte++) store<u8>(headers + length + byte, load<u8>(data + byte));
      length += size;
    }
    store<u32>(workspace + at, sumOf(headers, length, policy), Workspace.Hashes);
  }
}

/** Turns four sums into hashes, in their place. `width` has the bits that a hash of this policy keeps. */
function fold(at: i32, width: v128): v128 {
  const sums = v128.load(at, Workspace.Hashes);
  const halved = v128.and(v128.xor(sums, i32x4.shr_u(sums, 16)), width);
  const hashes = v128.xor(halved, i32x4.shr_u(halved, 8));
  v128.store(at, hashes, Workspace.Hashes);
  return hashes;
}

/** `carry` is 65,536 modulo `slots`. It brings a hash below 2^21, where a float's quotient is exact. */
function modulo(hashes: v128, slots: v128, carry: v128, reciprocal: v128): v128 {
  const small = i32x4.add(i32x4.mul(i32x4.shr_u(hashes, 16), carry), v128.and(hashes, i32x4.splat(0xffff)));
  const quotient = f32x4.mul(f32x4.add(f32x4.convert_i32x4_s(small), f32x4.splat(0.5)), reciprocal);
  return i32x4.sub(small, i32x4.mul(i32x4.trunc_sat_f32x4_s(quotient), slots));
}

/** A bit for each of the 32 packets from `first` on that is in the burst and has this choice. */
function choosing(slot: i32, first: i32, count: i32, workspace: i32): u32 {
  const wanted = i8x16.splat(i8(slot));
  const low = i8x16.bitmask(i8x16.eq(v128.load(workspace + first, Workspace.Choices), wanted));
  const high = i8x16.bitmask(i8x16.eq(v128.load(workspace + first + 16, Workspace.Choices), wanted));
  return u32(low | (high << 16)) & (u32.MAX_VALUE >> u32(max(0, first + 32 - count)));
}

function storeChoices(at: i32, four: v128): void {
  v128.store32_lane(
    at,
    i8x16.shuffle(four, four, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12),
    0,
    Workspace.Choices,
  );
}

export function choose(policy: i32, table: i32, count: i32, slots: i32, workspace: i32): i32 {
  let chained = 0;
  if (policy === Policy.L2) chained = inline.always(sumAll(table, count, workspace, Policy.L2));
  else if (policy === Policy.L23) chained = inline.always(sumAll(table, count, workspace, Policy.L23));
  else chained = inline.always(sumAll(table, count, workspace, Policy.L34));
  if (chained !== 0) sumChains(table, count, workspace, policy);

  const width = i32x4.splat(policy === Policy.L2 ? 0xffff : -1);
  if ((slots & (slots - 1)) === 0) {
    const mask = i32x4.splat(slots - 1);
    for (let index = 0; index < count; index += 4)
      inline.always(
        storeChoices(workspace + index, v128.and(inline.always(fold(workspace + (index << 2), width)), mask)),
      );
  } else {
    const carry = i32x4.splat(0x10000 % slots);
    const reciprocal = f32x4.splat(1 / f32(slots));
    for (let index = 0; index < count; index += 4) {
      const hashes = inline.always(fold(workspace + (index << 2), width));
      inline.always(
        storeChoices(workspace + index, inline.always(modulo(hashes, i32x4.splat(slots), carry, reciprocal))),
      );
    }
  }

  let chosen = 0;
  for (let first = 0; first < count; first += 32)
    for (let slot = 0; slot < slots; slot++)
      chosen |= i32(inline.always(choosing(slot, first, count, workspace)) !== 0) << slot;
  return chosen;
}

export function gather(table: i32, count: i32, slot: i32, workspace: i32): i32 {
  let to = workspace;
  for (let first = 0; first < count; first += 32) {
    for (let left = inline.always(choosing(slot, first, count, workspace)); left !== 0; left &= left - 1) {
      store<i32>(to, load<i32>(table + ((first + i32(ctz(left))) << 2)), Workspace.Lane);
      to += 4;
    }
  }
  return (to - workspace) >> 2;
}
