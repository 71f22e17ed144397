import { BurstlineError, custom, uint } from "@burstline/config";
import { type Port, RSS_TYPES, type RssType } from "@burstline/ethdev";
import { RSS_GROUPS } from "@burstline/ethdev/internal";
import { lines } from "../display/format.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, port } from "../shell/tokens.ts";
import { setOnEach } from "./port-config.ts";

const [config, display] = [section("ports"), section("display")];

const GROUP = 64;

const eachType = Object.fromEntries(RSS_TYPES.map((type) => [type, [type]]));
const types = choice<readonly RssType[]>({ ...RSS_GROUPS, ...eachType }, `${Object.keys(RSS_GROUPS).join("|")}|type`);

const key = custom({
  expects: "pairs of hexadecimal digits",
  parse: (digits) => (/^([\da-f]{2})+$/i.test(digits) ? new Uint8Array(Buffer.from(digits, "hex")) : undefined),
});
const entries = custom({
  expects: "pairs such as (0,1),(1,3)",
  parse: (text) =>
    /^(\(\d+,\d+\),?)+$/.test(text)
      ? [...text.matchAll(/(\d+),(\d+)/g)].map((pair) => pair.slice(1).map(Number))
      : undefined,
});
const masks = custom({
  expects: "masks of 64 bits such as (0xff,0x1)",
  parse: (text) =>
    /^\((0x[\da-f]{1,16},?|\d{1,19},?)+\)$/i.test(text)
      ? text.slice(1, -1).split(",").filter(Boolean).map(BigInt)
      : undefined,
});

function tableOf({ id, settings: { rssTable } }: Port, index: number): readonly number[] {
  if (rssTable.length === 0) throw new BurstlineError("ENOTSUP", `Port ${id} has no redirection table`);
  if (index >= rssTable.length)
    throw new BurstlineError("EINVAL", `The redirection table of port ${id} has only ${rssTable.length} entries`);
  return rssTable;
}

function showHash({ types: enabled, key: secret }: { types: readonly RssType[]; key?: string }): string {
  return enabled.length === 0
    ? "RSS disabled"
    : lines("RSS functions:", `  ${enabled.join("  ")}`, secret !== undefined && ["RSS key:", secret]);
}

export const rssCommands: Command[] = [
  config(["port config all rss", types], "Choose what RSS hashes", ({ runtime }, wanted) =>
    setOnEach(runtime.ports, ({ capabilities }) => ({
      rssTypes: wanted.filter((type) => capabilities.rssTypes.includes(type)),
    })),
  ),
  config(
    ["port config", port, "rss-hash-key", choice(eachType, "type"), value("key", key)],
    "Set the RSS key, and hash this type too",
    (_, one, [type], rssKey) => one.set({ rssKey, rssTypes: [...new Set([...one.settings.rssTypes, type])] }),
  ),
  config(
    ["port config", port, "rss reta", value("(hash,queue)[,...]", entries)],
    "Set entries of the redirection table",
    (_, one, pairs) => {
      const rssTable = [...tableOf(one, Math.max(...pairs.map(([index]) => index)))];
      for (const [index, queue] of pairs) rssTable[index] = queue;
      return one.set({ rssTable });
    },
  ),
  display(
    ["show port", port, "rss-hash"],
    "What RSS hashes",
    (_, { settings }) => ({ types: settings.rssTypes }),
    showHash,
  ),
  display(
    ["show port", port, "rss-hash key"],
    "What RSS hashes, and its key",
    (_, { settings }) => ({
      types: settings.rssTypes,
      key: Buffer.from(settings.rssKey).toString("hex").toUpperCase(),
    }),
    showHash,
  ),
  display(
    ["show port", port, "rss-hash algorithm"],
    "The hash function of packets for which no flow rule chooses another",
    (_, { settings }) => ({ algorithm: settings.rssTypes.length > 0 ? "toeplitz" : null }),
    ({ algorithm }) => (algorithm ? `RSS algorithm:\n  ${algorithm}` : "RSS disabled"),
  ),
  display(
    ["show port", port, "rss reta", value("size", uint({ min: 1, max: 65535 })), value("(mask[,mask]*)", masks)],
    "The entries of the redirection table that the masks select, 64 for each",
    (_, one, size, selected) =>
      [
        ...tableOf(one, size - 1)
          .slice(0, size)
          .entries(),
      ].filter(([index]) => ((selected[Math.floor(index / GROUP)] ?? 0n) >> BigInt(index % GROUP)) & 1n),
    (rows) => lines(rows.map(([index, queue]) => `RSS RETA configuration: hash index=${index}, queue=${queue}`)),
  ),
];
