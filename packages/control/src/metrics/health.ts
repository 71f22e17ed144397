import { openPorts } from "../statistics/census.ts";
import type { Target } from "../target.ts";

const STUCK_SECONDS = 2;

/** Returns what lists the reasons why the target cannot carry traffic. It judges lcores from one call to the next. */
export function healthCheckOf(target: Target): () => string[] {
  const lastProgress = new Map<number, { packets: number; busySeconds: number }>();
  return () => {
    const { plane } = target;
    if (plane && !plane.running) return ["forwarding is stopped"];
    const nodes = Object.values(plane?.nodes() ?? {}).filter(({ current }) => current);
    const used = new Set(nodes.map(({ port }) => port));
    const down = openPorts(target).filter(({ id, link }) => (!plane || used.has(id)) && !link.up);
    const loads = plane?.loads() ?? [];
    const stuck = loads.filter(({ lcore, busySeconds, alive }) => {
      if (!alive) return false;
      const own = nodes.filter((node) => node.lcore === lcore);
      const packets = own.reduce((sum, { counters }) => sum + counters.in + (counters.out.out ?? 0), 0);
      const last = lastProgress.get(lcore);
      if (last?.packets === packets) return own.length > 0 && busySeconds - last.busySeconds > STUCK_SECONDS;
      lastProgress.set(lcore, { packets, busySeconds });
      return false;
    });
    return [
      ...down.map(
        ({ id, removed, state }) =>
          `port ${id} ${removed ? "has been removed" : state === "started" ? "has no link" : "is stopped"}`,
      ),
      ...loads.flatMap(({ lcore, alive }) => (alive ? [] : `lcore ${lcore} has died`)),
      ...stuck.map(({ lcore }) => `lcore ${lcore} is busy, but moves no packets`),
    ];
  };
}
