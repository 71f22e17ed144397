import { i32, u8, view } from "../arena/memory.ts";
import { data, dataEnd, dataLength, type Mbuf, rxFlags, setHeaderLengths, setTxFlags } from "../layouts/mbuf-fields.ts";
import { At, Fragment, Length, Protocol, Type } from "./layout.ts";
import { swapMacs } from "./plain-burst.ts";
import { sum } from "./plain-bytes.ts";
import { swapHalves } from "./swap-halves.ts";

const typeAt = (address: number): number => view.getUint16(address, true);
const isTag = (type: number): boolean => type === Type.Vlan || type === Type.Qinq;
const hasPorts = (protocol: number): boolean => protocol === Protocol.Udp || protocol === Protocol.Tcp;

function swapPorts(protocol: number, transport: number, end: number): void {
  if (hasPorts(protocol) && transport + Length.Ports <= end) swapHalves(transport, 2);
}

export function swapFlows(table: number, count: number): void {
  swapMacs(table, count);
  for (let index = 0; index < count; index++) {
    const m = i32[(table >> 2) + index] as Mbuf;
    const end = dataEnd(m);
    let ip = data(m) + At.Ip;
    while (ip <= end && isTag(typeAt(ip - 2))) ip += Length.Tag;
    if (ip + Length.Ipv4 <= end && typeAt(ip - 2) === Type.Ipv4) {
      swapHalves(ip + 12, 4);
      if (!(view.getUint16(ip + 6, true) & Fragment.Later)) swapPorts(u8[ip + 9], ip + 4 * (u8[ip] & 0xf), end);
    } else if (ip + Length.Ipv6 <= end && typeAt(ip - 2) === Type.Ipv6) {
      swapHalves(ip + 8, 16);
      swapPorts(u8[ip + 6], ip + Length.Ipv6, end);
    }
  }
}

/** Writes the checksum of `size` bytes and `extra` into a field among them. */
function fill(field: number, from: number, size: number, extra: number): number {
  view.setUint16(field, 0);
  const value = 0xfffe - ((sum(from, size) + extra - 1) % 0xffff);
  view.setUint16(field, value);
  return value;
}

export function fillChecksums(table: number, count: number, badFlags: number, txFlags: number): number {
  for (let index = 0; index < count; index++) {
    const m = i32[(table >> 2) + index] as Mbuf;
    const frame = data(m);
    const type = dataLength(m) < At.Ip ? 0 : typeAt(frame + At.Type);
    if (rxFlags(m) & badFlags || type === Type.Ipv6 || isTag(type)) return index;
    if (type !== Type.Ipv4) continue;
    if (dataLength(m) < At.Transport || u8[frame + At.Ip] !== Type.PlainIpv4 >> 16) return index;
    const protocol = u8[frame + At.Protocol];
    const size = view.getUint16(frame + At.TotalLength) - Length.Ipv4;
    const isTcp = protocol === Protocol.Tcp;
    if (!hasPorts(protocol) || size < (isTcp ? Length.Tcp : Length.Udp) || At.Transport + size > dataLength(m))
      return index;
    if (view.getUint16(frame + At.Fragment, true) & Fragment.Any) return index;
    if (!isTcp && view.getUint16(frame + At.UdpLength) !== size) return index;

    const field = frame + (isTcp ? At.TcpChecksum : At.UdpChecksum);
    if (isTcp || view.getUint16(field) !== 0) {
      const value = fill(field, frame + At.Transport, size, sum(frame + At.Addresses, 8) + protocol + size);
      if (value === 0 && !isTcp) view.setUint16(field, 0xffff);
    }
    fill(frame + At.IpChecksum, frame + At.Ip, Length.Ipv4, 0);
    setTxFlags(m, txFlags);
    setHeaderLengths(m, At.Ip, Length.Ipv4, Length.Udp);
  }
  return count;
}
