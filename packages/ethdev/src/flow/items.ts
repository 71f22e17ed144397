// The headers that a pattern can name. Parsing, checking, completion and the reference page all come from this table.

/** Where a field of a flow item lies in its header. */
export interface FlowField {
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
  gtpu: { length: 8, fields: { v_pt_rsv_flags: number(0, 8), msg_type: number(8, 8), teid: number(32, 32) } },
  pppoes: { length: 6, fields: { seid: number(16, 16) } },
} as const satisfies Record<string, { length: number; fields: Record<string, FlowField> }>;

export type FlowItemType = keyof typeof FLOW_ITEMS;

type FieldsOf<Type extends FlowItemType> = (typeof FLOW_ITEMS)[Type]["fields"];

/** Addresses are text, as people write them. */
type Values<Type extends FlowItemType> = {
  readonly [Name in keyof FieldsOf<Type>]?: FieldsOf<Type>[Name] extends { kind: "number" } ? number : string;
};

/**
 * One header of a pattern. With no `spec` it only has to be there. A field of `spec` is compared whole unless `mask`
 * has it too, and is the start of a range if `last` has it.
 */
export type FlowItem = {
  [Type in FlowItemType]: {
    readonly type: Type;
    readonly spec?: Values<Type>;
    readonly last?: Values<Type>;
    readonly mask?: Values<Type>;
  };
}[FlowItemType];
