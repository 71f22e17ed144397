import { FLOW_ITEMS, type FlowField, type FlowItem, type FlowItemType, layoutOf } from "../items.ts";
import { formatFlowValue, parseFlowValue } from "../values.ts";
import { LACKING_FIELDS, LACKING_ITEMS } from "./lacking.ts";
import { readRaw } from "./raw.ts";
import type { Place, Remarks } from "./remarks.ts";
import { parseBigInteger, parseBoolean, parseInteger, type Words } from "./words.ts";

type Part = "spec" | "last" | "mask";

const ADDRESSES = ["src", "dst"];

/** What DPDK compares in an item that has a spec and no mask at all: its rte_flow_item_NAME_mask. */
const DEFAULT_MASKS: Partial<Record<FlowItemType, readonly string[]>> = {
  eth: ADDRESSES,
  vlan: ["vid"],
  ipv4: ADDRESSES,
  ipv6: ADDRESSES,
  tcp: ADDRESSES,
  udp: ADDRESSES,
  sctp: ADDRESSES,
  icmp: ["type", "code"],
  vxlan: ["vni"],
  geneve: ["vni"],
  nvgre: ["tni"],
  gtpu: ["teid"],
  pppoes: ["seid"],
  pppoed: ["seid"],
  pppoe_proto_id: ["proto_id"],
  arp_eth_ipv4: ["sha", "spa", "tha", "tpa"],
  icmp6: ["type", "code"],
  esp: ["spi"],
  ah: ["spi"],
  l2tpv3oip: ["session_id"],
  gre: ["protocol"],
  gtpc: ["teid"],
  gtp_psc: ["qfi"],
  pfcp: ["s_field", "seid"],
  ppp: ["addr", "ctrl", "proto_id"],
};

const IDS = ["tunnel_id", "session_id"];

/** What follows `l2tpv2 type`: the header's flags and version, and the fields that it then has. */
const L2TPV2_TYPES: Record<string, { flags: bigint; fields: readonly string[] }> = {
  data: { flags: 0x0002n, fields: IDS },
  data_l: { flags: 0x4002n, fields: ["length", ...IDS] },
  data_s: { flags: 0x0802n, fields: [...IDS, "ns", "nr"] },
  data_o: { flags: 0x0202n, fields: [...IDS, "offset_size"] },
  data_l_s: { flags: 0x4802n, fields: ["length", ...IDS, "ns", "nr"] },
  control: { flags: 0xc802n, fields: ["length", ...IDS, "ns", "nr"] },
};

const ones = (bits: number): bigint => (1n << BigInt(bits)) - 1n;
const contains = (outer: FlowField, inner: FlowField): boolean =>
  outer !== inner && outer.offset <= inner.offset && outer.offset + outer.bits >= inner.offset + inner.bits;

/** An item as DPDK's parser keeps it: three images of the header, which each field is written into. */
class ItemDraft {
  readonly fields: Readonly<Record<string, FlowField>>;
  private readonly type: FlowItemType;
  private readonly images: Partial<Record<Part, bigint>> = {};
  private readonly named = new Set<string>();
  private readonly specified = new Set<string>();

  constructor(type: FlowItemType) {
    this.type = type;
    this.fields = layoutOf(type).fields;
  }

  write(part: Part, name: string, value: bigint): void {
    const shift = this.shift(name);
    this.images[part] = ((this.images[part] ?? 0n) & ~(ones(this.fields[name].bits) << shift)) | (value << shift);
    this.named.add(name);
    if (part === "spec") this.specified.add(name);
  }

