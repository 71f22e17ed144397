import { arena, type Mbuf, mbuf, RxFlag } from "@burstline/core";
import { RSS_TYPES } from "../../config/offloads.ts";
import type { PortSettings } from "../../config/settings.ts";
import { RssHasher, RssKind } from "../rss.ts";
import { FieldHasher, foundAt } from "./field-hasher.ts";
import { planForTypes } from "./hash-fields.ts";
import { Does, Field, Has, Layer, Row, TABLE_SHIFT } from "./layout.ts";
import type { TablePlan } from "./table.ts";

const { i32 } = arena;

const IP = Has.Ipv4 | Has.Ipv6;

export type PortHashing = Pick<PortSettings, "rssTypes" | "rssKey">;

const narrowsEnds = (type: string): boolean => /^l[34]-(src|dst)/.test(type);
/** The quicker hasher knows it. */
const isUsual = (type: string): boolean => narrowsEnds(type) || RSS_TYPES.includes(type as never);

function kindOf(has: number): RssKind {
  if (has & Has.Fragment) return RssKind.Fragment;
  if (has & Has.Tcp) return RssKind.Tcp;
  if (has & Has.Udp) return RssKind.Udp;
  return has & Has.Sctp ? RssKind.Sctp : RssKind.Other;
}

function setHash(row: number, hash: number): void {
  const m = i32[row + Row.Mbuf] as Mbuf;
  mbuf.setRssHash(m, hash);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | RxFlag.RSS_HASH);
  i32[row + Row.Hash] = hash;
}

/** The hashing half of the rss action. */
export class RuleHashers {
  /** By the id of their table. */
  private readonly all: { hasher: RssHasher | undefined; other: FieldHasher | undefined; depth: number }[] = [];

  constructor(tables: readonly Pick<TablePlan, "id" | "hashing">[], { rssKey, rssTypes }: PortHashing) {
    for (const { id, hashing } of tables) {
      if (!hashing) continue;
      const { types = [], func, depth, plan } = hashing;
      const key = Uint8Array.from(hashing.key ?? rssKey);
      const onlyNarrow = types.every((type) => narrowsEnds(type) || type.startsWith("l3-pre"));
      const named = onlyNarrow ? [...rssTypes, ...types] : types;
      const hasher = !plan && named.every(isUsual) ? new RssHasher(key, named, func) : undefined;
      const other = hasher ? undefined : new FieldHasher(key, plan ?? planForTypes(named), func);
      this.all[id] = { hasher, other, depth };
    }
  }

  /** Hashes each packet as the best of its rules that has an rss action says. */
  hashRows(rows: number, count: number): void {
    for (let index = 0, row = rows >> 2; index < count; index++, row += Row.Size) {
      const record = i32[row + Row.Hasher] || i32[row + Row.Fate];
      const does = record === 0 ? 0 : i32[(record >> 2) + Field.Does];
      if (does & Does.Hash) this.hash(row, does >> TABLE_SHIFT);
    }
  }

  hash(row: number, table: number): void {
    const { hasher, other, depth: wanted } = this.all[table];
    let depth = wanted;
    while (depth > 0 && (foundAt(row, depth) & IP) === 0) depth--;
    if (hasher === undefined) {
      if (other?.hash(row, depth)) setHash(row, other.value);
      return;
    }
    const has = depth === 0 ? i32[row + Row.Has] : foundAt(row, depth);
    const layer = row + Row.Outer + depth * Layer.Size;
    if ((has & IP) === 0) return;
    if (hasher.hash(kindOf(has), (has & Has.Ipv4) !== 0, i32[layer + Layer.Network], i32[layer + Layer.Transport]))
      setHash(row, hasher.value);
  }
}
