// A kernel's driver would write a VF's profiles into the package's tables. Those belong to whoever has the PF, who
// knows of no VFs, so the model's host keeps each profile as the words that it names.
import type { PacketKind } from "@burstline/ice-registers";
import { withSample } from "../../flow/sample.ts";
import { ABSENT, type Frame } from "../../frame/frame.ts";
import type { HashWord } from "../../frame/protocols.ts";
import { Protocol, Tunnel } from "../../frame/protocols.ts";
import type { Pipeline } from "../../package/pipeline.ts";
import { BLOCKS } from "../../package/sections.ts";
import { demand } from "../../refusal.ts";
import type { GivenHeader, RawPacket } from "./message.ts";
import { etherTypeOf, kindsOf, placeOf, type Shape } from "./shape.ts";

const WHOLE = 0xffff;
const ETHER_TYPE = 12;
const MAX_WORDS = BLOCKS.hash.words;

type FieldRow = readonly [headers: RegExp, field: string, offset: number, bytes: number, mask?: number];

/** Where each lies in its header, in the order of Intel's `ice_flds_info`, which is the order of hashing. */
const FIELDS: readonly FieldRow[] = [
  [/^ETH/, "DST", 0, 6],
  [/^ETH/, "SRC", 6, 6],
  [/^S_VLAN/, "ID", 12, 2],
  [/^C_VLAN/, "ID", 14, 2],
  [/^ETH/, "ETHERTYPE", ETHER_TYPE, 2],
  [/^IPV4/, "DSCP", 0, 2, 0x00fc],
  [/^IPV6/, "TC", 0, 2, 0x0ff0],
  [/^IPV4/, "TTL", 8, 2, 0xff00],
  [/^IPV4/, "PROT", 8, 2, 0x00ff],
  [/^IPV6/, "HOP_LIMIT", 6, 2, 0x00ff],
  [/^IPV6/, "PROT", 6, 2, 0xff00],
  [/^IPV4/, "SRC", 12, 4],
  [/^IPV4/, "DST", 16, 4],
  [/^IPV6/, "SRC", 8, 16],
  [/^IPV6/, "DST", 24, 16],
  [/^IPV4/, "CHKSUM", 10, 2],
  [/^IPV4/, "PKID", 4, 2],
  [/^IPV6/, "PKID", 4, 4],
  [/^IPV6/, "PREFIX64_SRC", 8, 8],
  [/^IPV6/, "PREFIX64_DST", 24, 8],
  [/./, "SRC_PORT", 0, 2],
  [/./, "DST_PORT", 2, 2],
  [/^TCP/, "CHKSUM", 16, 2],
  [/^UDP/, "CHKSUM", 6, 2],
  [/^SCTP/, "CHKSUM", 8, 4],
  [/^GTP/, "TEID", 4, 4],
  [/^GTP/, "QFI", 14, 2, 0x3f00],
  [/^PPPOE/, "SESS_ID", 2, 2],
  [/^PFCP/, "SEID", 4, 8],
  [/^L2TPV3/, "SESS_ID", 0, 4],
  [/^ESP/, "SPI", 0, 4],
  [/^AH/, "SPI", 4, 4],
  [/^L2TPV2/, "SESS_ID", 4, 2],
  [/^L2TPV2/, "LEN_SESS_ID", 6, 2],
];
/** A message has it in the extension's second byte, where a frame has it in the third. */
const GIVEN_QFI = 1;

/** Those that a raw packet's bytes are counted from. */
const HEADER_STARTS = Object.values(Protocol).filter(
  (id) => id !== Protocol.IPV6_NEXT_HEADER && id < Protocol.FIRST_TAG,
);

/** Positions that are no header's of a kind. */
export const Place = { ETHERNET: -1, FRAME: -2, TAG: -3 } as const;

/** Sixteen bits of one of a shape's headers. */
export interface ShapeWord {
  readonly position: number;
  readonly offset: number;
  readonly mask: number;
  readonly value: number;
}

export class Profile {
  /** The same for two profiles that are for the same packets. */
  readonly name: string;
  /** The same if they look at the same words of them as well. */
  readonly input: string;
  /** What the rule that it was made for has in each word. */
  readonly values: Uint16Array;
  private readonly wordsByType: ReadonlyMap<number, readonly HashWord[]>;
  private readonly links: readonly number[];
  private readonly needsGre: boolean;
  private readonly key: Uint16Array;

