// The headers that a pattern can name. Parsing, checking, completion and the reference page all come from this table.

/** Where a field of a flow item lies in its header. */
export interface FlowField {
  /** A number of more than 53 bits may be given as text, in decimal or after 0x. */
  readonly kind: "number" | "mac" | "ipv4" | "ipv6";
  /** The first bit, counted from the start of the header as it is on the wire. */
  readonly offset: number;
  readonly bits: number;
}

const number = (offset: number, bits: number) => ({ kind: "number", offset, bits }) as const;
const mac = (offset: number) => ({ kind: "mac", offset, bits: 48 }) as const;
const ipv4 = (offset: number) => ({ kind: "ipv4", offset, bits: 32 }) as const;
const ipv6 = (offset: number) => ({ kind: "ipv6", offset, bits: 128 }) as const;

const PORTS = { src: number(0, 16), dst: number(16, 16) } as const;
const GTP = { v_pt_rsv_flags: number(0, 8), msg_type: number(8, 8), teid: number(32, 32) } as const;
const PPPOE = { seid: number(16, 16) } as const;

/** Each header's length in bytes, and its fields by testpmd's names. A tag starts after the type that announces it. */
export const FLOW_ITEMS = {
  eth: { length: 14, fields: { dst: mac(0), src: mac(48), type: number(96, 16) } },
  vlan: {
    length: 4,
    fields: {
      tci: number(0, 16),
      pcp: number(0, 3),
      dei: number(3, 1),
      vid: number(4, 12),
      inner_type: number(16, 16),
    },
  },
  ipv4: {
    length: 20,
    fields: {
      version_ihl: number(0, 8),
      tos: number(8, 8),
      packet_id: number(32, 16),
      fragment_offset: number(48, 16),
      ttl: number(64, 8),
      proto: number(72, 8),
      src: ipv4(96),
      dst: ipv4(128),
    },
  },
  ipv6: {
    length: 40,
    fields: {
      tc: number(4, 8),
      flow: number(12, 20),
      proto: number(48, 8),
      hop: number(56, 8),
      src: ipv6(64),
      dst: ipv6(192),
    },
  },
  tcp: { length: 20, fields: { ...PORTS, flags: number(104, 8) } },
  udp: { length: 8, fields: PORTS },
  sctp: { length: 12, fields: { ...PORTS, tag: number(32, 32), cksum: number(64, 32) } },
  icmp: { length: 8, fields: { type: number(0, 8), code: number(8, 8), ident: number(32, 16), seq: number(48, 16) } },
  vxlan: { length: 8, fields: { vni: number(32, 24), last_rsvd: number(56, 8) } },
  geneve: { length: 8, fields: { optlen: number(2, 6), protocol: number(16, 16), vni: number(32, 24) } },
  nvgre: { length: 8, fields: { tni: number(32, 24) } },
  gtpu: { length: 8, fields: GTP },
  pppoes: { length: 6, fields: PPPOE },
  pppoed: { length: 6, fields: PPPOE },
  pppoe_proto_id: { length: 2, fields: { proto_id: number(0, 16) } },
  arp_eth_ipv4: { length: 28, fields: { sha: mac(64), spa: ipv4(112), tha: mac(144), tpa: ipv4(192) } },
  ipv6_frag_ext: {
    length: 8,
    fields: { next_hdr: number(0, 8), frag_data: number(16, 16), packet_id: number(32, 32) },
  },
  icmp6: { length: 4, fields: { type: number(0, 8), code: number(8, 8) } },
  esp: { length: 8, fields: { spi: number(0, 32) } },
  ah: { length: 12, fields: { spi: number(32, 32) } },
  l2tpv3oip: { length: 4, fields: { session_id: number(0, 32) } },
  gre: {
    length: 4,
    fields: {
      c_rsvd0_ver: number(0, 16),
      c_bit: number(0, 1),
      k_bit: number(2, 1),
      s_bit: number(3, 1),
      protocol: number(16, 16),
    },
  },
  gtpc: { length: 8, fields: GTP },
  // It starts at its own length, after the byte that announces it.
  gtp_psc: { length: 4, fields: { pdu_t: number(8, 4), qfi: number(18, 6) } },
  // Only a session's message, whose s_field is 1, has an seid.
  pfcp: { length: 16, fields: { s_field: number(7, 1), seid: { kind: "number", offset: 32, bits: 64 } } },
  // The longest form. On the wire, the flags say whether length, ns and nr, and offset_size are there.
  l2tpv2: {
    length: 14,
    fields: {
      flags_version: number(0, 16),
      length: number(16, 16),
      tunnel_id: number(32, 16),
      session_id: number(48, 16),
      ns: number(64, 16),
      nr: number(80, 16),
      offset_size: number(96, 16),
    },
  },
  ppp: { length: 4, fields: { addr: number(0, 8), ctrl: number(8, 8), proto_id: number(16, 16) } },
  // These two are no headers.
  any: { length: 0, fields: {} },
  raw: { length: 0, fields: {} },
} as const satisfies Record<string, { length: number; fields: Record<string, FlowField> }>;

export type FlowItemType = keyof typeof FLOW_ITEMS;

/** Fields that are in no header. Each is 1 if a tag, or a fragment header, comes next. */
const FLOW_FLAGS = { eth: "has_vlan", vlan: "has_more_vlan", ipv6: "has_frag_ext" } as const;

export const flagOf = (type: FlowItemType): string | undefined => (FLOW_FLAGS as Record<string, string>)[type];

/** An item as it is written: the header, and then a byte for its flag. */
export function layoutOf(type: FlowItemType): { length: number; fields: Readonly<Record<string, FlowField>> } {
  const { length, fields } = FLOW_ITEMS[type];
  const flag = flagOf(type);
  return { length: length + 1, fields: { ...fields, ...(flag && { [flag]: number(8 * length + 7, 1) }) } };
}

type FieldsOf<Type extends FlowItemType> = (typeof FLOW_ITEMS)[Type]["fields"];

/** Addresses are text, as people write them. */
type Values<Type extends FlowItemType> = {
  readonly [Name in keyof FieldsOf<Type>]?: FieldsOf<Type>[Name] extends { kind: "number" }
    ? number | (FieldsOf<Type>[Name] extends { bits: 64 } ? string : never)
    : string;
} & (Type extends keyof typeof FLOW_FLAGS ? { readonly [Name in (typeof FLOW_FLAGS)[Type]]?: number } : unknown);

type RawBytes = {
  /** Text, whose bytes are compared. If it and its mask are both a whole packet in hexadecimal, they are that packet. */
  readonly pattern?: string;
  readonly pattern_hex?: string;
};

/** Bytes at an offset, or a packet by example. */
export interface RawItem {
  readonly type: "raw";
  /** With `relative: 1`, the offset is from the end of the item before, not from the start of the frame. */
  readonly spec?: RawBytes & { readonly offset?: number; readonly relative?: number };
  readonly mask?: RawBytes;
  readonly last?: undefined;
}

/**
 * One header of a pattern. With no `spec` it only has to be there. A field of `spec` is compared whole unless `mask`
 * has it too, and is the start of a range if `last` has it.
 */
export type FlowItem = {
  [Type in FlowItemType]: Type extends "raw"
    ? RawItem
    : {
        readonly type: Type;
        readonly spec?: Values<Type>;
        readonly last?: Values<Type>;
        readonly mask?: Values<Type>;
      };
}[FlowItemType];
