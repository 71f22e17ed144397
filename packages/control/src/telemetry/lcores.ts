// The answers of /eal/lcore/..., as DPDK has given them since 23.03.
import type { CycleStats } from "@burstline/runtime";
import type { Target } from "../target.ts";

type Usage = CycleStats["lcores"][number];

/** As in testpmd, there is none unless cycles are being recorded. */
const usageOf = ({ forwarding }: Target): Usage[] =>
  (forwarding?.stats()?.cycles?.lcores ?? []).toSorted((one, other) => one.lcore - other.lcore);

const ratioOf = ({ busy, total }: Usage): string => `${(total === 0 ? 0 : (100 * busy) / total).toFixed(2)}%`;

export function lcoreIds({ lcores, plane }: Target): number[] {
  const ids = lcores ? [lcores.main, ...lcores.workers] : (plane?.loads().map(({ lcore }) => lcore) ?? []);
  return ids.sort((one, other) => one - other);
}

export function lcoreInfo(target: Target, parameter: string): object | undefined {
  const id = Number(/^\s*\+?\d+$/.exec(parameter)?.[0]);
  if (!lcoreIds(target).includes(id)) return undefined;
  const usage = usageOf(target).find(({ lcore }) => lcore === id);
  return {
    lcore_id: id,
    socket: 0,
    role: "RTE",
    cpuset: target.lcores?.cpusOf(id) ?? [],
    ...(usage && { total_cycles: usage.total, busy_cycles: usage.busy, usage_ratio: ratioOf(usage) }),
  };
}

export function lcoreUsage(target: Target): object {
  const all = usageOf(target);
  return {
    lcore_ids: all.map(({ lcore }) => lcore),
    total_cycles: all.map(({ total }) => total),
    busy_cycles: all.map(({ busy }) => busy),
    usage_ratio: all.map(ratioOf),
  };
}
