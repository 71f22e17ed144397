import { printableLines } from "@burstline/config/internal";
import { loadLazily } from "@burstline/core/kit";
import { takeCensus } from "../statistics/census.ts";
import type { Target } from "../target.ts";
import { FAMILIES, PREFIX } from "./families.ts";

export interface Exposition {
  readonly contentType: string;
  render(): Promise<string>;
}

export async function expositionOf(target: Target): Promise<Exposition> {
  const { Registry } = await loadLazily("prom-client", () => import("prom-client"));
  return {
    contentType: Registry.PROMETHEUS_CONTENT_TYPE,
    // The totals are in the arena, so each page has a registry of its own, and no series outlives what it describes.
    render() {
      const census = takeCensus(target);
      const registry = new Registry();
      for (const { name: shortName, help, labels, samples } of FAMILIES) {
        const values = samples(census, target).map(([value, ...rest]) => ({
          value,
          labels: Object.fromEntries(labels.map((label, index) => [label, printableLines(String(rest[index]))])),
        }));
        const metric = {
          name: PREFIX + shortName,
          help,
          type: shortName.endsWith("_total") ? "counter" : "gauge",
          values,
        };
        // Not a Counter or a Gauge: they key series by their labels joined with commas, which users' names may hold.
        if (values.length > 0) registry.registerMetric({ ...metric, get: async () => metric } as never);
      }
      return registry.metrics();
    },
  };
}
