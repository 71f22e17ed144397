import { BurstlineError, bool } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { nextFlowWords, type ParsedRule, parseInteger, readRule, resolveRule, Words } from "@burstline/ethdev/internal";
import { showCount, showFlows, showRss } from "../display/flows.ts";
import { complaining, complaint } from "../flow/complaint.ts";
import { isolate } from "../flow/isolate.ts";
import { textOptions } from "../flow/text-options.ts";
import { type Command, type Context, failWithEach, section, type Token, value } from "../shell/grammar.ts";
import { choice, port } from "../shell/tokens.ts";
import type { Testpmd } from "../testpmd.ts";

const command = section("filters");

const parseId = (word: string): number => parseInteger(word, 2 ** 32 - 1);
const notFound = (id: number): string => `Flow rule #${id} not found`;

function ruleIds({ runtime }: Testpmd, line: string): string[] {
  const wanted = Number(line.split(/\s+/)[2]);
  return (runtime.ports.find(({ id }) => id === wanted)?.flows.list() ?? []).map(({ id }) => String(id));
}

const ruleId: Token<number> = {
  label: "rule_id",
  read(word) {
    const id = parseId(word);
    return () => id;
  },
  complete: (testpmd, _, { line }) => ruleIds(testpmd, line),
};

const rule: Token<ParsedRule> = {
  label: "[group N] [priority N] ingress pattern ITEM / ... / end actions ACTION / ... / end",
  greedy: true,
  read(text) {
    const parsed = readRule(text);
    return () => parsed;
  },
  complete: (_testpmd, _partial, { own }) => nextFlowWords(own),
};

/** Such as `rule 1 rule 2`. */
function numbered(keyword: string, numbers: (testpmd: Testpmd, line: string) => string[]): Token<number[]> {
  return {
    label: `${keyword} N [${keyword} N ...]`,
    greedy: true,
    read(text) {
      const [words, all] = [new Words(text), [] as number[]];
      while (!words.ended) all.push(words.value(words.keyword([keyword]), parseId));
      return () => all;
    },
    complete: (testpmd, _, { line, own }) => (own.endsWith(keyword) ? numbers(testpmd, line) : [keyword]),
  };
}

async function destroy(context: Context, { flows }: Port, ids: readonly number[]): Promise<void> {
  const { output } = context;
  const failures: string[] = [];
  for (const id of [...new Set(ids)].sort((a, b) => b - a)) {
    // To DPDK this is no failure, so a file of commands goes on.
    if (!flows.get(id)) output.warn(notFound(id));
    else {
      await complaining(() => flows.destroy(id)).then(
        () => output.print(`Flow rule #${id} destroyed`),
        (error) => failures.push(error.message),
      );
    }
  }
  failWithEach(context, "EIO", failures);
}

function query({ flows }: Port, id: number, type: "count" | "rss") {
  const actions = flows.get(id)?.rule.actions;
  if (!actions) throw new BurstlineError("ENOENT", notFound(id));
  const action = actions.find((each) => each.type === type);
  if (!action) throw complaint("action", `rule ${id} has no ${type} action`);
  return action.type === "rss" ? action : complaining(() => flows.query(id));
}

const byPriority = ({ flows }: Port) => flows.list().sort((a, b) => (a.rule.priority ?? 0) - (b.rule.priority ?? 0));

export const flowCommands: Command[] = [
  command(
    ["flow validate", port, rule],
    "Check whether a flow rule can be created",
    (context, one, parsed) => complaining(() => one.flows.validate(resolveRule(parsed, textOptions(context, one)))),
    () => "Flow rule validated",
  ),
  command(
    ["flow create", port, rule],
    "Create a flow rule",
    (context, one, parsed) => complaining(() => one.flows.create(resolveRule(parsed, textOptions(context, one)))),
    ({ id }) => `Flow rule #${id} created`,
  ),
  command(["flow destroy", port, numbered("rule", ruleIds)], "Destroy some flow rules", destroy),
  command(["flow flush", port], "Destroy all of a port's flow rules", (_, one) => complaining(() => one.flows.flush())),
  command(
    ["flow query", port, ruleId, choice({ count: "count", rss: "rss" })],
    "Show a rule's counter, or how it hashes",
    async (_, one, id, type) => query(one, id, type),
    (answer) => ("hits" in answer ? showCount(answer) : showRss(answer)),
  ),
  command(["flow list", port], "List a port's flow rules, by priority", (_, one) => byPriority(one), showFlows),
  command(
    ["flow list", port, numbered("group", () => ["0"])],
    "List a port's rules in some groups. All rules are in group 0",
    (_, one, groups) => (groups.includes(0) ? byPriority(one) : []),
    showFlows,
  ),
  command(
    ["flow isolate", port, { ...value("boolean", bool()), complete: () => ["0", "1", "on", "off"] }],
    "Receive only what a flow rule gives a queue",
    ({ output }, one, isolated) => isolate(one, isolated, output),
  ),
];
