import { writeSync } from "node:fs";

const pause = new Int32Array(new SharedArrayBuffer(4));

/**
 * Writes text at once and whole, from any thread. A worker's `process.stdout` goes through its event loop, which an
 * lcore does not return to while it polls.
 */
export function writeNow(stream: "stdout" | "stderr", text: string | Uint8Array): void {
  const bytes = typeof text === "string" ? Buffer.from(text) : text;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(stream === "stdout" ? 1 : 2, bytes, done);
    } catch (error) {
      // With no reader left there is nobody to tell.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}
