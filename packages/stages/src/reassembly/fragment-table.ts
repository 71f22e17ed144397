import { randomInt } from "node:crypto";
import { arena } from "@burstline/core";
import { between, checked, integer } from "../options.ts";
import { TICKS_PER_SECOND } from "../ticks.ts";
import { BLOCK_SIZE, CHAINS, Link, SENDERS, Sender, set, Table } from "./layout.ts";

const { u8 } = arena;

/** Room for three of the longest datagrams. */
const MIN_BYTES = 256 << 10;
const MAX_BYTES = 256 << 20;
const MAX_TIMEOUT = 255;

interface FragmentTableOptions {
  /** The most memory that waiting fragments may take. The default is 4 MiB. */
  readonly bytes?: number;
  /** How many seconds a datagram has, from when the first of its fragments comes. The default is 30. */
  readonly timeout?: number;
}

function makeEmptyList(head: number): void {
  set(head, Link.Next, head);
  set(head, Link.Previous, head);
}

function layOut(bytes: number, ticks: number): number {
  const blocks = Math.floor(bytes / BLOCK_SIZE);
  const headerLength = CHAINS + 4 * blocks;
  const table = arena.allocate(headerLength + blocks * BLOCK_SIZE, { purpose: "fragments", uninitialized: true });
  u8.fill(0, table, table + headerLength);
  // The seed is secret, so that a sender cannot choose whose chain or whose share it gets.
  set(table, Table.Seed, randomInt(2 ** 32));
  set(table, Table.Timeout, ticks);
  for (const field of [Table.ChainCount, Table.BlockCount, Table.FreeCount]) set(table, field, blocks);
  set(table, Table.Untouched, table + headerLength);
  set(table, Table.Heaviest, table + Table.Senders);
  makeEmptyList(table + Table.Datagrams);
  for (let index = 0; index < SENDERS; index++)
    makeEmptyList(table + Table.Senders + index * Sender.Length + Sender.Datagrams);
  return table;
}

/** Where the fragments of one `reassemble` node wait, for all streams and lcores. Have the pipeline `keep` it. */
export class FragmentTable {
  readonly address: number;

  private constructor(address: number) {
    this.address = address;
  }

  static create(options: FragmentTableOptions = {}): FragmentTable {
    return checked("FragmentTable.create", options, ["bytes", "timeout"], () => {
      const { bytes = 4 << 20, timeout = 30 } = options;
      const ticks = Math.ceil(TICKS_PER_SECOND * between("timeout", timeout, 1 / TICKS_PER_SECOND, MAX_TIMEOUT));
      return new FragmentTable(layOut(integer("bytes", bytes, MIN_BYTES, MAX_BYTES), ticks));
    });
  }

  destroy(): void {
    arena.free(this.address);
  }
}
