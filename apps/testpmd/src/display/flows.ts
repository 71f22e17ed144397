import type { Flow, FlowCount, FlowRss } from "@burstline/ethdev";
import { RSS_WORDS } from "@burstline/ethdev/internal";
import { lines } from "./format.ts";

const names = (parts: readonly { type: string }[]): string[] => parts.map(({ type }) => type.toUpperCase());

export function showFlows(flows: readonly Flow[]): string {
  const rows = flows.map(({ id, rule: { priority = 0, pattern, actions } }) =>
    [id, 0, priority, "i--", [...names(pattern), "=>", ...names(actions)].join(" ")].join("\t"),
  );
  return rows.length === 0 ? "" : lines("ID\tGroup\tPrio\tAttr\tRule", rows);
}

export const showCount = ({ hits, bytes }: FlowCount): string =>
  lines(
    "COUNT:",
    " hits_set: 1",
    ` bytes_set: ${Number(bytes !== undefined)}`,
    ` hits: ${hits}`,
    ` bytes: ${bytes ?? 0}`,
  );

export function showRss({ queues = [], func = "default", types = [] }: FlowRss): string {
  const whole = Object.entries(RSS_WORDS)
    .filter(([, members]) => members.length > 0 && members.every((type) => types.includes(type)))
    .map(([word]) => word);
  return lines(
    "RSS:",
    ` queues: ${queues.join(" ") || "none"}`,
    ` function: ${func}`,
    " types:",
    `  ${whole.join("  ") || "none"}`,
  );
}
