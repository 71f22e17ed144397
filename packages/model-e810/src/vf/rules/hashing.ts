// What a VF's frames are hashed on: the kinds of packet in its mask (HENA), and over those its own configurations.
import {
  VirtchnlRssAlgorithm as Algorithm,
  HashEnableBit,
  PACKET_KINDS,
  type PacketKind,
  VirtchnlLayout,
} from "@burstline/ice-registers";
import type { Frame } from "../../frame/frame.ts";
import type { HashWord } from "../../frame/protocols.ts";
import { Protocol } from "../../frame/protocols.ts";
import { demand } from "../../refusal.ts";
import { readHeaders } from "./message.ts";
import type { RuleOwner } from "./owner.ts";
import { type Profile, rawProfile, selectedWords, shapeProfile, wordIn } from "./profile.ts";
import { isIp, shapeOf } from "./shape.ts";

export const ALL_HASHES = Object.values(HashEnableBit).reduce((mask, place) => mask | (1n << BigInt(place)), 0n);

const NO_WORDS: readonly HashWord[] = [];
/** Where a header's source starts, and its length, which is also how far on its destination is. */
const Ends = { ipv4: [12, 4], ipv6: [8, 16], ports: [0, 2] } as const;
const ENDS_OF = new Map<number, readonly [number, number]>([
  ...[Protocol.IPV4, Protocol.INNER_IPV4, Protocol.INNERMOST_IPV4].map((id) => [id, Ends.ipv4] as const),
  ...[Protocol.IPV6, Protocol.INNER_IPV6, Protocol.INNERMOST_IPV6].map((id) => [id, Ends.ipv6] as const),
  ...[Protocol.TCP, Protocol.UDP, Protocol.TUNNEL_UDP, Protocol.SCTP].map((id) => [id, Ends.ports] as const),
]);

/** Any bit of a version of IP has the addresses of all its packets hashed. See `ice_add_avf_rss_cfg`. */
function maskedWords({ headers }: PacketKind, mask: bigint): readonly HashWord[] {
  const mobile = headers.findIndex((name) => name === "gtpu" || name === "l2tpv2");
  const position = (mobile < 0 ? headers : headers.slice(0, mobile)).findLastIndex(isIp);
  if (position < 0) return NO_WORDS;
  const ip = headers[position] as "ipv4" | "ipv6";
  const enabled = (text: string): boolean =>
    Object.entries(HashEnableBit).some(
      ([name, bit]) => name.includes(text.toUpperCase()) && (mask >> BigInt(bit)) & 1n,
    );
  const both = (at: number, [start, length]: readonly [number, number]): HashWord[] =>
    Array.from({ length }, (_, word) => wordIn(headers, { position: at, offset: start + 2 * word, mask: 0xffff }));
  if (!enabled(ip)) return NO_WORDS;
  return [
    ...both(position, Ends[ip]),
    ...(enabled(`${ip}_${headers[position + 1]}`) ? both(position + 1, Ends.ports) : []),
  ];
}

function wordsByType(mask: bigint): Map<number, readonly HashWord[]> {
  return new Map(PACKET_KINDS.map((kind) => [kind.type, maskedWords(kind, mask)]));
}

/** Folds each word of a source into that of the destination, and the other way. See `ice_rss_update_symm`. */
function paired(words: HashWord[]): HashWord[] {
  return words.map((word) => {
    const [start, length] = ENDS_OF.get(word.protocol) ?? [0, 0];
    const isEnd = word.offset >= start && word.offset < start + 2 * length;
    const opposite = word.offset + (word.offset < start + length ? length : -length);
    const partner = words.findIndex(({ protocol, offset }) => protocol === word.protocol && offset === opposite);
    return isEnd && partner >= 0 ? { ...word, partner } : word;
  });
}

interface Configuration {
  readonly profile: Profile;
  /**
   * The newest has a frame, but for those of a tunnel, which the PF keeps ahead of broader ones. See
   * `ice_add_rss_cfg_wrap`.
   */
  readonly rank: number;
}

function configurationIn(vf: RuleOwner, message: Buffer, symmetric: boolean): Configuration {
  const { pipeline } = vf.device;
  const options = symmetric ? { finish: paired } : {};
  const given = readHeaders(vf, message);
  if (!Array.isArray(given)) return { profile: rawProfile(pipeline, given, options), rank: 3 };
  const shape = shapeOf(given);
  const { names } = shape;
  const overUdp = names.at(-2) === "udp";
  const headers = given.map((header) => (header.name === "ESP" && overUdp ? { ...header, fields: ["SPI"] } : header));
  const isTunnel = names.filter(isIp).length > 1;
  const rank = isTunnel ? (isIp(names.at(-1)) ? 1 : 2) : 0;
  return { profile: shapeProfile(pipeline, shape, selectedWords(headers, shape), options), rank };
}

let defaultWords: ReadonlyMap<number, readonly HashWord[]> | undefined;

export class VfHashing {
  /** The whole VSI's words are folded together, and not hashed by Toeplitz. */
  xor = false;
  private masked: ReadonlyMap<number, readonly HashWord[]>;
  /** The first that is for a frame has it. */
  private configurations: Configuration[] = [];

  constructor() {
    defaultWords ??= wordsByType(ALL_HASHES);
    this.masked = defaultWords;
  }

  wordsFor(frame: Frame): readonly HashWord[] {
    const { configurations } = this;
    for (let index = 0; index < configurations.length; index++) {
      const words = configurations[index].profile.wordsFor(frame);
      if (words !== undefined) return words;
    }
    return this.masked.get(frame.packetType) ?? NO_WORDS;
  }

  /** It ends every configuration too. See `ice_vc_set_rss_hena`. */
  setMask(mask: bigint): void {
    this.masked = wordsByType(mask);
    this.configurations = [];
  }

  /** One for the same packets is replaced, and removing what is not there succeeds. See `ice_vc_handle_rss_cfg`. */
  change(vf: RuleOwner, message: Buffer, adds: boolean): void {
    const algorithm = message.readUInt32LE(VirtchnlLayout.RssConfig.ALGORITHM);
    demand(algorithm <= Algorithm.XOR_SYMMETRIC, "EINVAL", "there is no such algorithm");
    this.xor = adds && algorithm === Algorithm.XOR_ASYMMETRIC;
    if (algorithm === Algorithm.XOR_ASYMMETRIC) return;
    const given = configurationIn(vf, message, algorithm === Algorithm.TOEPLITZ_SYMMETRIC);
    const { name, input, values } = given.profile;
    demand(values.length > 0, "EINVAL", "it selects no field");
    const others = this.configurations.filter(
      ({ profile }) => profile.name !== name || (!adds && profile.input !== input),
    );
    this.configurations = adds ? [given, ...others].sort((one, other) => other.rank - one.rank) : others;
  }
}
