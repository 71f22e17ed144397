// Which words of a packet are hashed.
import type { FlowRss } from "@burstline/ethdev";
import { Protocol } from "@burstline/ice-registers";
import type { HeaderWord } from "../ddp/tables.ts";
import { type FIRST_TYPE, TypeStep } from "../queues/packet-types.ts";

export type IpVersion = keyof typeof FIRST_TYPE;
export type HashTypes = NonNullable<FlowRss["types"]>;

export interface HashInput {
  readonly words: readonly HeaderWord[];
  /** For a symmetric hash, the position of the word that is folded into each. */
  readonly partners: readonly number[];
}

const ADDRESSES = {
  ipv4: { outer: Protocol.IPV4, inner: Protocol.INNER_IPV4, offset: 12, length: 2 },
  ipv6: { outer: Protocol.IPV6, inner: Protocol.INNER_IPV6, offset: 8, length: 8 },
} as const;
const PORTS = { tcp: Protocol.TCP, udp: Protocol.UDP, sctp: Protocol.SCTP } as const;
const KINDS = ["frag", "udp", "tcp", "sctp"] as const;

/** A source and the destination that follows it. */
function pair(protocol: number, first: number, length: number): [HeaderWord[], HeaderWord[]] {
  const run = (start: number) => Array.from({ length }, (_, index) => ({ protocol, offset: start + 2 * index }));
  return [run(first), run(first + 2 * length)];
}

/** For the packets at one step from an IP header's first type. Undefined if none of the types is for them. */
export function hashInput(
  types: HashTypes,
  { ip, step, inner }: { ip: IpVersion; step: number; inner: boolean },
  symmetric: boolean,
): HashInput | undefined {
  const kind = KINDS.find((each) => TypeStep[each] === step) ?? "other";
  const byKind = types.includes(`${ip}-${kind}`);
  if (!byKind && !types.includes(ip)) return undefined;
  const { offset, length, ...protocols } = ADDRESSES[ip];
  const addresses = pair(inner ? protocols.inner : protocols.outer, offset, length);
  const pairs = byKind && kind in PORTS ? [addresses, pair(PORTS[kind as keyof typeof PORTS], 0, 1)] : [addresses];
  const chosen = (["l3-src-only", "l3-dst-only", "l4-src-only", "l4-dst-only"] as const).map((only) =>
    types.includes(only),
  );
  const words = pairs.flat().flatMap((run, index) => (chosen[index] || !chosen.includes(true) ? run : []));
  const partners = pairs.flatMap(([sources, destinations]) => [...destinations, ...sources]);
  if (words.length === 0) return undefined;
  return { words, partners: symmetric ? partners.map((partner) => words.indexOf(partner)) : [] };
}
