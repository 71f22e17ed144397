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

function macs(frame: i32): u32 {
  return halves(load<u32>(frame) ^ load<u32>(frame, 4) ^ load<u32>(frame, 8));
}

function ports(protocol: i32, header: i32, end: i32): u32 {
  const isWhole = (protocol === UDP && end - header >= UDP_HEADER) || (protocol === TCP && end - header >= TCP_HEADER);
  return isWhole ? halves(load<u32>(header)) : 0;
}

function network(frame: i32, end: i32, withPorts: bool): u32 {
  let ip = frame + ETHERNET;
  let type = i32(load<u16>(frame, 12));
  if ((type === VLAN || type === QINQ) && end - ip >= TAG) {
    type = load<u16>(ip, 2);
    ip += TAG;
    if (type === VLAN && end - ip >= TAG) {
      type = load<u16>(ip, 2);
      ip += TAG;
    }
  }
  if (type === IPV4 && end - ip >= IPV4_HEADER) {
    const addresses = load<u32>(ip, 12) ^ load<u32>(ip, 16);
    if (!withPorts || (load<u16>(ip, 6) & FRAGMENT_BITS) !== 0) return addresses;
    return addresses ^ inline.always(ports(load<u8>(ip, 9), ip + ((i32(load<u8>(ip)) & 15) << 2), end));
  }
  if (type !== IPV6 || end - ip < IPV6_HEADER) return 0;
  const wide = load<u64>(ip, 8) ^ load<u64>(ip, 16) ^ load<u64>(ip, 24) ^ load<u64>(ip, 32);
  const addresses = u32(wide) ^ u32(wide >> 32);
  return withPorts ? addresses ^ inline.always(ports(load<u8>(ip, 6), ip + IPV6_HEADER, end)) : addresses;
}

function hashOf(frame: i32, length: i32, policy: i32): u32 {
  if (length < ETHERNET) return 0;
  let hash: u32 = policy === Policy.L34 ? 0 : inline.always(macs(frame));
  if (policy !== Policy.L2) {
    hash ^= inline.always(network(frame, frame + length, policy === Policy.L34));
    hash ^= hash >> 16;
  }
  return hash ^ (hash >> 8);
}

/** A flow must hash alike however its packets are cut into segments. */
function hashOfChain(packet: i32, headers: i32, policy: i32): u32 {
  let length = 0;
  for (let m = packet; m !== 0 && length < Limit.HashedBytes; m = load<i32>(m, MbufField.Next)) {
    const size = min<i32>(load<u16>(m, MbufField.DataLength), Limit.HashedBytes - length);
    const data = m + load<i32>(m, MbufField.DataOffset);
    for (let at = 0; at < size; at++) store<u8>(headers + length + at, load<u8>(data + at));
    length += size;
  }
  return hashOf(headers, length, policy);
}

function chooseBy(policy: i32, table: i32, count: i32, slots: u32, workspace: i32): i32 {
  const isPowerOfTwo = (slots & (slots - 1)) === 0;
  let chosen = 0;
  for (let index = 0; index < count; index++) {
    const m = load<i32>(table + (index << 2));
    const length = i32(load<u16>(m, MbufField.DataLength));
    const hash =
      length < Limit.HashedBytes && load<i32>(m, MbufField.Next) !== 0
        ? hashOfChain(m, workspace + Workspace.Headers, policy)
        : inline.always(hashOf(m + load<i32>(m, MbufField.DataOffset), length, policy));
    const slot = i32(isPowerOfTwo ? hash & (slots - 1) : hash % slots);
    store<u32>(workspace + (index << 2), hash, Workspace.Hashes);
    store<u8>(workspace + index, slot, Workspace.Choices);
    chosen |= 1 << slot;
  }
  return chosen;
}

export function choose(policy: i32, table: i32, count: i32, slots: u32, workspace: i32): i32 {
  if (policy === Policy.L2) return inline.always(chooseBy(Policy.L2, table, count, slots, workspace));
  if (policy === Policy.L23) return inline.always(chooseBy(Policy.L23, table, count, slots, workspace));
  return inline.always(chooseBy(Policy.L34, table, count, slots, workspace));
}

// With no branch, since which member a packet is for cannot be predicted.
export function gather(table: i32, count: i32, slot: i32, workspace: i32): i32 {
  let gathered = 0;
  for (let index = 0; index < count; index++) {
    store<i32>(workspace + (gathered << 2), load<i32>(table + (index << 2)), Workspace.Lane);
    gathered += i32(i32(load<u8>(workspace + index, Workspace.Choices)) === slot);
  }
  return gathered;
}
