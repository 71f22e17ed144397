// The grammar of proto_xtr: `KIND`, or `[QUEUES:KIND,...]` where QUEUES is `N`, `N-M` or `(N,N-M,...)`.
import { BurstlineError, oneOf, quote, uint } from "@burstline/config";

/** Each kind's descriptor profile: Intel's `ICE_RXDID_COMMS_AUX_` names. */
export const EXTRACTION_PROFILES = { vlan: 17, ipv4: 18, ipv6: 19, ipv6_flow: 20, tcp: 21, ip_offset: 25 } as const;

export type ExtractionKind = keyof typeof EXTRACTION_PROFILES;

export interface ExtractionRule {
  readonly kind: ExtractionKind;
  /** First and last queues. Without them, the rule is for every queue that no other rule names. */
  readonly ranges?: readonly (readonly [number, number])[];
}

const kindName = oneOf({ values: Object.keys(EXTRACTION_PROFILES) as ExtractionKind[] });
const queueNumber = uint({ max: 2047 });

function parseRange(text: string): [number, number] {
  const ends = text.split("-");
  if (ends.length > 2) throw new BurstlineError("EINVAL", `${quote(text)} is not a queue or a range of queues`);
  const numbers = ends.map((end) => queueNumber.parse(end));
  return [Math.min(...numbers), Math.max(...numbers)];
}

export function parseExtraction(text: string): ExtractionRule[] {
  const list = text.trim();
  if (!list.startsWith("[")) return [{ kind: kindName.parse(list) }];
  const item = /\s*(?:\(([^()]*)\)\s*|([^\s():,][^():,]*)):([^():,\]]*)(?:,|(\]$))/y;
  const rules: ExtractionRule[] = [];
  item.lastIndex = 1;
  for (;;) {
    const rest = list.slice(item.lastIndex);
    const [, group, single, kind, end] = item.exec(list) ?? [];
    if (kind === undefined) {
      throw new BurstlineError("EINVAL", `at ${quote(rest)}: a list looks like [(1,2-3,8-9):tcp,10-13:vlan]`);
    }
    rules.push({ kind: kindName.parse(kind), ranges: (group ?? single).split(",").map(parseRange) });
    if (end) return rules;
  }
}

/** The last rule that names the queue, or else the last that names none. */
export function extractionFor(rules: readonly ExtractionRule[], queue: number): ExtractionKind | undefined {
  const named = rules.findLast(({ ranges }) => ranges?.some(([first, last]) => queue >= first && queue <= last));
  return (named ?? rules.findLast(({ ranges }) => !ranges))?.kind;
}
