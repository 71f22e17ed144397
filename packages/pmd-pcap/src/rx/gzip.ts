import { constants, createGunzip, gunzipSync } from "node:zlib";
import { BurstlineError } from "@burstline/config";

const MAGIC_SIZE = 2;
const OUTPUT_CHUNK = 64 << 10;

/** The compressed stream stops before its end. All that could be recovered has been given. */
export class TruncatedGzip extends Error {}

export const isGzip = (start: Uint8Array): boolean => start[0] === 0x1f && start[1] === 0x8b;

const damaged = (cause: unknown): BurstlineError =>
  new BurstlineError("EINVAL", `its gzip stream is damaged: ${(cause as Error).message}`, { cause });

/** As much as the first bytes of a gzip file yield. */
export function gunzipStart(start: Uint8Array): Uint8Array {
  try {
    return gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch (cause) {
    throw damaged(cause);
  }
}

/** Takes one chunk at a time and gives all of its output, because a piped stream drops what it holds when it fails. */
class Inflater {
  private readonly stream = createGunzip({ chunkSize: OUTPUT_CHUNK });
  private wake = (): void => {};

  constructor() {
    for (const event of ["readable", "end", "error"]) this.stream.on(event, () => this.wake());
  }

  async *write(chunk: Uint8Array): AsyncGenerator<Uint8Array> {
    let written = false;
    this.stream.write(chunk, () => {
      written = true;
      this.wake();
    });
    yield* this.drain(() => written);
  }

  async *end(): AsyncGenerator<Uint8Array> {
    this.stream.end();
    yield* this.drain(() => false);
  }

  /** True early if padding follows the compressed stream. */
  get ended(): boolean {
    return this.stream.readableEnded;
  }

  destroy(): void {
    this.stream.destroy();
  }

  private async *drain(done: () => boolean): AsyncGenerator<Uint8Array> {
    for (;;) {
      const output = this.stream.read();
      const error: NodeJS.ErrnoException | null = this.stream.errored;
      if (output !== null) yield output;
      else if (error) throw error.code === "Z_BUF_ERROR" ? new TruncatedGzip() : damaged(error);
      else if (done() || this.ended) return;
      else await this.progress();
    }
  }

  private progress(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }
}

/** The chunks as they are, or decompressed if they start as gzip does. */
export async function* decompressed(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start: Uint8Array | undefined = new Uint8Array();
  let inflater: Inflater | undefined;
  try {
    for await (let chunk of chunks) {
      if (start) {
        chunk = start.length === 0 ? chunk : Buffer.concat([start, chunk]);
        start = chunk.length < MAGIC_SIZE ? Uint8Array.from(chunk) : undefined;
        if (start) continue;
        if (isGzip(chunk)) inflater = new Inflater();
      }
      if (inflater) yield* inflater.write(chunk);
      else yield chunk;
      if (inflater?.ended) return;
    }
    if (inflater) yield* inflater.end();
    else if (start) yield start;
  } finally {
    inflater?.destroy();
  }
}
