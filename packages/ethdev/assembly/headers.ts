// Only the commonest frames. All others are left to src/software/flow/headers.ts.
import { MbufField } from "@burstline/core/assembly/layout";
import { Has, Layer, Reach, Row, UNREAD, WINDOW } from "../src/software/flow/layout";

/** As a little-endian load reads them. */
enum Wire {
  Ipv4 = 0x0008,
  Ipv6 = 0xdd86,
  Vlan = 0x0081,
  Qinq = 0xa888,
  Pppoe = 0x6488,
  FragmentBits = 0xff3f,
  VxlanPort = 0xb512,
  GenevePort = 0xc117,
  GtpuPort = 0x6808,
  L2tpPort = 0xa506,
  GtpcPort = 0x4b08,
  EspPort = 0x9411,
  PfcpPort = 0x6522,
}

const ETHERNET_LENGTH = 14;
const TAG_LENGTH = 4;
const IPV4_LENGTH = 20;
const IPV6_LENGTH = 40;
const TCP_LENGTH = 20;
const UDP_LENGTH = 8;
const TCP = 6;
const UDP = 17;
const PLAIN_IPV4 = 0x45;

/** `room` is what the frame has from `at` on, and `claimed` what the IP header says that it has. */
function transport(row: i32, at: i32, room: i32, claimed: i32, protocol: i32, reach: i32): i32 {
  store<i32>(row, at, 4 * (Row.Outer + Layer.Transport));
  const size = min(room, claimed);
  if (protocol === TCP && size >= TCP_LENGTH) return Has.Tcp;
  if (protocol !== UDP || size < UDP_LENGTH) return UNREAD;
  if (reach === Reach.Outer) return Has.Udp;
  const port = i32(load<u16>(at, 2));
  if (port === Wire.VxlanPort || port === Wire.GenevePort || port === Wire.GtpuPort || port === Wire.L2tpPort)
    return UNREAD;
  if (reach === Reach.Tunnels) return Has.Udp;
  return port === Wire.GtpcPort || port === Wire.EspPort || port === Wire.PfcpPort ? UNREAD : Has.Udp;
}

function bigEndian16(at: i32): i32 {
  return (i32(load<u8>(at)) << 8) | i32(load<u8>(at, 1));
}

/** A header may be read before it is known to fit, because every buffer has slack after it. */
function frame(row: i32, start: i32, end: i32, reach: i32): i32 {
  let at = start + ETHERNET_LENGTH;
  let type = i32(load<u16>(at - 2));
  let found: i32 = Has.Eth;
  // Entering a loop costs a check of the stack, which the commonest frame is spared.
  if (type !== Wire.Ipv4) {
    for (; at <= end && (type === Wire.Vlan || type === Wire.Qinq); type = load<u16>(at - 2)) {
      found |= found & Has.Vlan ? Has.SecondVlan : Has.Vlan;
      at += TAG_LENGTH;
    }
  }
  if (at > end) return UNREAD;
  store<i32>(row, start, 4 * (Row.Outer + Layer.Eth));
  store<i32>(row, at, 4 * (Row.Outer + Layer.Network));
  if (type === Wire.Ipv4) {
    if (load<u8>(at) !== PLAIN_IPV4 || load<u16>(at, 6) & Wire.FragmentBits) return UNREAD;
    const payload = at + IPV4_LENGTH;
    const claimed = inline.always(bigEndian16(at + 2)) - IPV4_LENGTH;
    return found | Has.Ipv4 | inline.always(transport(row, payload, end - payload, claimed, load<u8>(at, 9), reach));
  }
  if (type !== Wire.Ipv6) return type === Wire.Pppoe || reach === Reach.Rare ? UNREAD : found;
  if (load<u8>(at) >> 4 !== 6) return UNREAD;
  const payload = at + IPV6_LENGTH;
  const claimed = inline.always(bigEndian16(at + 4));
  return found | Has.Ipv6 | inline.always(transport(row, payload, end - payload, claimed, load<u8>(at, 6), reach));
}

export function fillRows(rows: i32, table: i32, count: i32, reach: i32): i32 {
  // No frame is whole enough for rules that read past its headers.
  const window = reach === Reach.Bytes ? -1 : WINDOW;
  let unread = 0;
  for (let index = 0, row = rows; index < count; index++, row += 4 * Row.Size) {
    const m = load<i32>(table + (index << 2));
    const start = m + load<i32>(m, MbufField.DataOffset);
    const size = min(i32(load<u16>(m, MbufField.DataLength)), WINDOW);
    const whole = size === min(load<i32>(m, MbufField.PacketLength), window);
    const has = whole ? inline.always(frame(row, start, start + size, reach)) : UNREAD;
    v128.store(row, i32x4.splat(0), 4 * Row.Fate);
    store<i32>(row, m, 4 * Row.Mbuf);
    store<i32>(row, has, 4 * Row.Has);
    unread += i32(has === UNREAD);
  }
  return unread;
}
