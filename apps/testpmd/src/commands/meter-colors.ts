// The words of the commands that say where a meter's input colour comes from.
import { BurstlineError, oneOf, quote, within } from "@burstline/config";
import type { Color } from "@burstline/core";
import type { ColorProtocol, Meter, MeterOptions } from "@burstline/ethdev";
import { COLOR_PROTOCOLS } from "@burstline/ethdev/internal";
import type { Token } from "../shell/grammar.ts";
import { parsedBy, parseUnsigned } from "./c-numbers.ts";

const LETTERS = ["g", "y", "r"];
const { outer_ip: DSCP_ENTRIES, outer_vlan: VLAN_ENTRIES } = COLOR_PROTOCOLS;

const SIBLINGS: Record<ColorProtocol, ColorProtocol> = {
  outer_vlan: "inner_vlan",
  inner_vlan: "outer_vlan",
  outer_ip: "inner_ip",
  inner_ip: "outer_ip",
};

type Input = Pick<MeterOptions, "defaultColor" | "usePreviousColor" | "inputColors">;

function parseColor(word: string): Color {
  const color = LETTERS.indexOf(word.toLowerCase());
  if (color < 0) throw new BurstlineError("EINVAL", `${quote(word)} is not a colour: give g, y or r`);
  return color as Color;
}

function parseTable(words: readonly string[], size: number, kind: string): Color[] {
  const table = words.map(parseColor);
  if (table.length === size) return table;
  throw new BurstlineError("EINVAL", `a ${kind} table has ${size} colours, not ${table.length}`);
}

/** DPDK had no default colour before 22.07, and its manual still has examples without one. */
function parseInput(text: string): Input {
  const words = text.split(/\s+/);
  const defaultColor = /^\d/.test(words[0]) ? undefined : parseColor(words.shift() as string);
  const [previous, ...entries] = words;
  if (previous === undefined) throw new BurstlineError("EINVAL", "use_pre_meter_color, 0 or 1, must follow the colour");
  const usePreviousColor = within("use_pre_meter_color", () => parseUnsigned(previous)) !== 0;
  const [dscp, vlan] = [entries.slice(0, DSCP_ENTRIES), entries.slice(DSCP_ENTRIES)];
  const inputColors = {
    ...(dscp.length > 0 && { outer_ip: { table: parseTable(dscp, DSCP_ENTRIES, "DSCP") } }),
    ...(vlan.length > 0 && { outer_vlan: { table: parseTable(vlan, VLAN_ENTRIES, "VLAN") } }),
  };
  return { defaultColor, usePreviousColor, inputColors };
}

export const input: Token<Input> = {
  ...parsedBy("input colours", parseInput),
  label: "default_input_color use_pre_meter_color [64 DSCP colours [16 VLAN colours]]",
  greedy: true,
  complete: (_testpmd, _partial, { own }) => (own ? [] : LETTERS),
};

/** A protocol, which DPDK did not take before 22.11, and a table for it or none. */
export function tableFor(
  kind: "DSCP" | "VLAN",
  outer: ColorProtocol,
): Token<{ protocol: ColorProtocol; table: Color[] | undefined }> {
  const protocols = [outer, SIBLINGS[outer]];
  const size = COLOR_PROTOCOLS[outer];
  const parse = (text: string) => {
    const words = text.split(/\s+/);
    const protocol = words[0].length === 1 ? outer : oneOf({ values: protocols }).parse(words.shift() as string);
    return { protocol, table: words.length === 0 ? undefined : parseTable(words, size, kind) };
  };
  return {
    ...parsedBy(`${kind} table`, parse),
    label: `${protocols.join(" or ")} [${size} colours: g, y or r]`,
    greedy: true,
    complete: (_testpmd, _partial, { own }) => (own ? LETTERS : protocols),
  };
}

/** In DPDK the table that a meter is created with serves both the outer header and the inner one. */
export function withPriority({ inputColors }: Meter, protocol: ColorProtocol, priority: number): Input {
  const { table } = inputColors[protocol] ?? inputColors[SIBLINGS[protocol]] ?? {};
  return { inputColors: { ...inputColors, [protocol]: { table, priority } } };
}
