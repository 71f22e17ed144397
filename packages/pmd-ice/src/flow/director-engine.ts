// The flow director steers, marks and counts the packets that the switch has let through.
import { FlowError } from "@burstline/ethdev";
import { type BitField, packFields } from "@burstline/pci/kit";
import type { DdpPackage } from "../ddp/package.ts";
import type { Card } from "../init.ts";
import { Profiles } from "../steering/profiles.ts";
import { filterRoom } from "../steering/vsi.ts";
import type { Actions } from "./actions.ts";
import { FilterCounters } from "./filter-counters.ts";
import { FilterQueue } from "./filter-queue.ts";
import { InputSets } from "./input-sets.ts";
import type { Match } from "./match.ts";
import { type Placement, type Step, takeAll } from "./placement.ts";
import type { TunnelPorts } from "./tunnel-ports.ts";

const MAX_FILTERS = 16_384;

interface Filter {
  readonly actions: Actions;
  counter: number | undefined;
}

/** The fields have Intel's names. See `ice_fdir_get_prgm_desc` and `ice_set_fd_desc_val`. */
function descriptor({ actions: { fate, mark }, counter }: Filter, vsi: number, removes: boolean): Buffer {
  const { first = 0, power = 0 } = fate.kind === "queues" ? fate : {};
  const fields: Record<string, BitField> = {
    qindex: [0, 11, first],
    comp_report_always: [13, 1, 1],
    fd_space_own_then_shared: [15, 1, 1],
    stat_cnt: [16, 13, counter ?? 0],
    stat_ena_pkts: [29, 1, Number(counter !== undefined)],
    to_q: [32, 3, power],
    to_q_pri: [35, 3, fate.kind === "pass" ? 0 : 3],
    drop: [40, 1, Number(fate.kind === "drop")],
    dtype_fltr_prog: [67, 1, 1],
    pcmd: [68, 1, Number(removes)],
    fd_vsi: [78, 10, vsi],
    fdid_pri: [89, 3, Number(mark !== undefined)],
    fdid_mdid: [92, 4, 5],
    fdid: [96, 32, mark ?? 0],
  };
  return packFields(16, ...Object.values(fields));
}

const full = (limit: number): FlowError =>
  new FlowError("ENOSPC", { part: "rule" }, `the flow director is full: it has room for ${limit} rules`);

export class DirectorEngine {
  private readonly card: Card;
  private readonly tunnelPorts: TunnelPorts;
  private readonly inputSets: InputSets;
  private readonly counters: FilterCounters;
  private readonly room: number;
  /** Made for the first rule. */
  private queue: FilterQueue | undefined;
  private opening: Promise<void> | undefined;
  private profiles: Profiles | undefined;
  private filters = 0;

  constructor(card: Card, ddp: DdpPackage, tunnelPorts: TunnelPorts) {
    const [own, shared] = filterRoom(card.admin, card.info);
    this.card = card;
    this.tunnelPorts = tunnelPorts;
    this.inputSets = new InputSets(card, ddp.directorGroups, () => this.profiles as Profiles);
    this.counters = new FilterCounters(card.admin);
    this.room = Math.min(own + shared, MAX_FILTERS);
  }

  place(match: Match, actions: Actions): Placement {
    if (this.filters >= this.room) throw full(this.room);
    const filter: Filter = { actions, counter: undefined };
    const steps = [this.slot(filter), ...this.tunnelPorts.stepsFor(match)];
    steps.push(this.inputSets.stepFor(match), this.program(filter, match.sample));
    return {
      engine: "flow director",
      install: async () => {
        this.opening ??= this.open();
        await this.opening;
        const { remove } = await takeAll(...steps);
        return { remove, hits: () => (filter.counter === undefined ? 0 : this.counters.read(filter.counter)) };
      },
    };
  }

  /** The function must have been reset. */
  destroy(): void {
    this.queue?.destroy();
    this.queue = undefined;
  }

  private async open(): Promise<void> {
    const { admin, info, vsi } = this.card;
    this.queue = new FilterQueue(this.card);
    await this.queue.open();
    this.profiles = new Profiles(admin, "director", info.pf, [vsi.number, this.queue.vsi]);
  }

  private slot(filter: Filter): Step {
    return async () => {
      if (filter.actions.has("count")) {
        filter.counter = await this.counters.take().catch((error) => {
          throw error.code === "ENOSPC" ? filter.actions.refuse("count", "the card has no counter left") : error;
        });
      }
      this.filters++;
      return () => {
        this.filters--;
        if (filter.counter !== undefined) this.counters.giveBack(filter.counter);
      };
    };
  }

  private program(filter: Filter, sample: Buffer): Step {
    const send = (removes: boolean) => this.queue?.send(descriptor(filter, this.card.vsi.number, removes), sample);
    return async () => {
      // Other functions may have used up the shared room.
      if (!(await send(false))) throw full(this.filters - 1);
      return async () => void (await send(true));
    };
  }
}
