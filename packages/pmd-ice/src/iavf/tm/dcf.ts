import type { TmCapabilities, TmEngine, TmHierarchy, TmLevelSupport, TmNode } from "@burstline/ethdev";
import { CLASSES } from "../../card/traffic-classes.ts";
import { DCF_ID } from "../../flow/dcf.ts";
import {
  capabilitiesOf,
  checkLeastRates,
  checkShaperProfile,
  childrenOf,
  type Level,
  NO_HIERARCHY,
  nodesAt,
  type Rates,
  ratesOf,
  refuse,
  shaperUpTo,
  siblingsOf,
  supportAt,
} from "../../tm/levels.ts";
import type { Mailbox } from "../mailbox.ts";
import { kilobits, limitClasses } from "./qos-messages.ts";
import { equalChildren, VfLevel, type VfTm } from "./vf.ts";

export interface DcfTmHost {
  mailbox(): Mailbox;
  /** How many the PF has, with the DCF. */
  vfs(): number;
  operate(work: () => Promise<void>): Promise<void>;
}

const NO_RATES: Rates = { committed: 0, peak: 0 };

const sumOf = (all: readonly Rates[], kind: keyof Rates): number => all.reduce((sum, rates) => sum + rates[kind], 0);

/** The DCF's traffic manager. A leaf is a VF in a traffic class, and its id is class × VFs + VF. */
export class DcfTm implements TmEngine {
  readonly checkShaperProfile = checkShaperProfile;
  private readonly host: DcfTmHost;
  /** The DCF is a VF too, with queues of its own. */
  private readonly own: VfTm;
  private hierarchy = NO_HIERARCHY;

  constructor(host: DcfTmHost, own: VfTm) {
    this.host = host;
    this.own = own;
  }

  get leaves(): number {
    return CLASSES * this.host.vfs();
  }

  get capabilities(): Partial<TmCapabilities> {
    return capabilitiesOf(this.levels);
  }

  level(level: number): TmLevelSupport {
    return supportAt(this.levels, level);
  }

  refresh(): Promise<void> {
    return this.own.refresh();
  }

  checkNode(node: TmNode, hierarchy: TmHierarchy): void {
    const vfs = this.host.vfs();
    this.own.checkNode(node, hierarchy);
    if (node.level !== VfLevel.LEAF) return;
    if (siblingsOf(hierarchy, node) >= vfs) refuse("node_id", "too many VSI for one TC");
    const first = vfs * nodesAt(hierarchy, VfLevel.CLASS).findIndex(({ id }) => id === node.parent);
    if (node.id < first || node.id >= first + vfs)
      refuse("node_id", `the VFs of that TC are leaves ${first} to ${first + vfs - 1}`);
  }

  commit(hierarchy: TmHierarchy): Promise<void> {
    return this.host.operate(async () => {
      await this.own.readClasses();
      if (hierarchy.nodes.size > 0) this.check(hierarchy);
      try {
        await this.tellPf(hierarchy);
      } catch (error) {
        await this.tellPf(this.hierarchy);
        throw error;
      }
      this.hierarchy = hierarchy;
    });
  }

  setQueueRate(queue: number, rate: number): Promise<void> {
    return this.own.setQueueRate(queue, rate);
  }

  /** A VF loses its rates when it is reset. See `ice_dcf_replay_vf_bw`. */
  async restore(): Promise<void> {
    if (this.hierarchy.nodes.size === 0) return;
    await this.own.readClasses();
    await this.tellPf(this.hierarchy);
  }

  /** The rates would outlast the DCF. See `ice_dcf_clear_bw`. */
  async close(): Promise<void> {
    if (this.hierarchy.nodes.size === 0) return;
    await this.own.readClasses();
    await this.tellPf(NO_HIERARCHY);
  }

  private get levels(): Level[] {
    const { fastest } = this.own;
    return [
      { nodes: 1, can: equalChildren(CLASSES) },
      { nodes: CLASSES, can: { ...shaperUpTo(fastest, false), ...equalChildren(this.host.vfs()) } },
      { nodes: this.leaves, can: shaperUpTo(fastest, true) },
    ];
  }

  /** Committed rates must be ones that the link can keep. See `ice_dcf_commit_check` and `ice_dcf_validate_tc_bw`. */
  private check(hierarchy: TmHierarchy): void {
    const [vfs, link] = [this.host.vfs(), this.own.fastest];
    const classes = nodesAt(hierarchy, VfLevel.CLASS);
    if (classes.length !== this.own.classes.length) refuse("unspecified", "Not all enabled TC nodes are set");
    const others = classes.map(({ id }, each) => {
      const leaves = childrenOf(hierarchy, id);
      if (leaves.length < vfs) refuse("unspecified", `Not all VFs are binded to TC${each}`);
      return leaves.filter((leaf) => leaf.id % vfs !== DCF_ID).map((leaf) => ratesOf(hierarchy, leaf));
    });
    checkLeastRates(hierarchy, "committed");
    checkLeastRates(hierarchy, "peak");
    if (sumOf(others.flat(), "committed") > link)
      refuse("unspecified", "Total CIR of all VFs is larger than port bandwidth");
    for (const [each, rates] of others.entries()) {
      const needed = sumOf(rates, "committed") + sumOf(others.flat(), "peak") - sumOf(rates, "peak");
      if (sumOf(rates, "committed") === 0 || needed <= link) continue;
      const what = `Total value of TC${each} min bandwidth and other TCs' max bandwidth ${kilobits(needed)}kbps`;
      refuse("unspecified", `${what} should be less than port link speed ${kilobits(link)}kbps`);
    }
  }

  private async tellPf(hierarchy: TmHierarchy): Promise<void> {
    const [mailbox, vfs, { classes }] = [this.host.mailbox(), this.host.vfs(), this.own];
    const classNodes = nodesAt(hierarchy, VfLevel.CLASS);
    for (let vf = 0; vf < vfs; vf++) {
      const rates = classes.map((_, each) => ratesOf(hierarchy, hierarchy.nodes.get(each * vfs + vf)));
      await limitClasses(mailbox, vf, rates);
    }
    const peaks = classes.map((_, each) => ({ ...NO_RATES, peak: ratesOf(hierarchy, classNodes[each]).peak }));
    await limitClasses(mailbox, undefined, peaks);
  }
}
