import { arena, checksum } from "@burstline/core";
import { writeSctpCrc } from "../crc.ts";
import { pseudoHeaderSum, TCP, UDP } from "../pseudo-header.ts";
import { ABSENT, type Frame } from "./frame.ts";
import { Protocol } from "./protocols.ts";

const { u8, view } = arena;

const SCTP_CHECKSUM = 8;
const UDP_CHECKSUM = 6;

/** In a tunnel, the plain verdicts are on the inner packet. */
export function checkChecksums(frame: Frame): void {
  const outer = Math.max(frame.offsetOf(Protocol.IPV4), frame.offsetOf(Protocol.IPV6));
  const inner = Math.max(frame.offsetOf(Protocol.INNER_IPV4), frame.offsetOf(Protocol.INNER_IPV6));
  const ip = Math.max(outer, inner);
  const carrier = frame.offsetOf(Protocol.TUNNEL_UDP);
  frame.checksumsChecked = ip !== ABSENT;
  frame.badIpChecksum = ip !== ABSENT && !ipIsRight(frame, ip, frame.ipEnd);
  frame.badTransportChecksum = ip !== ABSENT && !frame.routed && !transportIsRight(frame, ip);
  frame.badOuterIpChecksum = inner !== ABSENT && !ipIsRight(frame, outer, frame.outerIpEnd);
  frame.badOuterUdpChecksum =
    carrier !== ABSENT &&
    frame.word(Protocol.TUNNEL_UDP, UDP_CHECKSUM) !== 0 &&
    !frame.routed &&
    !sumIsRight(frame, outer, UDP, carrier, frame.outerIpEnd);
}

const isIpv4 = (frame: Frame, ip: number): boolean => u8[frame.data + ip] >> 4 === 4;

function ipIsRight(frame: Frame, ip: number, end: number): boolean {
  const header = frame.data + ip;
  if (!isIpv4(frame, ip)) return true;
  return end <= frame.length && checksum.finish(checksum.sum(header, 4 * (u8[header] & 0xf))) === 0;
}

function transportIsRight(frame: Frame, ip: number): boolean {
  const tcp = frame.offsetOf(Protocol.TCP);
  const udp = frame.offsetOf(Protocol.UDP);
  const sctp = frame.offsetOf(Protocol.SCTP);
  const start = Math.max(tcp, udp, sctp);
  if (start === ABSENT) return true;
  if (frame.ipEnd > frame.length || frame.ipEnd <= start) return false;
  if (sctp !== ABSENT) return sctpIsRight(frame.data + start, frame.ipEnd - start);
  if (udp !== ABSENT && frame.word(Protocol.UDP, UDP_CHECKSUM) === 0) return isIpv4(frame, ip);
  return sumIsRight(frame, ip, tcp === ABSENT ? UDP : TCP, start, frame.ipEnd);
}

function sumIsRight({ data, length }: Frame, ip: number, protocol: number, start: number, end: number): boolean {
  if (end > length || end <= start) return false;
  const sum = pseudoHeaderSum(data + ip, protocol, end - start) + checksum.sum(data + start, end - start);
  return checksum.finish(sum) === 0;
}

function sctpIsRight(header: number, length: number): boolean {
  const field = header + SCTP_CHECKSUM;
  const given = view.getInt32(field);
  view.setInt32(field, 0);
  writeSctpCrc(field, header, length);
  const right = view.getInt32(field) === given;
  view.setInt32(field, given);
  return right;
}
