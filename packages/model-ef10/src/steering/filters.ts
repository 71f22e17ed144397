import { ExactTable } from "@burstline/model-kit";
import type { Firmware } from "../firmware.ts";
import { type Headers, Tunnel } from "../headers.ts";
import { demand } from "../mcdi/refusal.ts";
import { FrameFields, keyWordsOf, ruledOutBy } from "./frame-fields.ts";
import { plainMatches, tunnelMatches } from "./matches.ts";
import type { RssContext } from "./rss.ts";

export const DROP = -1;
export const NO_MARK = -1;

const MAX_RECIPIENTS = 8192;

/** Where a filter sends a frame. */
export interface Recipient {
  /** With RSS it is the first of a run. It may be `DROP`. */
  readonly queue: number;
  readonly rss: RssContext | undefined;
  readonly flag: boolean;
  readonly mark: number;
}

interface Filter {
  readonly table: MatchTable;
  readonly key: Uint16Array;
  readonly exclusive: boolean;
  readonly recipients: Recipient[];
}

/** The filters that match one set of fields. */
class MatchTable {
  readonly match: number;
  readonly inTunnel: boolean;
  /** Its place in the firmware's list. */
  readonly rank: number;
  readonly filters = new ExactTable<Filter>();
  private readonly ruledOut: number;
  private readonly words: Uint8Array;
  private readonly key: Uint16Array;

  constructor(match: number, inTunnel: boolean, rank: number) {
    this.match = match;
    this.inTunnel = inTunnel;
    this.rank = rank;
    this.ruledOut = ruledOutBy(match, inTunnel);
    this.words = keyWordsOf(match, inTunnel);
    this.key = new Uint16Array(this.words.length);
  }

  /** It is good until the next call. */
  keyOf(fields: FrameFields): Uint16Array {
    const { key, words } = this;
    for (let index = 0; index < words.length; index++) key[index] = fields.words[words[index]];
    return key;
  }

  find(fields: FrameFields): Filter | undefined {
    const applies = (this.match & ~fields.present) === 0 && (this.ruledOut & fields.present) === 0;
    return applies ? this.filters.get(this.keyOf(fields)) : undefined;
  }
}

export class Filters {
  /** What `steer` has found. */
  readonly chosen: Recipient[] = [];
  private readonly firmware: Firmware;
  private readonly fields = new FrameFields();
  private readonly handles = new Map<number, { filter: Filter; recipient: Recipient }>();
  private lastHandle = 0;
  /** Those that have filters, by rank. */
  private tables: MatchTable[] = [];
  private wanted = 0;

  constructor(firmware: Firmware) {
    this.firmware = firmware;
  }

  /**
   * Returns how many of `chosen` are to get the frame. They are those of the first filter that matches, but a multicast
   * frame, when filters are `chained`, goes on until it meets an exclusive one.
   */
  steer(headers: Headers, chained: boolean): number {
    const { tables, fields, chosen } = this;
    const inTunnel = headers.tunnel !== Tunnel.NONE;
    let count = 0;
    fields.read(headers, this.wanted);
    for (let index = 0; index < tables.length; index++) {
      const filter = tables[index].inTunnel === inTunnel ? tables[index].find(fields) : undefined;
      if (filter === undefined) continue;
      const { recipients } = filter;
      for (let each = 0; each < recipients.length; each++)
        if (recipients[each].queue !== DROP) chosen[count++] = recipients[each];
      if (filter.exclusive || !chained || !headers.innermost.isMulticast) break;
    }
    return count;
  }

  /** Returns the handle. */
  add(match: number, values: FrameFields, exclusive: boolean, recipient: Recipient): number {
    const table = this.tables.find((each) => each.match === match) ?? this.newTable(match);
    const key = table.keyOf(values).slice();
    const known = table.filters.get(key);
    demand(
      !known || !(exclusive || known.exclusive),
      "EEXIST",
      "another filter matches the same, and one is exclusive",
    );
    const filter = known ?? { table, key, exclusive, recipients: [] };
    demandNew(recipient, filter.recipients);
    demand(this.handles.size < MAX_RECIPIENTS, "ENOSPC", `the table is full with ${MAX_RECIPIENTS} filters`);
    filter.recipients.push(recipient);
    table.filters.set(key, filter);
    this.setTables([...new Set([...this.tables, table])]);
    this.handles.set(++this.lastHandle, { filter, recipient });
    return this.lastHandle;
  }

  remove(handle: number, exclusive: boolean): void {
    const { filter, recipient } = this.demand(handle);
    demand(filter.exclusive === exclusive, "EINVAL", "REMOVE goes with INSERT, and UNSUBSCRIBE with SUBSCRIBE");
    this.handles.delete(handle);
    filter.recipients.splice(filter.recipients.indexOf(recipient), 1);
    if (filter.recipients.length === 0) filter.table.filters.delete(filter.key);
    this.setTables(this.tables);
  }

  /** Returns a new handle, as the firmware may. */
  replace(handle: number, recipient: Recipient): number {
    const { filter, recipient: old } = this.demand(handle);
    demandNew(
      recipient,
      filter.recipients.filter((each) => each !== old),
    );
    filter.recipients[filter.recipients.indexOf(old)] = recipient;
    this.handles.delete(handle);
    this.handles.set(++this.lastHandle, { filter, recipient });
    return this.lastHandle;
  }

  uses(rss: RssContext): boolean {
    return [...this.handles.values()].some(({ recipient }) => recipient.rss === rss);
  }

  clear(): void {
    this.handles.clear();
    this.setTables([]);
  }

  private demand(handle: number): { filter: Filter; recipient: Recipient } {
    const entry = this.handles.get(handle);
    demand(entry, "ENOENT", `there is no filter ${handle}`);
    return entry;
  }

  private newTable(match: number): MatchTable {
    const plain = plainMatches(this.firmware).indexOf(match);
    const tunnelled = tunnelMatches(this.firmware).indexOf(match);
    demand(
      plain >= 0 || tunnelled >= 0,
      "ENOTSUP",
      `this firmware cannot match the fields 0x${(match >>> 0).toString(16)}`,
    );
    return new MatchTable(match, plain < 0, Math.max(plain, tunnelled));
  }

  private setTables(tables: MatchTable[]): void {
    this.tables = tables.filter(({ filters }) => filters.size > 0).sort((one, other) => one.rank - other.rank);
    this.wanted = this.tables.reduce((fields, { match }) => fields | match, 0);
  }
}

function demandNew({ queue, rss }: Recipient, others: readonly Recipient[]): void {
  demand(
    !others.some((other) => other.queue === queue && other.rss === rss),
    "EEXIST",
    "it has that recipient already",
  );
}
