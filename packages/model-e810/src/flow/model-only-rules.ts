// MODEL_ONLY_FLOW_RULE, which no card has. It carries rules on GTP-U and PPPoE, for which a card needs Intel's COMMS
// package. The first parameter is the id of a rule to remove, or zero to add one, whose id then takes its place.
import { arena, EtherType } from "@burstline/core";
import { ExactTable } from "@burstline/model-kit";
import { ABSENT, Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";
import { drops, NO_ACTION } from "../frame/switch-action.ts";
import type { TunnelPorts } from "../package/tunnel-ports.ts";
import { parseEthernet, parseOuterIp, parsePayload } from "../parser/parser.ts";
import { parseInnerIp } from "../parser/tunnels.ts";
import { FILTER_SIZE } from "../queues/packet.ts";
import { demand, part } from "../refusal.ts";
import { Filter } from "./filter.ts";

const { u8 } = arena;

/** With no action of the switch, the rule is the flow director's, and has a filter's descriptor. */
const At = { ACTION: 0, PRIORITY: 4, COUNT: 6, FILTER: 8, WORDS: 24 } as const;
/** Each is a protocol, an offset, a mask and a value. The header has to be there, even under a mask of zero. */
const WORD_SIZE = 8;
const MAX_WORDS = 64;
const MAX_RULES = 32_768;

const PPPOE_SESSION = 0x8864;
const PPP_TYPES: Readonly<Record<number, number>> = { 33: EtherType.IPV4, 87: EtherType.IPV6 };
const Gtp = { PORT: 2152, START: 8, SHORT: 8, LONG: 12, OPTIONAL: 0x7, EXTENDED: 0x4 } as const;

export const switchActionOf = (rule: Buffer): number => part(rule, 0, At.WORDS).readInt32LE(At.ACTION);

function parseGtp(frame: Frame): void {
  const udp = frame.offsetOf(Protocol.UDP);
  if (frame.word(Protocol.UDP, Gtp.START + Gtp.SHORT - 2) === ABSENT) return;
  frame.mark(Protocol.TUNNEL_UDP, udp);
  frame.mark(Protocol.UDP, ABSENT);
  const flags = u8[frame.data + udp + Gtp.START];
  let at = udp + Gtp.START + (flags & Gtp.OPTIONAL ? Gtp.LONG : Gtp.SHORT);
  // Each extension starts with its length in words, and ends with the type of the next.
  while (flags & Gtp.EXTENDED && at < frame.length && u8[frame.data + at - 1] !== 0) {
    if (u8[frame.data + at] === 0) return;
    at += 4 * u8[frame.data + at];
  }
  if (at < frame.length) parseInnerIp(frame, u8[frame.data + at] >> 4 === 4 ? EtherType.IPV4 : EtherType.IPV6, at);
}

function parseFurther(frame: Frame, ports: TunnelPorts): void {
  parseEthernet(frame);
  parsePayload(frame, ports);
  if (frame.etherType === PPPOE_SESSION) {
    const at = frame.offsetOf(Protocol.ETHER_TYPE) + 2;
    frame.mark(Protocol.PPPOE, at);
    parseOuterIp(frame, PPP_TYPES[frame.word(Protocol.PPPOE, 6)] ?? 0, at + 8, ports);
  }
  const plain = Math.max(frame.offsetOf(Protocol.INNER_IPV4), frame.offsetOf(Protocol.INNER_IPV6)) === ABSENT;
  if (plain && frame.word(Protocol.UDP, 2) === Gtp.PORT) parseGtp(frame);
}

/** The rules that compare the same bits. */
interface Kind {
  readonly name: string;
  /** Protocol, offset and mask, for each word. */
  readonly words: readonly (readonly number[])[];
  readonly priority: number;
  readonly outcomes: ExactTable<number | Filter>;
  readonly key: Uint16Array;
}

function outcomeOf({ words, key, outcomes }: Kind, frame: Frame): number | Filter | undefined {
  for (let at = 0; at < words.length; at++) {
    const word = frame.word(words[at][0], words[at][1]);
    if (word === ABSENT) return undefined;
    key[at] = word & words[at][2];
  }
  return outcomes.get(key);
}

export class ModelOnlyRules {
  /** What the last frame to be looked at has matched. */
  action = NO_ACTION;
  filter: Filter | undefined;
  private kinds: Kind[] = [];
  private readonly rules = new Map<number, { readonly kind: Kind; readonly key: Uint16Array }>();
  /** The same bytes, with the headers that the card's parser does not find. */
  private readonly view = new Frame(0);
  private lastId = 0;

  get any(): boolean {
    return this.kinds.length > 0;
  }

  lookAt(frame: Frame, ports: TunnelPorts): void {
    const { view } = this;
    view.data = frame.data;
    view.length = frame.length;
    parseFurther(view, ports);
    this.action = NO_ACTION;
    this.filter = undefined;
    for (let at = 0, best = -1; at < this.kinds.length; at++) {
      const outcome = outcomeOf(this.kinds[at], view);
      if (typeof outcome === "object") this.filter = outcome;
      if (typeof outcome !== "number") continue;
      const rank = 2 * this.kinds[at].priority + Number(drops(outcome));
      if (rank >= best) this.action = outcome;
      best = Math.max(best, rank);
    }
  }

  add(rule: Buffer): number {
    const count = rule.readUInt16LE(At.COUNT);
    demand(count <= MAX_WORDS, "EINVAL", `a rule has at most ${MAX_WORDS} words`);
    demand(this.rules.size < MAX_RULES, "ENOSPC", `there is room for ${MAX_RULES} such rules`);
    const entries = Array.from({ length: count }, (_, index) => part(rule, At.WORDS + index * WORD_SIZE, WORD_SIZE));
    const words = entries.map((entry) => [entry[0], entry.readUInt16LE(2), entry.readUInt16LE(4)]);
    const key = Uint16Array.from(entries, (entry) => entry.readUInt16LE(4) & entry.readUInt16LE(6));
    const action = rule.readInt32LE(At.ACTION);
    const name = [action === NO_ACTION, rule[At.PRIORITY], ...words].join();
    const known = this.kinds.find((kind) => kind.name === name);
    const kind = known ?? { name, words, priority: rule[At.PRIORITY], outcomes: new ExactTable(), key: key.slice() };
    demand(kind.outcomes.get(key) === undefined, "EEXIST", "there is a rule with those values");
    const descriptor = Int32Array.from({ length: FILTER_SIZE / 4 }, (_, word) =>
      rule.readInt32LE(At.FILTER + 4 * word),
    );
    kind.outcomes.set(key, action || new Filter(descriptor));
    if (!known) this.kinds.push(kind);
    this.rules.set(++this.lastId, { kind, key });
    return this.lastId;
  }

  remove(id: number): void {
    const rule = this.rules.get(id);
    demand(rule, "ENOENT", `there is no rule ${id}`);
    rule.kind.outcomes.delete(rule.key);
    this.rules.delete(id);
    this.kinds = this.kinds.filter(({ outcomes }) => outcomes.size > 0);
    this.filter = undefined;
  }
}
