// A VF's flow rules. Its PF programs the card, and forgets them at each reset.
import { BurstlineError, type ErrorCode } from "@burstline/config";
import {
  type CheckedRule,
  type FlowEngine,
  FlowError,
  type FlowItemType,
  type FlowSupport,
  type InstalledFlow,
} from "@burstline/ethdev";
import { VirtchnlFdirStatus as Status, VirtchnlCap, VirtchnlLayout } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { halfAt, wordAt } from "../../card/fields.ts";
import { Actions } from "../../flow/actions.ts";
import type { FlowHost } from "../../flow/ice-flows.ts";
import { noteIgnoredHash } from "../../flow/ignored-hash.ts";
import type { Entry, Placement } from "../../flow/placement.ts";
import { RuleList } from "../../flow/rule-list.ts";
import { log } from "../log.ts";
import type { Mailbox } from "../mailbox.ts";
import { filterRule } from "./filter-rule.ts";
import { hashRule } from "./hash-rule.ts";
import { HEADER_NAMES } from "./messages.ts";
import { Pattern } from "./pattern.ts";
import { subscriptionRule } from "./subscription-rule.ts";

const { Rule, Removal } = VirtchnlLayout;

export const VF_FLOWS: FlowSupport = {
  items: [...(Object.keys(HEADER_NAMES) as FlowItemType[]), "raw"],
  actions: ["queue", "rss", "drop", "passthru", "mark", "port_representor"],
};

const UNKNOWN_TO_PF =
  "the PF's driver has no such rule, or its DDP package lacks a header: GTP, L2TP, PPPoE, ESP, AH and PFCP need Intel's COMMS package";
const ENGINES = {
  hash: { needs: "ADV_RSS_PF", likelyCause: UNKNOWN_TO_PF },
  "flow director": { needs: "FDIR_PF", add: "ADD_FDIR_FILTER", remove: "DEL_FDIR_FILTER", likelyCause: UNKNOWN_TO_PF },
  switch: {
    needs: "FSUB_PF",
    add: "FLOW_SUBSCRIBE",
    remove: "FLOW_UNSUBSCRIBE",
    likelyCause:
      "port_representor needs a trusted VF, no destination but the PF's address, and a pattern that no other such rule has",
  },
} as const;
const FAILURES: Readonly<Record<number, readonly [ErrorCode, string]>> = {
  [Status.NORESOURCE]: ["ENOSPC", "the flow director has no room for it"],
  [Status.EXIST]: ["EEXIST", "a rule with the same pattern already exists"],
  [Status.CONFLICT]: ["EBUSY", "other rules for some of these packets compare other fields"],
};

/** What the rules need of a VF that has been set up. */
interface Vf {
  readonly mailbox: Mailbox;
  readonly vsi: number;
  /** Bits of `VirtchnlCap`. */
  readonly granted: number;
  readonly rss: { addRule(rule: Buffer): Promise<Entry> };
}

export interface VfFlowHost extends Omit<FlowHost, "rxQueues"> {
  vf(): Vf;
  /** Undefined until the port has queues. */
  portId(): number | undefined;
  rssTypes(): readonly string[];
}

interface Encoded {
  readonly engine: Placement["engine"];
  readonly message: Buffer;
}

export class VfFlows implements FlowEngine {
  readonly support = VF_FLOWS;
  private readonly host: VfFlowHost;
  /** A rule keeps its meaning through a reset, whatever the port's settings have become. */
  private readonly encoded = new WeakMap<CheckedRule, Encoded>();
  /** The PF finds the duplicates. */
  private readonly rules = new RuleList((rule) => ({
    name: undefined,
    exclusive: false,
    placements: [this.place(rule)],
  }));
  private marking = 0;
  private restoring = false;

  constructor(host: VfFlowHost) {
    this.host = host;
  }

  /** The PF has no way to try a rule on hashing. */
  validate(rule: CheckedRule): Promise<void> {
    return this.host.operate(async () => {
      const { engine, message } = this.encode(rule);
      if (engine !== "hash") await this.submit(engine, message, true);
    });
  }

  create(rule: CheckedRule): Promise<InstalledFlow> {
    const marks = Number(rule.actions.some(({ type }) => type === "mark"));
    return this.host.operate(async () => {
      const encoded = this.encode(rule);
      this.encoded.set(rule, encoded);
      await this.countMarking(marks);
      try {
        const { destroy } = await this.rules.add(rule, (work) => this.host.operate(work));
        const rss = rule.actions.find((action) => action.type === "rss");
        if (rss && encoded.engine !== "hash") noteIgnoredHash(rss, this.address, log);
        return { destroy: async () => Promise.resolve(destroy()).then(() => this.countMarking(-marks)) };
      } catch (error) {
        await this.countMarking(-marks);
        throw error;
      }
    });
  }

