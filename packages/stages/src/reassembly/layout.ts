// A fragment table is a header, the heads of its hash chains, and blocks of one size. A block is a datagram or a page.
import { arena } from "@burstline/core";

const { i32 } = arena;

export const get = (address: number, field: number): number => i32[(address + field) >> 2];

export function set(address: number, field: number, value: number): void {
  i32[(address + field) >> 2] = value;
}

export function add(address: number, field: number, amount: number): void {
  i32[(address + field) >> 2] += amount;
}

/** Offsets in a datagram count in units of this many bytes. */
export const UNIT = 8;
export const MAX_LENGTH = 65_535;
/** Senders are told apart by a hash of their address, into this many. */
export const SENDERS = 256;

/** A place in a circular list. The list's head is one too, so its `Next` is the oldest member. */
export enum Link {
  Next = 0,
  Previous = 4,
}

export enum Sender {
  /** The head of the list of its datagrams. */
  Datagrams = 0,
  Blocks = 8,
  /** Counts the datagrams that it has begun. */
  Serial = 12,
  Length = 16,
}

export enum Table {
  Lock = 0,
  Seed = 4,
  /** In ticks. */
  Timeout = 8,
  ChainCount = 12,
  BlockCount = 16,
  FreeCount = 20,
  FreeList = 24,
  /** The first block that has never been used, and so has cost no memory. */
  Untouched = 28,
  /** The sender that had the most blocks when it last took one. */
  Heaviest = 32,
  /** The head of the list of all datagrams. */
  Datagrams = 36,
  Senders = 64,
}

export const CHAINS = Table.Senders + SENDERS * Sender.Length;

/** What the fragments of a datagram have in common. */
export enum Key {
  /** That of the stream, whose copies of the stage watch the datagram's time. */
  Port = 0,
  Vlans = 4,
  /** The IP version, with IPv4's protocol. */
  Kind = 8,
  Identification = 12,
  Source = 16,
  Destination = 32,
  Length = 48,
}

/** It begins with the fields of the first fragment's mbuf, each at its usual offset. */
export enum Datagram {
  Key = 128,
  NextInChain = 176,
  Chain = 180,
  ByAge = 184,
  BySender = 192,
  Sender = 200,
  Serial = 204,
  Deadline = 208,
  Blocks = 212,
  Fragments = 216,
  /** These count the bytes after the headers. The total is 0 until the last fragment has come. */
  Received = 220,
  Furthest = 224,
  Total = 228,
  /** A bit for each ECN codepoint that a fragment had. */
  Codepoints = 232,
  /** These describe the first fragment, and are 0 until it has come. */
  FirstSize = 236,
  LinkLength = 240,
  HeadersLength = 244,
  /** The address of each page, or 0. */
  Pages = 256,
  Headers = 512,
}

/** 1 kB of a datagram's bytes, and then a byte for each unit of them that has come. */
export enum Page {
  Bits = 10,
  Size = 1 << Bits,
  Marks = Size,
}

export const BLOCK_SIZE = Page.Marks + Page.Size / UNIT;
export const MAX_HEADERS = BLOCK_SIZE - Datagram.Headers;
