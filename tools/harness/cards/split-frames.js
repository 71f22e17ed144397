// Frames of DTS's ice_buffer_split plan, and where it expects the card to end their headers. 0 is no split.
import { hexBytes, ipFrame, patterned, tunnelled } from "@burstline/harness";

const payload = patterned(30);
const sctp = { protocol: 132, payload: Buffer.concat([Buffer.alloc(12, 1), payload]) };
const inIp = (inner, outer) =>
  ipFrame({ ...outer, protocol: inner[12] === 0x86 ? 41 : 4, payload: inner.subarray(14) });
const inGre = (inner, outer) =>
  ipFrame({ ...outer, protocol: 47, payload: Buffer.concat([hexBytes("0000 6558"), inner]) });

export const SPLIT_FRAMES = [
  ipFrame({ protocol: 253, payload }),
  ipFrame({ payload }),
  ipFrame({ version: 6, protocol: 6, payload }),
  ipFrame(sctp),
  inIp(ipFrame({ version: 6, payload })),
  tunnelled.vxlan(1, ipFrame({ payload })),
  inGre(ipFrame(sctp), { version: 6 }),
];

export const HEADER_ENDS = {
  eth: [14, 14, 14, 14, 14, 14, 14],
  "inner-eth": [14, 14, 14, 14, 14, 64, 72],
  ipv4: [34, 34, 54, 34, 74, 84, 92],
  "inner-ipv6-udp": [0, 42, 74, 0, 82, 92, 0],
  "ipv4-sctp": [0, 0, 0, 46, 0, 0, 104],
  grenat: [0, 0, 0, 0, 34, 50, 58],
};
