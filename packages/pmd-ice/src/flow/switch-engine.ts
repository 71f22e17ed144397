// The switch matches under any mask, on the words that the package extracts, and gives a packet one fate.
import { packFields } from "@burstline/pci/kit";
import { halfAt, wordAt } from "../card/fields.ts";
import { log } from "../card/hardware.ts";
import type { Commands } from "../card/resources.ts";
import type { DdpPackage } from "../ddp/package.ts";
import type { Actions, Fate } from "./actions.ts";
import type { Match } from "./match.ts";
import { type Placement, type Step, takeAll } from "./placement.ts";
import { type RecipePlan, Recipes } from "./recipes.ts";
import { switchLookups, switchSamples } from "./switch-lookups.ts";
import type { TunnelPorts } from "./tunnel-ports.ts";

/** The recipe priority of a rule of priority 0. The firmware's own recipes have 0. */
export const TOP_PRIORITY = 6;

const Rule = { RECIPE: 4, SOURCE: 6, ACTION: 8, INDEX: 12, HEADER_LENGTH: 14, SIZE: 16 } as const;
const Action = { TO_QUEUE: 1, LAN_ENABLE: 1 << 3, VALID: 1 << 17, DROP: 1 << 18 } as const;
const TARGET_SHIFT = 4;
const REGION_SHIFT = 15;
const PARTIAL = "the DDP package hides a field of this rule from the switch in some of its packets, which it will miss";

function actionWord(fate: Fate): number {
  if (fate.kind === "queues")
    return Action.LAN_ENABLE | Action.TO_QUEUE | (fate.first << TARGET_SHIFT) | (fate.power << REGION_SHIFT);
  return Action.LAN_ENABLE | Action.VALID | (fate.kind === "vsi" ? fate.vsi << TARGET_SHIFT : Action.DROP);
}

export class SwitchEngine {
  private readonly admin: Commands;
  private readonly port: number;
  private readonly tables: DdpPackage;
  private readonly tunnelPorts: TunnelPorts;
  private readonly recipes: Recipes;

  constructor(admin: Commands, port: number, tables: DdpPackage, tunnelPorts: TunnelPorts, subscribes: boolean) {
    this.admin = admin;
    this.port = port;
    this.tables = tables;
    this.tunnelPorts = tunnelPorts;
    this.recipes = new Recipes(admin, tables.switchVectors, subscribes);
  }

  place(match: Match, actions: Actions, priority = TOP_PRIORITY): Placement {
    const extra = (["mark", "flag", "count", "passthru"] as const).find((type) => actions.has(type));
    if (extra) actions.refuse(extra, "the switch does not have this action: it only steers or drops");
    const action = actionWord(actions.fate);
    const steps = this.tunnelPorts.stepsFor(match);
    const { partial, ...lookups } = switchLookups(match, this.tables);
    const plan = { ...lookups, priority };
    steps.push(this.recipes.use(plan), ...switchSamples(match).map((sample) => this.rule(plan, action, sample)));
    const install = () => {
      if (partial) log.notice(PARTIAL);
      return takeAll(...steps);
    };
    return { engine: "switch", partial, install };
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
