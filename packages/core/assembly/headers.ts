import { At, Fragment, Length, Protocol, Type } from "../src/kernels/layout";
import { MbufField } from "../src/layouts/mbuf";
import { sum } from "./bytes";

function isTag(type: i32): bool {
  return type === Type.Vlan || type === Type.Qinq;
}

function hasPorts(protocol: i32): bool {
  return protocol === Protocol.Udp || protocol === Protocol.Tcp;
}

function isPlainIpv4(frame: i32): bool {
  return (load<i32>(frame, At.Type) & 0xff_ffff) === Type.PlainIpv4;
}

function swapAnyFlow(frame: i32, end: i32): void {
  let ip = frame + At.Ip;
  while (ip <= end && isTag(load<u16>(ip - 2))) ip += Length.Tag;
  if (ip > end) return;
  const type = i32(load<u16>(ip - 2));
  let protocol = 0;
  let transport = 0;
  if (type === Type.Ipv4 && ip + Length.Ipv4 <= end) {
    store<i64>(ip, rotl<i64>(load<i64>(ip, 12), 32), 12);
    if (!(load<u16>(ip, 6) & Fragment.Later)) protocol = load<u8>(ip, 9);
    transport = ip + ((i32(load<u8>(ip)) & 0xf) << 2);
  } else if (type === Type.Ipv6 && ip + Length.Ipv6 <= end) {
    const source = v128.load(ip, 8);
    v128.store(ip, v128.load(ip, 24), 8);
    v128.store(ip, source, 24);
    protocol = load<u8>(ip, 6);
    transport = ip + Length.Ipv6;
  }
  if (hasPorts(protocol) && transport + Length.Ports <= end) store<i32>(transport, rotl<i32>(load<i32>(transport), 16));
}

/** Stops at the first packet that needs more than its MAC addresses and one shuffle. It calls nothing, to stay in registers. */
function swapCommonFlows(from: i32, end: i32): i32 {
  for (let at = from; at < end; at += 4) {
    const m = load<i32>(at);
    const length = i32(load<u16>(m, MbufField.DataLength));
    if (length < At.Type) continue;
    const frame = m + load<i32>(m, MbufField.DataOffset);
    const type = i32(load<u16>(frame, At.Type));
    const start = v128.load(frame);
    v128.store(frame, i8x16.shuffle(start, start, 6, 7, 8, 9, 10, 11, 0, 1, 2, 3, 4, 5, 12, 13, 14, 15));
    if (type !== Type.Ipv4) {
      if (type === Type.Ipv6 || isTag(type)) return at;
      continue;
    }
    if (!isPlainIpv4(frame) || length < At.Transport + Length.Ports || !hasPorts(load<u8>(frame, At.Protocol)))
      return at;
    if (load<u16>(frame, At.Fragment) & Fragment.Later) return at;
    const rest = v128.load(frame, At.Ttl);
    v128.store(frame, i8x16.shuffle(rest, rest, 0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 14, 15, 12, 13), At.Ttl);
  }
  return end;
}

export function swapFlows(table: i32, count: i32): void {
  const end = table + (count << 2);
  for (let at = swapCommonFlows(table, end); at < end; at = swapCommonFlows(at + 4, end)) {
    const m = load<i32>(at);
    const frame = m + load<i32>(m, MbufField.DataOffset);
    swapAnyFlow(frame, frame + i32(load<u16>(m, MbufField.DataLength)));
  }
}

function word(address: i32): u64 {
  return u64(load<u32>(address));
}

/** Sums of little-endian words give the checksum as it lies in memory (RFC 1071). */
function finish(total: u64): u32 {
  const half = u32((total + rotl<u64>(total, 32)) >> 32);
  return ~(half + rotl<u32>(half, 16)) >>> 16;
}

/** Past this length, vectors are faster than words. */
const SHORT_SEGMENT = 64;

function sumSegment(from: i32, size: i32): u64 {
  if (size > SHORT_SEGMENT) return u64(bswap<u16>(u16(inline.always(sum(from, size)))));
  const end = from + size;
  let total: u64 = 0;
  let at = from;
  for (; at + 8 <= end; at += 8) total += word(at) + word(at + 4);
  // The mbuf's slack allows the read, and the mask forgets what lies past the end.
  const rest = load<u64>(at) & ((u64(1) << (u64(end - at) << 3)) - 1);
  return total + (rest & 0xffff_ffff) + (rest >> 32);
}

/** Adding the old value's complement takes it out of the sum, where clearing it would stall the loads. */
function transportSum(frame: i32, addresses: u64, protocol: i32, size: i32, old: u32): u32 {
  const pseudo = addresses + (u64(protocol + size) << 8) + u64(old ^ 0xffff);
  return finish(pseudo + inline.always(sumSegment(frame + At.Transport, size)));
}

export function fillChecksums(table: i32, count: i32, badFlags: i32, txFlags: i32): i32 {
  for (let index = 0; index < count; index++) {
    const m = load<i32>(table + (index << 2));
    if (load<i32>(m, MbufField.RxFlags) & badFlags) return index;
    const length = i32(load<u16>(m, MbufField.DataLength));
    const frame = m + load<i32>(m, MbufField.DataOffset);
    if (!isPlainIpv4(frame) || length < At.Transport) {
      const type = i32(load<u16>(frame, At.Type));
      if (length >= At.Ip && (type === Type.Ipv4 || type === Type.Ipv6 || isTag(type))) return index;
      continue;
    }
    const size = i32(bswap<u16>(load<u16>(frame, At.TotalLength))) - Length.Ipv4;
    if (At.Transport + size > length) return index;
    // A fragment matches neither protocol.
    const protocol = rotl<i32>(load<i32>(frame, At.Fragment) & (0xff00_0000 | Fragment.Any), 8);
    const addresses = word(frame + At.Addresses) + word(frame + At.Addresses + 4);
    if (protocol === Protocol.Udp) {
      if (size < Length.Udp || size !== i32(bswap<u16>(load<u16>(frame, At.UdpLength)))) return index;
      const old = u32(load<u16>(frame, At.UdpChecksum));
      if (old !== 0) {
        const value = inline.always(transportSum(frame, addresses, Protocol.Udp, size, old));
        store<u16>(frame, value === 0 ? 0xffff : value, At.UdpChecksum);
      }
    } else {
      if (protocol !== Protocol.Tcp || size < Length.Tcp) return index;
      const old = u32(load<u16>(frame, At.TcpChecksum));
      store<u16>(frame, inline.always(transportSum(frame, addresses, Protocol.Tcp, size, old)), At.TcpChecksum);
    }
    const header = word(frame + At.Ip) + word(frame + At.Ip + 4) + u64(load<u16>(frame, At.Ttl)) + addresses;
    store<u16>(frame, finish(header), At.IpChecksum);
    store<i32>(m, txFlags, MbufField.TxFlags);
    store<i32>(m, At.Ip | (Length.Ipv4 << 16), MbufField.L2Length);
    store<u16>(m, Length.Udp, MbufField.L4Length);
  }
  return count;
}
