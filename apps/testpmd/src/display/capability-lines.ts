// The two forms in which DPDK shows its traffic managers and its meters.

export const capabilityLines = (values: Readonly<Record<string, number | string>>): string[] =>
  Object.entries(values).map(([name, value]) => `cap.${name} ${value}`);

/** In the order of the labels. A counter that is not kept has no line. */
export function counterLines<Name extends string>(
  counters: Partial<Record<Name, number>>,
  labels: Readonly<Record<Name, string>>,
): string {
  const kept = (Object.keys(labels) as Name[]).filter((name) => counters[name] !== undefined);
  if (kept.length === 0) return "\tNo counters: its stats_mask names none that it can keep";
  return kept.map((name) => `\t${labels[name]}: ${counters[name]}`).join("\n");
}
