// The one command that only Burstline's model of the card answers. It carries rules on GTP-U and PPPoE: a card parses
// those only with Intel's COMMS package, and nothing here could check how a rule is to be written for that.
import { FlowError } from "@burstline/ethdev";
import { packFields } from "@burstline/pci/kit";
import { byteAt, halfAt, wordAt } from "../card/fields.ts";
import type { Commands } from "../card/resources.ts";
import { type Match, merged } from "./match.ts";
import type { Step } from "./placement.ts";

const At = { ACTION: 0, PRIORITY: 4, COUNT: 6, FILTER: 8, WORDS: 24 } as const;
const WORD_SIZE = 8;

/** The action of a switch rule, or the descriptor of a flow director filter. */
type Outcome = { readonly action: number; readonly priority: number } | { readonly filter: Buffer };

function encode(match: Match, outcome: Outcome): Buffer {
  // A word under a mask of zero only asks for its header.
  const headers = match.protocols.map((protocol) => ({ protocol, offset: 0, mask: 0, value: 0 }));
  const words = merged([...headers, ...match.fields, ...match.flags]);
  const fields = words.flatMap(({ protocol, offset, mask, value }, index) =>
    [protocol, offset, mask, value].map((half, place) => halfAt(At.WORDS + index * WORD_SIZE + 2 * place, half)),
  );
  const fate = "action" in outcome ? [wordAt(At.ACTION, outcome.action), byteAt(At.PRIORITY, outcome.priority)] : [];
  const rule = packFields(At.WORDS + words.length * WORD_SIZE, halfAt(At.COUNT, words.length), ...fate, ...fields);
  if ("filter" in outcome) rule.set(outcome.filter, At.FILTER);
  return rule;
}

export function modelOnlyRule(admin: Commands, match: Match, outcome: () => Outcome): Step {
  return async () => {
    const data = encode(match, outcome());
    const { result, parameters } = await admin.send("MODEL_ONLY_FLOW_RULE", { data, tolerate: "any" });
    if (result === "ENOSPC") throw new FlowError("ENOSPC", { part: "rule" }, "the card has no room for another rule");
    if (result !== "OK")
      match.commsHeader?.refuse(
        `this driver can match it only on the model, and the card refuses that way (${result})`,
      );
    const removal = { parameters: [wordAt(0, parameters.readUInt32LE(0))], data };
    return async () => void (await admin.send("MODEL_ONLY_FLOW_RULE", removal));
  };
}