  constructor(
    wordsByType: ReadonlyMap<number, readonly HashWord[]>,
    values: readonly number[],
    { links, names }: Pick<Shape, "links" | "names">,
  ) {
    const [words] = wordsByType.values();
    demand(words, "ENOENT", "the DDP package has no such packets");
    demand(words.length <= MAX_WORDS, "EINVAL", `it looks at more than ${MAX_WORDS} words`);
    this.name = `${names} ${links} ${[...wordsByType.keys()]}`;
    this.input = JSON.stringify(words.map(({ protocol, offset, mask }) => [protocol, offset, mask]));
    this.values = Uint16Array.from(words, ({ mask }, index) => values[index] & mask);
    this.wordsByType = wordsByType;
    this.links = links;
    this.needsGre = names.includes("tunnel");
    this.key = new Uint16Array(words.length);
  }

  /** Undefined if it is not for such a frame. */
  wordsFor(frame: Frame): readonly HashWord[] | undefined {
    const fits = this.links.includes(frame.gtpLink) && (!this.needsGre || frame.tunnel === Tunnel.GRE);
    return fits ? this.wordsByType.get(frame.packetType) : undefined;
  }

  /** What such a frame has in each word. It is good until the next call. */
  keyOf(frame: Frame): Uint16Array | undefined {
    const words = this.wordsFor(frame);
    if (words === undefined) return undefined;
    for (let at = 0; at < words.length; at++)
      this.key[at] = Math.max(0, frame.word(words[at].protocol, words[at].offset)) & words[at].mask;
    return this.key;
  }
}

/** The words of the fields that the headers select. */
export function selectedWords(headers: readonly GivenHeader[], shape: Shape): ShapeWord[] {
  return FIELDS.flatMap(([kinds, field, start, bytes, mask = WHOLE]) =>
    headers.flatMap(({ name, fields, spec }, index) =>
      Array.from({ length: kinds.test(name) && fields.includes(field) ? bytes / 2 : 0 }, (_, word) => {
        const offset = start + 2 * word;
        const given = spec.readUInt16BE(field === "QFI" ? GIVEN_QFI : offset);
        const value = field === "ETHERTYPE" ? (etherTypeOf(shape) ?? given) : given;
        // The tags' fields are counted from the start of the frame, whether it has tags or not.
        return { position: name === "S_VLAN" ? Place.FRAME : shape.positions[index], offset, mask, value };
      }),
    ),
  );
}

export function wordIn(headers: readonly string[], { position, offset, mask }: Omit<ShapeWord, "value">): HashWord {
  if (position === Place.ETHERNET && offset === ETHER_TYPE) return { protocol: Protocol.ETHER_TYPE, offset: 0, mask };
  if (position === Place.TAG) return { protocol: Protocol.FIRST_TAG, offset: 2 + offset, mask };
  const [protocol, start] = placeOf(headers, position);
  return { protocol, offset: start + offset, mask };
}

export interface ProfileOptions {
  readonly kinds?: readonly PacketKind[];
  /** Gives the words for a kind their last form. */
  readonly finish?: (words: HashWord[]) => HashWord[];
}

export function shapeProfile(
  { packetTypes }: Pipeline,
  shape: Shape,
  words: readonly ShapeWord[],
  { kinds = kindsOf(shape), finish = (same) => same }: ProfileOptions = {},
): Profile {
  const defined = kinds.filter(({ type }) => packetTypes[type]);
  const byType = new Map(
    defined.map(({ type, headers }) => [type, finish(words.map((word) => wordIn(headers, word)))]),
  );
  return new Profile(
    byType,
    words.map(({ value }) => value),
    shape,
  );
}

/**
 * For packets of the sample's type. Each masked word is counted from the header that it is in. See
 * `ice_parser_profile_init`.
 */
export function rawProfile(
  pipeline: Pipeline,
  { spec, mask }: RawPacket,
  { finish = (same) => same }: ProfileOptions = {},
): Profile {
  return withSample(spec, pipeline, (sample) => {
    const starts = HEADER_STARTS.filter((protocol) => sample.offsetOf(protocol) !== ABSENT).sort(
      (one, other) => sample.offsetOf(other) - sample.offsetOf(one),
    );
    const words: HashWord[] = [];
    for (let at = 0; at < mask.length; at += 2) {
      const bits = (mask[at] << 8) | (mask[at + 1] ?? 0);
      const protocol = starts.find((each) => sample.offsetOf(each) <= at) ?? Protocol.MAC;
      if (bits !== 0) words.push({ protocol, offset: at - sample.offsetOf(protocol), mask: bits });
    }
    const values = words.map(({ protocol, offset }) => sample.word(protocol, offset));
    const names = sample.tunnel === Tunnel.GRE ? ["raw", "tunnel"] : ["raw"];
    return new Profile(new Map([[sample.packetType, finish(words)]]), values, { links: [sample.gtpLink], names });
  });
}