  finish(place: Place, remarks: Remarks): FlowItem {
    const { type, fields, images, specified } = this;
    if (this.named.size === 0) return { type } as FlowItem;
    if (images.spec === undefined) remarks.refuse(place, "a mask or last needs a spec", "EINVAL");
    const defaults = images.mask === undefined ? (DEFAULT_MASKS[type] ?? []) : [];
    for (const name of defaults) this.write("mask", name, ones(fields[name].bits));

    const item: Partial<Record<Part, Record<string, number | string>>> = {};
    const named = [...this.named];
    for (const name of named.filter((one) => !named.some((other) => contains(fields[other], fields[one])))) {
      const [spec, last, mask] = [this.read("spec", name), this.read("last", name), this.read("mask", name)];
      const keep = (part: Part, value: bigint): void => {
        item[part] = { ...item[part], [name]: formatFlowValue(fields[name], value) };
      };
      if (mask === 0n) {
        if (spec !== 0n) remarks.warn(place, `${name} has no effect, because its mask is 0`);
        continue;
      }
      if (defaults.includes(name) && !specified.has(name) && last === 0n) {
        remarks.warn(place, `with no mask given, ${name} is compared too, and has to be 0`);
      }
      keep("spec", spec);
      if (mask !== ones(fields[name].bits)) keep("mask", mask);
      // To DPDK, a last of 0 is no range.
      if (last !== 0n) keep("last", last);
    }
    return { type, ...item } as FlowItem;
  }

  private read(part: Part, name: string): bigint {
    return ((this.images[part] ?? 0n) >> this.shift(name)) & ones(this.fields[name].bits);
  }

  private shift(name: string): bigint {
    return BigInt(8 * layoutOf(this.type).length - this.fields[name].offset - this.fields[name].bits);
  }
}

function parseValue(field: FlowField, word: string): bigint {
  const isInteger = field.kind === "number" || (field.kind === "ipv4" && !word.includes("."));
  return isInteger ? parseBigInteger(word, ones(field.bits)) : parseFlowValue(field, word);
}

function readField(words: Words, draft: ItemDraft, name: string): void {
  const field = draft.fields[name];
  const how = words.keyword(["is", "spec", "last", "mask", "prefix"]);
  if (how === "prefix") {
    const length = words.value(`${name} prefix`, (word) => parseInteger(word, field.bits));
    draft.write("mask", name, ones(length) << BigInt(field.bits - length));
    return;
  }
  const isFlag = name.endsWith("_bit");
  const value = words.value(name, (word) => (isFlag ? BigInt(parseBoolean(word)) : parseValue(field, word)));
  draft.write(how === "is" ? "spec" : how, name, value);
  if (how === "is") draft.write("mask", name, ones(field.bits));
}

/** Reads what two items have before their fields, and gives the names of the fields that may follow. */
function readOpening(words: Words, type: FlowItemType, draft: ItemDraft): readonly string[] {
  if (type === "pppoe_proto_id") {
    readField(words, draft, "proto_id");
    return [];
  }
  if (type !== "l2tpv2") return Object.keys(draft.fields);
  if (words.peek() === "/") return [];
  words.keyword(["type", "/"]);
  const { flags, fields } = L2TPV2_TYPES[words.keyword(Object.keys(L2TPV2_TYPES))];
  draft.write("spec", "flags_version", flags);
  draft.write("mask", "flags_version", 0xffffn);
  return fields;
}

function readItem(words: Words, type: FlowItemType, place: Place, remarks: Remarks): FlowItem {
  if (type === "raw") return readRaw(words, place, remarks);
  const draft = new ItemDraft(type);
  const names = readOpening(words, type, draft);
  for (;;) {
    const name = words.keyword([...names, "/"], LACKING_FIELDS[type]);
    if (name === "/") return draft.finish(place, remarks);
    if (name in draft.fields) {
      readField(words, draft, name);
      continue;
    }
    remarks.refuse(place, `no port here can match ${name}`);
    words.skipPart();
    return { type } as FlowItem;
  }
}

/** From after `pattern` to its `end`. */
export function readPattern(words: Words, remarks: Remarks): FlowItem[] {
  const pattern: FlowItem[] = [];
  for (;;) {
    const type = words.keyword([...Object.keys(FLOW_ITEMS), "void", "end"], LACKING_ITEMS);
    const place = { part: "item", index: pattern.length, type } as const;
    if (type === "end") return pattern;
    if (type === "void") words.keyword(["/"]);
    else if (type in FLOW_ITEMS) pattern.push(readItem(words, type as FlowItemType, place, remarks));
    else {
      remarks.refuse(place, "no port here has this item");
      words.skipPart();
    }
  }
}
