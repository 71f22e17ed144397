import { type Assignment, type SysctlTree, type SysctlValue, within } from "@burstline/config";
import { describeNoEffect, formatSysctl } from "@burstline/config/internal";
import { saveFile } from "@burstline/core/internal";
import type { Output } from "../output.ts";
import type { SysctlRequest } from "./command-line.ts";

export interface SysctlRow {
  readonly name: string;
  readonly value?: SysctlValue;
  /** What it was, if it has been set. */
  readonly before?: SysctlValue;
  readonly description?: string;
}

async function rowsOf(tree: SysctlTree, item: string | Assignment, flags: string): Promise<SysctlRow[]> {
  if (flags.includes("d")) {
    return tree.names(typeof item === "string" ? item : item.name, "all").map((name) => {
      const { help, details } = tree.describe(name);
      return { name, description: [help, ...details].join("\n\t") };
    });
  }
  if (typeof item !== "string") {
    const write = () => tree.write(item.name, item.value);
    const { before, after, product } = await (item.place ? within(item.place, write) : write());
    return [product ? { name: item.name, value: product } : { name: item.name, before, value: after }];
  }
  if (flags.includes("N")) return tree.names(item, "all").map((name) => ({ name }));
  const rows: SysctlRow[] = [];
  for (const name of tree.names(item)) rows.push({ name, value: await tree.read(name) });
  return rows;
}

function lineOf({ name, value, before, description }: SysctlRow, flags: string): string {
  if (flags.includes("N")) return name;
  const hint = value instanceof Uint8Array ? ", which sysctl -b ... > FILE would save" : "";
  const change = [before, value].flatMap((each) => (each === undefined ? [] : formatSysctl(each))).join(" -> ");
  return `${flags.includes("n") ? "" : `${name}${flags.includes("e") ? "=" : ": "}`}${description ?? change + hint}`;
}

const bytesOf = ({ value = "", description }: SysctlRow): Uint8Array =>
  value instanceof Uint8Array ? value : Buffer.from(description ?? formatSysctl(value));

/** It stops at the first refusal, having printed what came before. */
export async function runSysctl(
  tree: SysctlTree,
  request: SysctlRequest,
  output: Output,
  ending: AbortSignal,
): Promise<SysctlRow[]> {
  const { flags, items, file } = request;
  const all: SysctlRow[] = [];
  const raw = flags.includes("b");
  const foreign = ({ name, place }: Assignment): boolean => place !== undefined && !tree.environment.isOurs(name);
  warnOfNoEffect(items.filter((item) => typeof item !== "string").filter(foreign), output);
  for (const item of items.filter((each) => typeof each === "string" || !foreign(each))) {
    const rows = await rowsOf(tree, item, flags);
    all.push(...rows);
    if (file !== undefined || rows.length === 0) continue;
    if (raw) output.write(Buffer.concat(rows.map(bytesOf)));
    else output.print(rows.map((row) => lineOf(row, flags)).join("\n"));
  }
  const saved = (row: SysctlRow): Uint8Array => (raw ? bytesOf(row) : Buffer.from(`${lineOf(row, flags)}\n`));
  if (file !== undefined) await saveFile(file, async () => Buffer.concat(all.map(saved)), ending);
  return all;
}

export function warnOfNoEffect(assignments: readonly Assignment[], output: Output): void {
  if (assignments.length > 0) output.warn(`testpmd: ${describeNoEffect(assignments)}`);
}
