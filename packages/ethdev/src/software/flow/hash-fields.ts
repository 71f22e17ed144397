// Which bytes a rule hashes, when they are more, or less, than whole IP addresses and ports.
import { FLOW_ITEMS, type FlowField } from "../../flow/items.ts";
import type { FlowRss } from "../../flow/rule.ts";
import { Ends, endsOf, narrowed } from "../rss.ts";
import type { Example } from "./example.ts";
import { Has, Layer, Reach } from "./layout.ts";
import { HEADERS, SECOND_TAG } from "./places.ts";

type Types = NonNullable<FlowRss["types"]>;
type Header = typeof SECOND_TAG;

/** Some bytes of one header. All have every member, so that V8 sees one shape. */
export interface HashField {
  /** The layer that it is in, or -1 for the innermost that has it, from the hashed one outward. */
  readonly depth: number;
  /** The layer must have all of the first two, and none of the third. */
  readonly has: number;
  readonly rare: number;
  readonly lacks: number;
  /** An address of the `Layer`, or -1 for the layer's section of the digest. */
  readonly slot: number;
  readonly offset: number;
  readonly mask: readonly number[];
  /** How far it is to the other end's address or port, which a symmetric hash mixes in. */
  readonly mirror: number;
}

/** The fields of a packet of one kind, in the order in which they are hashed. */
export type HashPlan = readonly { readonly kind: number; readonly fields: readonly HashField[] }[];

/** The bits of `Has` that tell kinds apart. */
export const KIND_BITS = Has.Ipv4 | Has.Ipv6 | Has.Fragment | Has.Tcp | Has.Udp | Has.Sctp;

const TRANSPORTS = { tcp: Has.Tcp, udp: Has.Udp, sctp: Has.Sctp, other: 0 } as const;
const CHECKSUMS = { tcp: [16, 2], udp: [6, 2], sctp: [8, 4] } as const;
const IPV4_CHECKSUM = [10, 2] as const;
/** Where a source lies in its header, and its length. The destination follows. */
const SOURCES = { ipv4: [12, 4], ipv6: [8, 16], ports: [0, 2], eth: [0, 6] } as const;

function field(header: Header, offset: number, length: number, more: Partial<HashField> = {}): HashField {
  const [slot, start] = "copy" in header ? [-1, header.copy] : [header.slot, header.offset ?? 0];
  const { has = 0, rare = 0 } = header;
  const mask = new Array(length).fill(0xff);
  return { depth: -1, has, rare, lacks: 0, slot, offset: start + offset, mask, mirror: 0, ...more };
}

function named<Type extends keyof typeof HEADERS>(
  type: Type,
  name: keyof (typeof FLOW_ITEMS)[Type]["fields"],
): HashField {
  const { offset, bits } = (FLOW_ITEMS[type].fields as Record<typeof name, FlowField>)[name];
  return field(HEADERS[type], offset / 8, bits / 8);
}

/** Two fields side by side, of which `ends` picks the first, the second or both. */
function pair(header: Header, [offset, size]: readonly [number, number], ends: number, length = size): HashField[] {
  const both = [
    field(header, offset, length, { mirror: size }),
    field(header, offset + size, length, { mirror: -size }),
  ];
  return both.filter((_, index) => ends & (1 << index));
}

const SINGLES: Partial<Record<Types[number], readonly HashField[]>> = {
  "s-vlan": [named("vlan", "tci")],
  "c-vlan": [{ ...named("vlan", "tci"), lacks: Has.SecondVlan }, field(SECOND_TAG, 0, 2)],
  pppoe: [named("pppoes", "seid")],
  gtpu: [named("gtpu", "teid")],
  esp: [named("esp", "spi")],
  ah: [named("ah", "spi")],
  l2tpv3: [named("l2tpv3oip", "session_id")],
  l2tpv2: [named("l2tpv2", "session_id")],
  pfcp: [named("pfcp", "seid")],
};

function linkFields(types: Types): HashField[] {
  if (!types.some((type) => type === "eth" || type.startsWith("l2-"))) return [];
  // The destination comes first here.
  const ends = [Ends.Both, Ends.Destination, Ends.Source][narrowed(types, "l2")];
  return pair(HEADERS.eth, SOURCES.eth, ends);
}

function ipFields(
  types: Types,
  ip: "ipv4" | "ipv6",
  transport: keyof typeof TRANSPORTS,
  isFragment: boolean,
): HashField[] {
  const { addresses, ports } = endsOf(types);
  const byKind = types.includes(`${ip}-${isFragment ? "frag" : transport}`);
  const prefixes = types.flatMap((type) =>
    ip === "ipv6" && type.startsWith("l3-pre") ? Number(type.slice(6)) / 8 : [],
  );
  const length = Math.min(SOURCES[ip][1], ...prefixes);
  const fields = byKind || types.includes(ip) ? pair(HEADERS[ip], SOURCES[ip], addresses, length) : [];
  if (ip === "ipv4" && types.includes("ipv4-chksum")) fields.push(field(HEADERS.ipv4, ...IPV4_CHECKSUM));
  if (transport === "other" || isFragment) return fields;
  if (byKind) fields.push(...pair(HEADERS[transport], SOURCES.ports, ports));
  if (types.includes("l4-chksum"))
    fields.push(field(HEADERS[transport], CHECKSUMS[transport][0], CHECKSUMS[transport][1]));
  return fields;
}

/** How much of a frame these types need, if they are hashed so many tunnels deep. */
export function reachOf(types: Types, depth: number): Reach {
  const isRare = types.flatMap((type) => SINGLES[type] ?? []).some(({ slot }) => slot < 0 || slot === Layer.Tunnel);
  return isRare ? Reach.Rare : depth > 0 ? Reach.Tunnels : Reach.Outer;
}

export function planForTypes(types: Types): HashPlan {
  const link = linkFields(types);
  const singles = Object.entries(SINGLES).flatMap(([type, fields]) => (types.includes(type as never) ? fields : []));
  const ofIp = (["ipv4", "ipv6"] as const).flatMap((ip) =>
    Object.entries(TRANSPORTS).flatMap(([transport, bit]) =>
      [0, Has.Fragment].map((fragment) => ({
        kind: (HEADERS[ip].has ?? 0) | bit | fragment,
        fields: [...link, ...ipFields(types, ip, transport as keyof typeof TRANSPORTS, fragment !== 0), ...singles],
      })),
    ),
  );
  return [{ kind: 0, fields: [...link, ...singles] }, ...ofIp];
}

/** How far a byte of a header is from its like in the other end's address or port. */
function mirrorOf(slot: Layer, found: number, at: number): number {
  const ip = found & Has.Ipv4 ? SOURCES.ipv4 : SOURCES.ipv6;
  const hasPorts = slot === Layer.Transport && found & (Has.Tcp | Has.Udp | Has.Sctp);
  const [start, size] =
    slot === Layer.Network ? ip : slot === Layer.Eth ? SOURCES.eth : hasPorts ? SOURCES.ports : [0, 0];
  return at < start || at >= start + 2 * size ? 0 : at < start + size ? size : -size;
}

/** The masked bytes. The rule's pattern sees to it that a frame has them. */
export function planForExample({ layers, parts }: Example): HashPlan {
  const fields = parts.flatMap(({ depth, slot, found, mask }) =>
    [...mask].flatMap((bits, at) =>
      bits === 0 ? [] : field({ slot }, at, 1, { depth, mask: [bits], mirror: mirrorOf(slot, found, at) }),
    ),
  );
  return layers.map(({ found }) => ({ kind: found & KIND_BITS, fields }));
}
