// The bytes of an input, read so that the thread is never blocked and can always be ended.
import { read } from "node:fs";
import { Socket } from "node:net";
import { addAbortSignal } from "node:stream";
import { promisify } from "node:util";

export const CHUNK_SIZE = 256 << 10;

const readAt = promisify(read);

/** From the beginning of a regular file. Each chunk takes the place of the one before it in `memory`. */
export async function* fileChunks(fd: number, memory: Uint8Array): AsyncGenerator<Uint8Array> {
  for (let position = 0; ; ) {
    const { bytesRead } = await readAt(fd, memory, 0, memory.length, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield memory.subarray(0, bytesRead);
  }
}

/** Waits for a writer, and ends when the last one has gone. It closes the descriptor. */
export function pipeChunks(fd: number, signal: AbortSignal): AsyncIterable<Uint8Array> {
  return addAbortSignal(signal, new Socket({ fd, readable: true, writable: false }));
}