  /** Gives the PF every rule again, after a reset. */
  async restore(): Promise<void> {
    this.restoring = true;
    await this.rules.restore().finally(() => {
      this.restoring = false;
    });
  }

  private get address(): string {
    return this.host.vf().mailbox.hardware.pci.address;
  }

  private async countMarking(change: number): Promise<void> {
    const before = this.marking > 0;
    this.marking += change;
    if (this.marking > 0 !== before) await this.host.readMarks(before ? "none" : "marks");
  }

  private encode(rule: CheckedRule): Encoded {
    const { actions, priority } = rule;
    const pattern = new Pattern(rule.pattern);
    const [first] = actions;
    const port = actions.find((action) => action.type === "port_representor");
    const hashes = (action: typeof first): boolean => action.type === "rss" && !action.queues?.length;
    // Beside a mark, an rss with no queues leaves the packet to the port's RSS.
    const fates = (): Actions =>
      new Actions(actions.map((action) => (action === port || hashes(action) ? { type: "passthru" } : action)));
    if (port) {
      if (port.port !== this.host.portId())
        throw FlowError.ofAction(
          "EINVAL",
          actions,
          actions.indexOf(port),
          "a VF can name only its own port, once that is configured",
        );
      return this.offered("switch", subscriptionRule(pattern, fates(), priority));
    }
    if (priority > 0)
      throw new FlowError("ENOTSUP", { part: "priority" }, "on a VF, only a rule with port_representor has a priority");
    if (actions.length === 1 && first.type === "rss" && hashes(first))
      return this.offered("hash", hashRule(pattern, first, this.host.rssTypes()));
    return this.offered("flow director", filterRule(pattern, fates()));
  }

  private offered(engine: Encoded["engine"], message: Buffer): Encoded {
    const { needs } = ENGINES[engine];
    if (this.host.vf().granted & VirtchnlCap[needs]) return { engine, message };
    throw new FlowError("ENOTSUP", { part: "rule" }, `it needs ${needs}, which the PF's driver does not offer`);
  }

  private place(rule: CheckedRule): Placement {
    const { engine, message } = this.encoded.get(rule) as Encoded;
    const install = async (): Promise<Entry> => {
      try {
        if (engine === "hash") return await asRuleError(engine, this.host.vf().rss.addRule(message));
        return await this.submit(engine, message, false);
      } catch (error) {
        if (!this.restoring || !(error instanceof FlowError)) throw error;
        // The PF may have come back with another package, which is no reason to lose the port.
        log.warning(`${this.address}: a flow rule has no effect since the reset: ${error.message}`);
        return { async remove() {} };
      }
    };
    return { engine, install };
  }

  /** See `iavf_fdir_add` and `iavf_flow_sub`. */
  private async submit(engine: "flow director" | "switch", message: Buffer, validateOnly: boolean): Promise<Entry> {
    const { mailbox, vsi } = this.host.vf();
    const { add, remove, likelyCause } = ENGINES[engine];
    message.writeUInt16LE(vsi, Rule.VSI);
    message[Rule.VALIDATE_ONLY] = Number(validateOnly);
    const answer = await asRuleError(engine, mailbox.send(add, message, { answerSize: Rule.SIZE }));
    const status = answer.readInt32LE(Rule.STATUS);
    if (status !== Status.SUCCESS) {
      const [code, reason] = FAILURES[status] ?? ["ENOTSUP", likelyCause];
      throw new FlowError(code, { part: "rule" }, reason);
    }
    const removal = packFields(
      Removal.SIZE,
      halfAt(Removal.VSI, vsi),
      wordAt(Removal.ID, answer.readUInt32LE(Rule.ID)),
    );
    return {
      async remove() {
        const outcome = (await mailbox.send(remove, removal, { answerSize: Removal.SIZE })).readInt32LE(Removal.STATUS);
        if (outcome !== Status.SUCCESS) throw new BurstlineError("EIO", `the PF kept the rule, with status ${outcome}`);
      },
    };
  }
}

/** The PF gives no reason for refusing a message. */
function asRuleError<T>(engine: Encoded["engine"], answer: Promise<T>): Promise<T> {
  return answer.catch((error) => {
    if (!(error instanceof BurstlineError) || error.code !== "EINVAL") throw error;
    throw new FlowError("ENOTSUP", { part: "rule" }, `${error.message}: ${ENGINES[engine].likelyCause}`);
  });
}
