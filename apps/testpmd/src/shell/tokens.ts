import { readdirSync } from "node:fs";
import { BurstlineError, mac, oneOf, quote, uint } from "@burstline/config";
import type { Direction, Port } from "@burstline/ethdev";
import type { Testpmd } from "../testpmd.ts";
import { type Token, value } from "./grammar.ts";

const id = uint({ max: 65535 });
const portIds = ({ runtime }: Testpmd): string[] => runtime.ports.map((each) => String(each.id));

export const port: Token<Port> = {
  label: "port_id",
  read(word) {
    const wanted = id.parse(word);
    return ({ runtime }) => runtime.port(wanted);
  },
  complete: portIds,
};

export const ports: Token<Port[]> = {
  label: "port_id|all",
  read(word) {
    if (word.toLowerCase() === "all") return (testpmd) => testpmd.runtime.ports;
    if (/^\p{L}/u.test(word)) throw new BurstlineError("EINVAL", `${quote(word)} is neither a port's number nor "all"`);
    const one = port.read(word);
    return (testpmd) => [one(testpmd)];
  },
  complete: (testpmd) => ["all", ...portIds(testpmd)],
};

/** One of some words, each standing for a value. */
export function choice<const T>(
  meanings: Readonly<Record<string, T>>,
  label = Object.keys(meanings).join("|"),
): Token<T> {
  const words = Object.keys(meanings);
  const type = oneOf({ values: words });
  return { ...value(label, { ...type, parse: (word) => meanings[type.parse(word)] }), complete: () => words };
}

export const onOff = choice({ on: true, off: false });
export const queueKind = choice<Direction>({ rxq: "rx", txq: "tx" });
export const queueId = value("queue_id", id);
export const macAddress = value("XX:XX:XX:XX:XX:XX", mac());

export function restOfLine(label: string, complete?: Token<string>["complete"]): Token<string> {
  return {
    label,
    greedy: true,
    read: (text) => () => text.replace(/^(["'])(.*)\1$/, "$2"),
    complete: (testpmd, partial, before) => (before.own ? [] : (complete?.(testpmd, partial, before) ?? [])),
  };
}

export function fileNames(partial: string): string[] {
  const folder = partial.slice(0, partial.lastIndexOf("/") + 1);
  try {
    return readdirSync(folder || ".", { withFileTypes: true }).map(
      (entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""),
    );
  } catch {
    return [];
  }
}
