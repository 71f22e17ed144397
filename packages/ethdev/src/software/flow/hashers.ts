import { arena, type Mbuf, mbuf, RxFlag } from "@burstline/core";
import type { PortSettings } from "../../config/settings.ts";
import { RssHasher, RssKind } from "../rss.ts";
import { Does, Field, Has, INNER_SHIFT, Layer, Row, TABLE_SHIFT } from "./layout.ts";
import type { TablePlan } from "./table.ts";

const { i32 } = arena;

const IP = Has.Ipv4 | Has.Ipv6;

export type PortHashing = Pick<PortSettings, "rssTypes" | "rssKey">;

function kindOf(has: number): RssKind {
  if (has & Has.Fragment) return RssKind.Fragment;
  if (has & Has.Tcp) return RssKind.Tcp;
  if (has & Has.Udp) return RssKind.Udp;
  return has & Has.Sctp ? RssKind.Sctp : RssKind.Other;
}

/** The hashing half of the rss action. */
export class RuleHashers {
  /** By the id of their table. */
  private readonly all: { hasher: RssHasher; inner: boolean }[] = [];

  constructor(tables: readonly TablePlan[], { rssKey, rssTypes }: PortHashing) {
    for (const { id, hashing } of tables) {
      if (!hashing) continue;
      const { key = rssKey, types = [], func, inner } = hashing;
      const named = types.every((type) => type.endsWith("-only")) ? [...rssTypes, ...types] : types;
      this.all[id] = { hasher: new RssHasher(Uint8Array.from(key), named, func), inner };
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

  private hash(row: number, table: number): void {
    const { hasher, inner } = this.all[table];
    const found = i32[row + Row.Has];
    const entered = inner && (found & (IP << INNER_SHIFT)) !== 0;
    const has = entered ? found >> INNER_SHIFT : found;
    const layer = row + (entered ? Row.Inner : Row.Outer);
    if ((has & IP) === 0) return;
    if (!hasher.hash(kindOf(has), (has & Has.Ipv4) !== 0, i32[layer + Layer.Network], i32[layer + Layer.Transport]))
      return;
    const m = i32[row + Row.Mbuf] as Mbuf;
    mbuf.setRssHash(m, hasher.value);
    mbuf.setRxFlags(m, mbuf.rxFlags(m) | RxFlag.RSS_HASH);
    i32[row + Row.Hash] = hasher.value;
  }
}
