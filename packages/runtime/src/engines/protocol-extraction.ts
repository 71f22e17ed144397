// The words that Intel's 800 series copies from a frame's headers, under the names that DPDK registers them by.
import { arena, findDynamicField, findDynamicFlag, type Mbuf, mbuf } from "@burstline/core";

const FIELD = "intel_pmd_dynfield_proto_xtr_metadata";
const FLAG_PREFIX = "intel_pmd_dynflag_proto_xtr_";

const TCP_FLAGS = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];

const digits = (word: number): string => word.toString(16).padStart(4, "0");
const tagFields = (tag: number): string => `${tag >> 13}:${(tag >> 12) & 1}:${tag & 0xfff}`;
const ipv6Start = (word: number): string => `ver=${word >> 12},tc=${(word >> 4) & 0xff}`;

const DETAILS: Record<string, (first: number, second: number) => string> = {
  vlan: (first, second) => `stag=${tagFields(first)},ctag=${tagFields(second)}`,
  ipv4: (first, second) =>
    `ver=${second >> 12},hdrlen=${(second >> 8) & 0xf},tos=${second & 0xff},ttl=${first >> 8},proto=${first & 0xff}`,
  ipv6: (first, second) =>
    `${ipv6Start(second)},flow_hi4=0x${(second & 0xf).toString(16)},nexthdr=${first >> 8},hoplimit=${first & 0xff}`,
  ipv6_flow: (first, second) => `${ipv6Start(second)},flow=0x${(second & 0xf).toString(16)}${digits(first)}`,
  tcp: (first) =>
    `doff=${first >> 12},flags=${TCP_FLAGS.filter((_, bit) => first & (1 << bit))
      .reverse()
      .map((name) => name[0])
      .join("")}`,
};

export function describeExtraction(m: Mbuf): string | undefined {
  const offset = findDynamicField(FIELD);
  const kind = [...Object.keys(DETAILS), "ip_offset"].find(
    (name) => mbuf.rxFlags(m) & (findDynamicFlag(FLAG_PREFIX + name) ?? 0),
  );
  if (offset === undefined || kind === undefined) return undefined;
  const [first, second] = arena.u16.subarray((m + offset) >> 1);
  if (kind === "ip_offset") return `Protocol Offset:ip_offset=${first}`;
  const words = [first, second].map((word) => `0x${digits(word)}`).join(":");
  return `Protocol Extraction:[${words}],${kind},${DETAILS[kind](first, second)}`;
}
