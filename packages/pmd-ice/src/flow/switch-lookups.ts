// Which profiles of the switch a pattern's packets have, and where their field vectors hold the words to compare.
import { FlowError } from "@burstline/ethdev";
import { KEY_FLAGS, PacketFlag, Protocol, Ptype } from "@burstline/ice-registers";
import { MAX_RECIPE_WORDS } from "../card/recipe-format.ts";
import type { HeaderWord, PackageTables } from "../ddp/tables.ts";
import { ETHER_TYPES, Gtp, isIp, isLinkLayer } from "./header.ts";
import { flagWord, type Match, merged, OUTER_TAG_FLAGS, type Word } from "./match.ts";

type Vector = readonly HeaderWord[];

export interface SwitchLookups {
  readonly lookups: readonly { readonly index: number; readonly mask: number }[];
  readonly profiles: readonly number[];
  /** The pattern names a COMMS header, and of some packets with it the switch does not see all of the words. */
  readonly partial: boolean;
}

const FIRST_TYPE = 12;
/** From the start of the UDP header. */
const GtpWord = { FLAGS: 8, PDU_TYPE: 20 } as const;

function refuse(reason: string): never {
  throw new FlowError("ENOTSUP", { part: "pattern" }, reason);
}

/** A profile may be for more than one version of IP, so a header of which nothing is compared goes by its type. */
function typeWords({ headers, protocols, fields }: Match): Word[] {
  return headers.flatMap((header, index) => {
    if (!isIp(header) || !isLinkLayer(headers[index - 1]) || fields.some((field) => field.header === header)) return [];
    const protocol =
      protocols[index] === Protocol.IPV4 || protocols[index] === Protocol.IPV6
        ? Protocol.ETHER_TYPE
        : Protocol.INNER_ETHER_TYPE;
    return [{ protocol, offset: 0, mask: 0xffff, value: ETHER_TYPES[header.type] as number }];
  });
}

/** The switch's key has no flag for the direction, and GTP-U with no IP in it has one profile, extended or not. */
function containerWords({ gtpLink, inner }: Match): Word[] {
  const word = (offset: number, mask: number, value: number): Word => ({
    protocol: Protocol.TUNNEL_UDP,
    offset,
    mask,
    value,
  });
  if (!gtpLink) return [];
  return [
    ...(inner ? [] : [word(GtpWord.FLAGS, Gtp.EXTENDED << 8, Gtp.EXTENDED << 8)]),
    ...(gtpLink === "any" ? [] : [word(GtpWord.PDU_TYPE, 0x00f0, gtpLink === "up" ? 0x0010 : 0)]),
  ];
}

function wordsOf(match: Match): Word[] {
  // Outside the COMMS headers ICMP has profiles of its own, and SCTP has none.
  const { transport, commsHeader } = match;
  const telling =
    transport === "sctp" ? [match.transportWord] : transport === "icmp" && !commsHeader ? [] : match.telling;
  // The switch also sees what the functions send. See `ice_rule_add_direction_metadata`.
  const direction = flagWord(PacketFlag.FROM_NETWORK);
  return merged([
    ...match.fields,
    ...match.flags,
    ...(match.untypedTag ? Object.values(OUTER_TAG_FLAGS).map((flag) => flagWord(flag)) : []),
    ...typeWords(match),
    ...telling,
    ...containerWords(match),
    direction,
  ]);
}

function profilesOf({ packetTypes, tunnel, gtpLink, headers, ips }: Match, tables: PackageTables): number[] {
  const { gre, extension } = KEY_FLAGS.switch;
  const inGre = tunnel === undefined ? [0, gre] : [tunnel === "gre" || tunnel === "nvgre" ? gre : 0];
  const keys = inGre.flatMap((flag) => (gtpLink ? [flag | extension] : [flag, flag | extension]));
  // A frame that announces IP and has none is matched by its type.
  const [before, last] = headers.slice(-2);
  const types = ips.length === 1 && isIp(last) && isLinkLayer(before) ? [Ptype.ETHERNET, ...packetTypes] : packetTypes;
  const profiles = types.flatMap((type) => keys.map((flags) => tables.switchProfile(type, flags)));
  return [...new Set(profiles)].filter((profile) => profile !== undefined).sort((one, other) => one - other);
}

/** With no IP after GTP's header, the switch knows the UDP header as the innermost (`ICE_GTP_NO_PAY`). */
function indexIn(vector: Vector, { protocol, offset }: HeaderWord, isGtp: boolean): number {
  const find = (wanted: number): number =>
    vector.findIndex((word) => word.protocol === wanted && word.offset === offset);
  const isEmpty = isGtp && vector.every((word) => word.protocol !== Protocol.TUNNEL_UDP);
  return find(isEmpty && protocol === Protocol.TUNNEL_UDP ? Protocol.UDP : protocol);
}

/** The switch takes a rule's values from a packet. A pattern that allows several values takes a rule for each. */
export function switchSamples({ sample, untypedTag }: Match): Buffer[] {
  if (!untypedTag) return [sample];
  return Object.keys(OUTER_TAG_FLAGS).map((type) => {
    const tagged = Buffer.from(sample);
    tagged.writeUInt16BE(Number(type), FIRST_TYPE);
    return tagged;
  });
}

/** See `ice_get_sw_fv_list`. */
export function switchLookups(match: Match, tables: PackageTables): SwitchLookups {
  const has = (type: string): boolean => match.headers.some((header) => header.type === type);
  if (match.tunnel === "ip") refuse("the switch does not look into IP in IP");
  if (has("l2tpv2") || (has("gre") && has("gtpu"))) refuse("the switch does not look into L2TPv2, or GTP-U inside GRE");
  const words = wordsOf(match);
  if (words.length > MAX_RECIPE_WORDS) refuse(`the switch compares at most ${2 * (MAX_RECIPE_WORDS - 1)} bytes`);
  const candidates = profilesOf(match, tables);
  const isGtp = has("gtpu") || has("gtpc");
  const placeOf = (profile: number, word: Word): number =>
    indexIn(tables.switchVectors.get(profile) ?? [], word, isGtp);
  let profiles = candidates;
  for (const word of words) {
    const index = profiles.map((profile) => placeOf(profile, word)).find((each) => each >= 0);
    profiles = profiles.filter((profile) => placeOf(profile, word) === index);
    if (profiles.length > 0) continue;
    const field = match.fields.find(({ protocol, offset }) => protocol === word.protocol && offset === word.offset);
    (field?.header.refuse ?? refuse)("the DDP package gives the switch no view of that in such packets");
  }
  return {
    lookups: words.map((word) => ({ index: placeOf(profiles[0], word), mask: word.mask })),
    profiles,
    partial: match.commsHeader !== undefined && profiles.length < candidates.length,
  };
}
