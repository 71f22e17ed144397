// A rule's headers and actions as virtchnl has them.
import type { CheckedItem, FlowItemType } from "@burstline/ethdev";
import { VirtchnlHeader, type VirtchnlHeaderName, VirtchnlLayout } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { byteAt, halfAt, wordAt } from "../../card/fields.ts";

const { Headers, Header, MaskedHeader, Raw, Rule, Action } = VirtchnlLayout;

export interface RuleHeader {
  readonly name: VirtchnlHeaderName;
  /** Those that it selects. */
  readonly fields: readonly string[];
  readonly spec?: Uint8Array;
}

export interface RuleAction {
  readonly type: number;
  /** The first queue, or the mark. */
  readonly value?: number;
  readonly region?: number;
}

export const HEADER_NAMES = {
  eth: "ETH",
  vlan: "S_VLAN",
  ipv4: "IPV4",
  ipv6: "IPV6",
  ipv6_frag_ext: "IPV6_EH_FRAG",
  tcp: "TCP",
  udp: "UDP",
  sctp: "SCTP",
  gre: "GRE",
  gtpu: "GTPU_IP",
  gtp_psc: "GTPU_EH",
  gtpc: "GTPC",
  pppoes: "PPPOE",
  l2tpv2: "L2TPV2",
  ppp: "PPP",
  l2tpv3oip: "L2TPV3",
  esp: "ESP",
  ah: "AH",
  pfcp: "PFCP",
} as const satisfies Partial<Record<FlowItemType, VirtchnlHeaderName>>;

/** The direction of GTP-U's extension is in its header's name. */
export function nameOf({ type, fields, spec }: CheckedItem): VirtchnlHeaderName {
  if (type === "gtp_psc" && fields.includes("pdu_t")) return spec[1] >> 4 ? "GTPU_EH_PDU_UP" : "GTPU_EH_PDU_DWN";
  return HEADER_NAMES[type as keyof typeof HEADER_NAMES];
}

function headersWith(count: number): Buffer {
  const bytes = Buffer.alloc(Headers.SIZE);
  bytes.writeUInt32LE(count, Headers.COUNT);
  return bytes;
}

/** Each of these three gives a virtchnl_proto_hdrs. */
export function packHeaders(headers: readonly RuleHeader[]): Buffer {
  const bytes = headersWith(headers.length);
  for (const [index, { name, fields, spec = [] }] of headers.entries()) {
    const { type, fields: all }: { type: number; fields: readonly string[] } = VirtchnlHeader[name];
    const at = Headers.FIRST + index * Header.SIZE;
    bytes.writeInt32LE(type, at + Header.TYPE);
    bytes.writeInt32LE(
      fields.reduce((bits, field) => bits | (1 << all.indexOf(field)), 0),
      at + Header.SELECTOR,
    );
    bytes.set(spec, at + Header.SPEC);
  }
  return bytes;
}

export function packMaskedHeaders(items: readonly CheckedItem[]): Buffer {
  const bytes = headersWith(Header.MOST + items.length);
  for (const [index, item] of items.entries()) {
    const at = Headers.FIRST + index * MaskedHeader.SIZE;
    bytes.writeInt32LE(VirtchnlHeader[nameOf(item)].type, at + MaskedHeader.TYPE);
    bytes.set(item.spec, at + MaskedHeader.SPEC);
    bytes.set(item.mask, at + MaskedHeader.MASK);
  }
  return bytes;
}

export function packRaw({ spec, mask }: CheckedItem): Buffer {
  const bytes = headersWith(0);
  bytes.writeUInt16LE(spec.length, Raw.LENGTH);
  bytes.set(spec, Raw.SPEC);
  bytes.set(mask, Raw.MASK);
  return bytes;
}

/** A virtchnl_fdir_add or a virtchnl_flow_sub, but for its VSI. */
export function packRule(headers: Buffer, actions: readonly RuleAction[], priority = 0): Buffer {
  const bytes = packFields(Rule.SIZE, byteAt(Rule.PRIORITY, priority), wordAt(Rule.ACTION_COUNT, actions.length));
  bytes.set(headers, Rule.HEADERS);
  for (const [index, { type, value = 0, region }] of actions.entries()) {
    const members =
      region === undefined
        ? [wordAt(Action.MARK, value)]
        : [halfAt(Action.QUEUE, value), byteAt(Action.REGION, region)];
    bytes.set(packFields(Action.SIZE, wordAt(Action.TYPE, type), ...members), Rule.ACTIONS + index * Action.SIZE);
  }
  return bytes;
}
