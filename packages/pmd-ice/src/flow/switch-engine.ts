// The switch matches under any mask, on the words that the package extracts, and gives a packet one fate.
import { FlowError } from "@burstline/ethdev";
import { PacketFlag, Protocol } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { halfAt, wordAt } from "../card/fields.ts";
import type { Commands } from "../card/resources.ts";
import type { DdpPackage } from "../ddp/package.ts";
import type { HeaderWord } from "../ddp/tables.ts";
import type { Actions, Fate } from "./actions.ts";
import { EtherType } from "./headers.ts";
import { flagWord, type Match, merged, type Word } from "./match.ts";
import { modelOnlyRule } from "./model-only.ts";
import { type Placement, type Step, takeAll } from "./placement.ts";
import { MAX_RECIPE_WORDS } from "./recipe-format.ts";
import { type RecipePlan, Recipes } from "./recipes.ts";
import type { TunnelPorts } from "./tunnel-ports.ts";

/** The recipe priority of a rule of priority 0. The firmware's own recipes have 0. */
export const TOP_PRIORITY = 6;

const Rule = { RECIPE: 4, SOURCE: 6, ACTION: 8, INDEX: 12, HEADER_LENGTH: 14, SIZE: 16 } as const;
const Action = { TO_QUEUE: 1, LAN_ENABLE: 1 << 3, VALID: 1 << 17, DROP: 1 << 18 } as const;
const TARGET_SHIFT = 4;
const REGION_SHIFT = 15;
const IP_HEADERS = {
  outer: { ipv4: Protocol.IPV4, ipv6: Protocol.IPV6, type: Protocol.ETHER_TYPE },
  inner: { ipv4: Protocol.INNER_IPV4, ipv6: Protocol.INNER_IPV6, type: Protocol.INNER_ETHER_TYPE },
} as const;
/** A profile that has words of one of these is for packets that have that header. */
const TELLING: readonly number[] = [
  Protocol.TCP,
  Protocol.UDP,
  Protocol.ICMP,
  Protocol.TUNNEL_UDP,
  Protocol.GRE,
  Protocol.INNER_IPV4,
  Protocol.INNER_IPV6,
];

function actionWord(fate: Fate): number {
  if (fate.kind === "queues")
    return Action.LAN_ENABLE | Action.TO_QUEUE | (fate.first << TARGET_SHIFT) | (fate.power << REGION_SHIFT);
  return Action.LAN_ENABLE | Action.VALID | (fate.kind === "vsi" ? fate.vsi << TARGET_SHIFT : Action.DROP);
}

/** The pattern's own words, and those that stand for headers of which it compares nothing. */
function wordsOf(match: Match): Word[] {
  const types = (["outer", "inner"] as const).flatMap((layer): Word[] => {
    const version = match[layer];
    if (!version || match.fields.some(({ protocol }) => protocol === IP_HEADERS[layer][version])) return [];
    const value = version === "ipv4" ? EtherType.IPV4 : EtherType.IPV6;
    return [{ protocol: IP_HEADERS[layer].type, offset: 0, mask: 0xffff, value }];
  });
  const transport = match.transport === "sctp" ? [match.transportWord] : [];
  // The switch also sees what the functions send. See `ice_rule_add_direction_metadata`.
  return merged([...match.fields, ...match.flags, ...types, ...transport, flagWord(PacketFlag.FROM_NETWORK)]);
}

const indexIn = (vector: readonly HeaderWord[], word: HeaderWord): number =>
  vector.findIndex(({ protocol, offset }) => protocol === word.protocol && offset === word.offset);

export class SwitchEngine {
  private readonly admin: Commands;
  private readonly port: number;
  private readonly vectors: DdpPackage["switchVectors"];
  private readonly tunnelPorts: TunnelPorts;
  private readonly recipes: Recipes;

  constructor(
    admin: Commands,
    port: number,
    { switchVectors }: DdpPackage,
    tunnelPorts: TunnelPorts,
    subscribes: boolean,
  ) {
    this.admin = admin;
    this.port = port;
    this.vectors = switchVectors;
    this.tunnelPorts = tunnelPorts;
    this.recipes = new Recipes(admin, switchVectors, subscribes);
  }

  place(match: Match, actions: Actions, priority = TOP_PRIORITY): Placement {
    const extra = (["mark", "flag", "count", "passthru"] as const).find((type) => actions.has(type));
    if (extra) actions.refuse(extra, "the switch does not have this action: it only steers or drops");
    const action = actionWord(actions.fate);
    const steps = this.tunnelPorts.stepsFor(match);
    if (match.commsHeader) steps.push(modelOnlyRule(this.admin, match, () => ({ action, priority })));
    else {
      const plan = { ...this.lookupsFor(match), priority };
      steps.push(this.recipes.use(plan), this.rule(plan, action, match.sample));
    }
    return { engine: "switch", install: () => takeAll(...steps) };
  }

  /** See `ice_get_sw_fv_list`. */
  private lookupsFor(match: Match): Omit<RecipePlan, "priority"> {
    const refuse = (reason: string): never => {
      throw new FlowError("ENOTSUP", { part: "pattern" }, reason);
    };
    if (match.tunnel === "ip") refuse("the switch does not look into IP in IP");
    const words = wordsOf(match);
    if (words.length > MAX_RECIPE_WORDS) refuse(`the switch compares at most ${2 * (MAX_RECIPE_WORDS - 1)} bytes`);
    const has = (vector: readonly HeaderWord[], wanted: number) => vector.some(({ protocol }) => protocol === wanted);
    let fitting = [...this.vectors].filter(
      ([, vector]) =>
        match.protocols.every((protocol) => !TELLING.includes(protocol) || has(vector, protocol)) &&
        !(match.transport && !match.tunnel && has(vector, Protocol.INNER_MAC)),
    );
    for (const word of words) {
      const index = fitting.map(([, vector]) => indexIn(vector, word)).find((each) => each >= 0);
      fitting = fitting.filter(([, vector]) => indexIn(vector, word) === index);
      if (fitting.length > 0) continue;
      const field = match.fields.find((each) => indexIn([word], each) === 0);
      (field?.header.refuse ?? refuse)("the DDP package gives the switch no view of that in such packets");
    }
    return {
      lookups: words.map((word) => ({ index: indexIn(fitting[0][1], word), mask: word.mask })),
      profiles: fitting.map(([profile]) => profile),
    };
  }

  /** See `ice_add_adv_rule` and `ice_rem_adv_rule`. */
  private rule(plan: RecipePlan, action: number, sample: Buffer): Step {
    const parameters = [halfAt(0, 1)];
    return async () => {
      const common = [halfAt(Rule.RECIPE, this.recipes.rootOf(plan)), halfAt(Rule.SOURCE, this.port)];
      const rule = packFields(
        Rule.SIZE,
        ...common,
        wordAt(Rule.ACTION, action),
        halfAt(Rule.HEADER_LENGTH, sample.length),
      );
      const added = await this.admin.send("ADD_SW_RULES", { parameters, data: Buffer.concat([rule, sample]) });
      const data = packFields(Rule.SIZE, ...common, halfAt(Rule.INDEX, added.data.readUInt16LE(Rule.INDEX)));
      return async () => void (await this.admin.send("REMOVE_SW_RULES", { parameters, data }));
    };
  }
}
