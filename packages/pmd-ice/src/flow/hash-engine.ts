// An rss action with no queues changes how one kind of packet is hashed.
import { type CheckedItem, FlowError, type FlowRss } from "@burstline/ethdev";
import { type PacketKind, Ptype } from "@burstline/ice-registers";
import { type HashTypes, hashedWords, hashInputs } from "../steering/hash-inputs.ts";
import { VECTOR_WORDS } from "../steering/profiles.ts";
import type { HashRule, Rss } from "../steering/rss.ts";
import type { MaskedWord } from "../steering/word-masks.ts";
import { containersOf } from "./containers.ts";
import { type Match, merged } from "./match.ts";
import { type Placement, takeAll } from "./placement.ts";
import type { TunnelPorts } from "./tunnel-ports.ts";

/** The types that a port has, and those that narrow them. Any of them may be for other packets than a rule's. */
const GENERAL_TYPE = /^(ipv[46](?!-chksum)|l[34]-(src|dst))/;
/** From the start of the UDP header. */
const PFCP_FLAGS = 8;
const WITH_PORTS = ["tcp", "udp", "sctp"];

type WordsFor = (types: HashTypes, kind: PacketKind) => readonly MaskedWord[];

const itemsOf = ({ headers }: Match): string[] => headers.map(({ type }) => type);

function checkPattern({ headers, fields, tunnel, inner, commsHeader }: Match): void {
  // PFCP's only says which kind of packet is meant.
  const compared = fields.find(({ header, offset }) => header.type !== "pfcp" || offset !== PFCP_FLAGS);
  compared?.header.refuse("a rule on hashing is for a kind of packet, and compares no fields");
  if (tunnel && !inner && !commsHeader)
    headers[headers.length - 1].refuse("a rule on hashing a tunnel has to name the IP header in it");
}

/** As in DPDK, MAC addresses under a lone Ethernet header are hashed only in the frames that are not IP. */
function kindsOf(pattern: readonly CheckedItem[], match: Match, types: HashTypes): readonly PacketKind[] {
  const lone = pattern.length === 1 && match.headers.length === 1 && types.length > 0;
  const notIp = lone && !types.some((type) => type.startsWith("ipv"));
  return notIp ? match.kinds.filter(({ type }) => type === Ptype.ETHERNET) : match.kinds;
}

function wordsByTypes(match: Match, { types = [], queues = [], func }: FlowRss): WordsFor {
  const items = itemsOf(match);
  const depth = Math.max(0, match.ips.length - 1);
  // Intel's driver hashes more for a rule than for the port: a transport's number, and a fragment's id.
  const own = types.length > 0 && queues.length === 0;
  const withProtocol = own && WITH_PORTS.includes(items[items.length - 1]);
  // The two directions of a flow do not share the ids of their fragments.
  const withId = own && func !== "symmetric_toeplitz";
  return (each, kind) => hashedWords(each, kind, { depth, items, withProtocol, withId });
}

/** A rule on a header of the COMMS package is the narrowest, and all those are alike. */
function breadthOf({ commsHeader, transport, packetTypes }: Match): number {
  if (commsHeader) return -1;
  return transport ? 0 : packetTypes.length;
}

export class HashEngine {
  private readonly rss: Rss;
  private readonly tunnelPorts: TunnelPorts;
  private rules: (HashRule & { readonly breadth: number })[] = [];

  constructor(rss: Rss, tunnelPorts: TunnelPorts) {
    this.rss = rss;
    this.tunnelPorts = tunnelPorts;
  }

  place(pattern: readonly CheckedItem[], match: Match, action: FlowRss): Placement {
    const { func, key, level } = action;
    const refuse = (reason: string): never => {
      throw FlowError.ofAction("ENOTSUP", [action], 0, reason);
    };
    const [symmetric, xor] = [func === "symmetric_toeplitz", func === "simple_xor"];
    // A raw packet's mask says what is hashed, in place of the types.
    const raw = match.isRaw;
    const types = raw ? [] : (action.types ?? []);
    if (types.includes("l2tpv2")) refuse("only a VF hashes the session of L2TPv2");
    if (!raw) checkPattern(match);
    if (key) refuse("the card has one key for the whole port, which is set with the port's RSS");
    if (level) refuse("the card takes no level: name the tunnel in the pattern to hash what is in it");
    if (xor && (match.outer || match.commsHeader))
      refuse("simple_xor is for the whole port, so its pattern must be empty");
    if (symmetric && types.some((type) => type.endsWith("-only"))) refuse("a symmetric hash needs both directions");

    const kinds = kindsOf(pattern, match, types);
    const wordsFor: WordsFor = raw
      ? () => merged(match.fields).map(({ value: _, ...word }) => word)
      : wordsByTypes(match, action);
    const inputsBy = (each: HashTypes) => hashInputs(kinds, (kind) => wordsFor(each, kind), symmetric);
    const inputs = (portTypes: HashTypes) => inputsBy(types.length > 0 ? types : portTypes);
    const hashed = [...inputs(this.rss.portTypes).values()];
    if (hashed.length === 0)
      refuse(raw ? "the mask has no bits to hash" : "none of its types is for the packets of the pattern");
    if (hashed.some(({ words }) => words.length > VECTOR_WORDS))
      refuse(`the card hashes at most ${2 * VECTOR_WORDS} bytes`);
    const changesNothing = (type: string): boolean =>
      JSON.stringify([...inputsBy(types.filter((other) => other !== type)).values()]) === JSON.stringify(hashed);
    const idle = types.find((type) => !GENERAL_TYPE.test(type) && changesNothing(type));
    if (idle) refuse(`${idle} chooses nothing of the pattern's headers`);

    const containers = containersOf(match, raw || match.inner !== undefined);
    const rule = { inputs, xor, containers, breadth: breadthOf(match) };
    const steps = this.tunnelPorts.stepsFor(match);
    steps.push(async () => {
      await this.set([...this.rules, rule]);
      return () => this.set(this.rules.filter((each) => each !== rule));
    });
    return { engine: "hash", install: () => takeAll(...steps) };
  }

  /** The rule for the fewest kinds of packet wins, and among equals the newest. */
  private async set(rules: HashEngine["rules"]): Promise<void> {
    await this.rss.setRules(rules.toSorted((one, other) => other.breadth - one.breadth));
    this.rules = rules;
  }
}
