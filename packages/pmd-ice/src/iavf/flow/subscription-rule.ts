// A rule by which a trusted VF takes frames that come for its PF's address. See `iavf_fsub_parse`.
import { FlowError, type FlowItemType } from "@burstline/ethdev";
import { VirtchnlAction } from "@burstline/ice-registers";
import type { Actions } from "../../flow/actions.ts";
import { fateAction } from "./filter-rule.ts";
import { packMaskedHeaders, packRule } from "./messages.ts";
import type { Pattern } from "./pattern.ts";

/** ICE_FSUB_PRI_BASE, from which the PF counts down. */
const LAST_PRIORITY = 6;
const FIELDS: Partial<Record<FlowItemType, readonly string[]>> = {
  eth: ["dst", "src", "type"],
  vlan: ["tci", "pcp", "dei", "vid"],
  ipv4: ["src", "dst", "tos", "ttl", "proto"],
  ipv6: ["src", "dst", "tc", "hop", "proto"],
  tcp: ["src", "dst"],
  udp: ["src", "dst"],
};

export function subscriptionRule(pattern: Pattern, actions: Actions, priority: number): Buffer {
  const { items, ip, isTunnelled } = pattern;
  if (priority > LAST_PRIORITY)
    throw new FlowError(
      "EINVAL",
      { part: "priority" },
      `with port_representor a rule has priority 0 to ${LAST_PRIORITY}`,
    );
  if (actions.has("mark")) actions.refuse("mark", "it does not go with port_representor: the switch marks nothing");
  // The PF puts its own address in that header.
  if (items[0].type !== "eth") pattern.refuse(items[0], "with port_representor a pattern starts with eth");
  if (ip && isTunnelled) pattern.refuse(ip, "with port_representor a rule does not look into tunnels");
  for (const [index, item] of items.entries()) {
    const known = FIELDS[item.type] ?? pattern.refuse(item, "it does not go with port_representor");
    const stray = item.fields.find((field) => !known.includes(field));
    if (stray) pattern.refuse(item, `with port_representor a rule cannot compare ${stray}`);
    if (item.type === "vlan" && index > 1) pattern.refuse(item, "with port_representor a rule has one tag");
    if (item.fields.length > 0 && !item.spec.some(Boolean))
      pattern.refuse(item, "the PF would pass over a header whose values are all zero");
  }
  // The PF passes over a drop, which is what stands for the port here.
  const queues = actions.fate.kind === "queues" ? [fateAction(actions.fate, (power) => 2 ** power)] : [];
  return packRule(packMaskedHeaders(items), [{ type: VirtchnlAction.DROP }, ...queues], priority);
}
