const NEWLINE = 10;

/** Beyond this many waiting bytes, what comes unasked is dropped: logs, periodic statistics, and all that an lcore prints. */
export const BACKLOG_LIMIT = 2 << 20;
/** A reader that has taken nothing for this long is not waited for. */
export const STALL_MS = 500;

enum Word {
  Bytes,
  Messages,
  LastTaken,
  DroppedLines,
  Count,
}

export type Text = string | Uint8Array;

function countLines(text: Text): number {
  const next = (from: number): number =>
    typeof text === "string" ? text.indexOf("\n", from) : text.indexOf(NEWLINE, from);
  let lines = 0;
  for (let at = next(0); at >= 0; at = next(at + 1)) lines++;
  return Math.max(lines, 1);
}

/** How far the reader of one output is behind, as all threads see it. */
export class Backlog {
  readonly words: BigInt64Array;

  constructor(words: BigInt64Array = new BigInt64Array(new SharedArrayBuffer(8 * Word.Count))) {
    this.words = words;
  }

  get bytes(): number {
    return Number(Atomics.load(this.words, Word.Bytes));
  }

  /** Those from lcores that the writing thread has not yet seen. */
  get messages(): number {
    return Number(Atomics.load(this.words, Word.Messages));
  }

  /** For how many milliseconds the reader has taken nothing of what waits. */
  get stillFor(): number {
    return this.bytes > 0 ? Number(process.hrtime.bigint() - Atomics.load(this.words, Word.LastTaken)) / 1e6 : 0;
  }

  get stalled(): boolean {
    return this.stillFor > STALL_MS;
  }

  /** Dropping goes on until half the backlog has been read, so that there are few gaps, with whole stretches between. */
  get dropping(): boolean {
    return Atomics.load(this.words, Word.DroppedLines) > 0n && this.bytes > BACKLOG_LIMIT / 2;
  }

  /** With a negative number, takes that back. */
  add(bytes: number): void {
    if (Atomics.add(this.words, Word.Bytes, BigInt(bytes)) === 0n) this.stamp();
  }

  addMessages(count: 1 | -1, bytes: number): void {
    Atomics.add(this.words, Word.Messages, BigInt(count));
    this.add(count * bytes);
  }

  taken(bytes: number): void {
    this.stamp();
    this.add(-bytes);
  }

  drop(text: Text): void {
    Atomics.add(this.words, Word.DroppedLines, BigInt(countLines(text)));
  }

  /** The lines that have been dropped since the last call. */
  collectDropped(): number {
    return Number(Atomics.exchange(this.words, Word.DroppedLines, 0n));
  }

  private stamp(): void {
    Atomics.store(this.words, Word.LastTaken, process.hrtime.bigint());
  }
}
