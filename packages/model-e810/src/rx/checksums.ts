import { arena, checksum } from "@burstline/core";
import { writeSctpCrc } from "../crc.ts";
import { pseudoHeaderSum, TCP, UDP } from "../pseudo-header.ts";
import { ABSENT, type Frame } from "./frame.ts";
import { Protocol } from "./protocols.ts";

const { u8, view } = arena;

const SCTP_CHECKSUM = 8;
const UDP_CHECKSUM = 6;

export function checkChecksums(frame: Frame): void {
  const ipv4 = frame.offsetOf(Protocol.IPV4);
  const ip = ipv4 === ABSENT ? frame.offsetOf(Protocol.IPV6) : ipv4;
  const header = frame.data + ip;
  frame.checksumsChecked = ip !== ABSENT;
  frame.badIpChecksum =
    ipv4 !== ABSENT &&
    (frame.ipEnd > frame.length || checksum.finish(checksum.sum(header, 4 * (u8[header] & 0xf))) !== 0);
  frame.badTransportChecksum = ip !== ABSENT && !frame.routed && !transportIsRight(frame, header, ipv4 !== ABSENT);
}

function transportIsRight(frame: Frame, ip: number, overIpv4: boolean): boolean {
  const tcp = frame.offsetOf(Protocol.TCP);
  const udp = frame.offsetOf(Protocol.UDP);
  const sctp = frame.offsetOf(Protocol.SCTP);
  const start = Math.max(tcp, udp, sctp);
  if (start === ABSENT) return true;
  if (frame.ipEnd > frame.length || frame.ipEnd <= start) return false;
  const header = frame.data + start;
  const length = frame.ipEnd - start;
  if (sctp !== ABSENT) return sctpIsRight(header, length);
  if (udp !== ABSENT && view.getUint16(header + UDP_CHECKSUM) === 0) return overIpv4;
  return checksum.finish(pseudoHeaderSum(ip, tcp === ABSENT ? UDP : TCP, length) + checksum.sum(header, length)) === 0;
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
