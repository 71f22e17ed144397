import { FLOW_ITEMS, type FlowField, type FlowItem, type FlowItemType } from "../items.ts";
import { formatFlowValue, parseFlowValue } from "../values.ts";
import { LACKING_FIELDS, LACKING_ITEMS } from "./lacking.ts";
import type { Place, Remarks } from "./remarks.ts";
import { parseInteger, type Words } from "./words.ts";

type Part = "spec" | "last" | "mask";

const ADDRESSES = ["src", "dst"];

/** What DPDK compares in an item that has a spec and no mask at all: its rte_flow_item_NAME_mask. */
const DEFAULT_MASKS: Record<FlowItemType, readonly string[]> = {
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
    this.fields = FLOW_ITEMS[type].fields;
  }

  write(part: Part, name: string, value: bigint): void {
    const shift = this.shift(name);
    this.images[part] = ((this.images[part] ?? 0n) & ~(ones(this.fields[name].bits) << shift)) | (value << shift);
    this.named.add(name);
    if (part === "spec") this.specified.add(name);
  }

  finish(place: Place, remarks: Remarks): FlowItem {
    const { type, fields, images, specified } = this;
    if (this.named.size === 0) return { type };
    if (images.spec === undefined) remarks.refuse(place, "a mask or last needs a spec", "EINVAL");
    const defaults = images.mask === undefined ? DEFAULT_MASKS[type] : [];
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
    return { type, ...item };
  }

  private read(part: Part, name: string): bigint {
    return ((this.images[part] ?? 0n) >> this.shift(name)) & ones(this.fields[name].bits);
  }

  private shift(name: string): bigint {
    return BigInt(8 * FLOW_ITEMS[this.type].length - this.fields[name].offset - this.fields[name].bits);
  }
}

function parseValue(field: FlowField, word: string): bigint {
  const isInteger = field.kind === "number" || (field.kind === "ipv4" && !word.includes("."));
  return isInteger ? BigInt(parseInteger(word, 2 ** field.bits - 1)) : parseFlowValue(field, word);
}

function readField(words: Words, draft: ItemDraft, name: string): void {
  const field = draft.fields[name];
  const how = words.keyword(["is", "spec", "last", "mask", "prefix"]);
  if (how === "prefix") {
    const length = words.value(`${name} prefix`, (word) => parseInteger(word, field.bits));
    draft.write("mask", name, ones(length) << BigInt(field.bits - length));
    return;
  }
  const value = words.value(name, (word) => parseValue(field, word));
  draft.write(how === "is" ? "spec" : how, name, value);
  if (how === "is") draft.write("mask", name, ones(field.bits));
}

function readItem(words: Words, type: FlowItemType, place: Place, remarks: Remarks): FlowItem {
  const draft = new ItemDraft(type);
  for (;;) {
    const name = words.keyword([...Object.keys(draft.fields), "/"], LACKING_FIELDS[type]);
    if (name === "/") return draft.finish(place, remarks);
    if (name in draft.fields) {
      readField(words, draft, name);
      continue;
    }
    remarks.refuse(place, `no port here can match ${name}`);
    words.skipPart();
    return { type };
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
