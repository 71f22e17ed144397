// Prints what a pipeline's command has returned, whose shape is its author's.

import { inspect } from "node:util";
import { ownValue, printable, printableLines } from "@burstline/config/internal";

type Row = Record<string, unknown>;

const isRow = (value: unknown): value is Row => Object.prototype.toString.call(value) === "[object Object]";

function cell(value: unknown): string {
  if (value === undefined || value === null) return "-";
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (typeof value !== "object") return printable(String(value));
  return printable(inspect(value, { breakLength: Number.POSITIVE_INFINITY, compact: true, maxArrayLength: null }));
}

function columns(rows: readonly string[][]): string {
  const widths = rows[0].map((_, at) => rows.reduce((widest, row) => Math.max(widest, row[at].length), 0));
  return rows
    .map((row) =>
      row
        .map((text, at) => text.padEnd(widths[at]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function table(rows: readonly Row[]): string {
  const keys = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  return columns([keys.map(printable), ...rows.map((row) => keys.map((key) => cell(ownValue(row, key))))]);
}

export function showData(data: unknown): string {
  if (data === undefined || data === null) return "";
  if (typeof data === "string") return printableLines(data);
  const items = data instanceof Set ? [...data] : data;
  if (Array.isArray(items))
    return items.length === 0 ? "(none)" : items.every(isRow) ? table(items) : items.map(cell).join("\n");
  if (!(data instanceof Map || isRow(data))) return cell(data);
  const pairs = data instanceof Map ? [...data] : Object.entries(data);
  return pairs.length === 0 ? "(none)" : columns(pairs.map(([key, value]) => [`${cell(key)}:`, cell(value)]));
}
