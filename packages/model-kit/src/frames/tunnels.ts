// The lengths of tunnels' headers. `room` is what the frame has from the header on, and zero means that it is no tunnel.
import { arena, EtherType } from "@burstline/core";

const { u8, view } = arena;

const UDP_AND_TUNNEL = 16;
const GENEVE_OPTIONS = 0x3f;
const Gre = { LENGTH: 4, CHECKSUM: 0x80, KEY: 0x20, SEQUENCE: 0x10 } as const;

/** With the UDP header. Only a GENEVE header that carries Ethernet counts. Its options may overrun the room. */
export function udpTunnelLength(udp: number, room: number, geneve: boolean): number {
  if (room < UDP_AND_TUNNEL) return 0;
  if (!geneve) return UDP_AND_TUNNEL;
  return view.getUint16(udp + 10) === EtherType.TEB ? UDP_AND_TUNNEL + 4 * (u8[udp + 8] & GENEVE_OPTIONS) : 0;
}

/** Its optional words may overrun the room. */
export function greLength(header: number, room: number): number {
  if (room < Gre.LENGTH) return 0;
  const flags = u8[header];
  const words = Math.sign(flags & Gre.CHECKSUM) + Math.sign(flags & Gre.KEY) + Math.sign(flags & Gre.SEQUENCE);
  return Gre.LENGTH + 4 * words;
}

export const isNvgre = (header: number): boolean =>
  u8[header] === Gre.KEY && view.getUint16(header + 2) === EtherType.TEB;
