// Where the card ends a frame's headers, on a queue that gives them a buffer of their own.
import { arena } from "@burstline/core";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";

const { u8 } = arena;

export const HEADER_UNIT = 64;

const Hsplit0 = { L2: 1, IP: 2, TCP_UDP: 4, SCTP: 8 } as const;
const Hsplit1 = { OUTER_L2: 1, OUTER_HEADERS: 2 } as const;
const TYPE_LENGTH = 2;
const UDP_LENGTH = 8;
const SCTP_LENGTH = 12;
const TCP_DATA_OFFSET = 12;

/** Fields of the queue's context. */
export interface HeaderSplit {
  readonly bufferSize: number;
  readonly hsplit0: number;
  readonly hsplit1: number;
}

const has = (frame: Frame, protocol: number): boolean => frame.offsetOf(protocol) !== ABSENT;

function tunnelEnd(frame: Frame): number {
  if (has(frame, Protocol.INNER_MAC)) return frame.offsetOf(Protocol.INNER_MAC);
  return Math.max(0, frame.offsetOf(Protocol.IPV4 + 1), frame.offsetOf(Protocol.IPV6 + 1));
}

/** The last of the chosen headers that the frame has. In a tunnel they are the inner ones. */
function innermostEnd(frame: Frame, points: number): number {
  const tcp = frame.offsetOf(Protocol.TCP);
  if (points & Hsplit0.TCP_UDP && tcp !== ABSENT) return tcp + 4 * (u8[frame.data + tcp + TCP_DATA_OFFSET] >> 4);
  if (points & Hsplit0.TCP_UDP && has(frame, Protocol.UDP)) return frame.offsetOf(Protocol.UDP) + UDP_LENGTH;
  if (points & Hsplit0.SCTP && has(frame, Protocol.SCTP)) return frame.offsetOf(Protocol.SCTP) + SCTP_LENGTH;
  if (points & Hsplit0.IP && (has(frame, Protocol.IPV4) || has(frame, Protocol.IPV6))) return frame.ip.payloadAt;
  if (!(points & Hsplit0.L2)) return 0;
  return Math.max(frame.offsetOf(Protocol.ETHER_TYPE), frame.offsetOf(Protocol.INNER_ETHER_TYPE)) + TYPE_LENGTH;
}

/** As an offset in the frame as it came, with its tags. Zero if it is not split. */
export function splitPoint(frame: Frame, { hsplit0, hsplit1 }: HeaderSplit): number {
  if (hsplit1 & Hsplit1.OUTER_L2) return frame.offsetOf(Protocol.ETHER_TYPE) + TYPE_LENGTH;
  const end = (hsplit1 & Hsplit1.OUTER_HEADERS && tunnelEnd(frame)) || innermostEnd(frame, hsplit0);
  return end <= frame.length ? end : 0;
}
