// The twins of assembly/index.ts.
import { arena, EtherType, ethernet, IpProtocol, type Mbuf, mbuf, vlan } from "@burstline/core";
import { Limit, Policy, Workspace } from "../layout.ts";

const { u8, i32, view } = arena;

const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const TCP_HEADER = 20;
const UDP_HEADER = 8;
const FRAGMENT_BITS = 0x3fff;

/** `table` is the address of `count` mbufs. */
export interface SpreadKernels {
  /** Notes each packet's hash, and as its choice the hash modulo `slots`. Returns the mask of the slots that it chose. */
  choose(policy: Policy, table: number, count: number, slots: number, workspace: number): number;
  /** Puts the packets whose choice is `slot` in the workspace's lane, in order, and returns how many they are. */
  gather(table: number, count: number, slot: number, workspace: number): number;
}

const halves = (word: number): number => (word ^ (word >>> 16)) & 0xffff;

function xorOfWords(from: number, words: number): number {
  let result = 0;
  for (let word = 0; word < words; word++) result ^= view.getInt32(from + 4 * word, true);
  return result;
}

function ports(protocol: number, header: number, end: number): number {
  if (protocol !== IpProtocol.TCP && protocol !== IpProtocol.UDP) return 0;
  return end - header >= (protocol === IpProtocol.TCP ? TCP_HEADER : UDP_HEADER) ? halves(xorOfWords(header, 1)) : 0;
}

function network(frame: number, end: number, withPorts: boolean): number {
  let ip = frame + ethernet.LENGTH;
  const outer = view.getUint16(ip - 2);
  if ((outer === EtherType.VLAN || outer === EtherType.QINQ) && end - ip >= vlan.LENGTH) {
    ip += vlan.LENGTH;
    if (view.getUint16(ip - 2) === EtherType.VLAN && end - ip >= vlan.LENGTH) ip += vlan.LENGTH;
  }
  const type = view.getUint16(ip - 2);
  if (type === EtherType.IPV4 && end - ip >= IPV4_HEADER) {
    const hasPorts = withPorts && (view.getUint16(ip + 6) & FRAGMENT_BITS) === 0;
    return xorOfWords(ip + 12, 2) ^ (hasPorts ? ports(u8[ip + 9], ip + 4 * (u8[ip] & 15), end) : 0);
  }
  if (type !== EtherType.IPV6 || end - ip < IPV6_HEADER) return 0;
  return xorOfWords(ip + 8, 8) ^ (withPorts ? ports(u8[ip + 6], ip + IPV6_HEADER, end) : 0);
}

function hashOf(frame: number, length: number, policy: Policy): number {
  if (length < ethernet.LENGTH) return 0;
  let hash = policy === Policy.L34 ? 0 : halves(xorOfWords(frame, 3));
  if (policy !== Policy.L2) {
    hash ^= network(frame, frame + length, policy === Policy.L34);
    hash ^= hash >>> 16;
  }
  return hash ^ (hash >>> 8);
}

function hashOfPacket(m: Mbuf, headers: number, policy: Policy): number {
  const length = Math.min(mbuf.length(m), Limit.HashedBytes);
  if (mbuf.dataLength(m) >= length) return hashOf(mbuf.data(m), length, policy);
  mbuf.read(m, 0, length, headers);
  return hashOf(headers, length, policy);
}

export const plainKernels: SpreadKernels = {
  choose(policy, table, count, slots, workspace) {
    let chosen = 0;
    for (let index = 0; index < count; index++) {
      const hash = hashOfPacket(i32[(table >> 2) + index] as Mbuf, workspace + Workspace.Headers, policy);
      const slot = (hash >>> 0) % slots;
      i32[((workspace + Workspace.Hashes) >> 2) + index] = hash;
      u8[workspace + Workspace.Choices + index] = slot;
      chosen |= 1 << slot;
    }
    return chosen;
  },

  gather(table, count, slot, workspace) {
    let gathered = 0;
    for (let index = 0; index < count; index++) {
      if (u8[workspace + Workspace.Choices + index] !== slot) continue;
      i32[((workspace + Workspace.Lane) >> 2) + gathered++] = i32[(table >> 2) + index];
    }
    return gathered;
  },
};
