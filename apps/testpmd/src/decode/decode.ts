// The entry of `testpmd decode`. It loads no data plane.

import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, quote, within } from "@burstline/config";
import { printableMessage } from "@burstline/config/internal";
import { decodeDiagnostics, MAX_DIAGNOSTICS_MIB } from "@burstline/pmd-ice/diagnostics";

const USAGE = `Usage: testpmd decode FILE...

Prints an ice card's firmware log, debug dump or PHY statistics. The file - is standard input. These make such files:

  dmesg > FILE
  sysctl -b dev.ice.0.debug.dump.dump=1 > FILE
  sysctl -b dev.ice.0.debug.phy_statistics > FILE`;

const Exit = { BadFile: 1, WrongOptions: 2 } as const;
const CHUNK = 1 << 16;

const reasonOf = (error: unknown): string =>
  getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? (error as Error).message;

/** It stops once it has more than the decoder takes, even in a file that never ends. */
async function read(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > MAX_DIAGNOSTICS_MIB * 2 ** 20) break;
    }
  } catch (error) {
    throw new BurstlineError("EIO", reasonOf(error));
  }
  return Buffer.concat(chunks);
}

function* chunksOf(lines: Iterable<string>): Generator<string> {
  let chunk = "";
  for (const line of lines) {
    chunk += `${line}\n`;
    if (chunk.length < CHUNK) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}

async function* textOf(paths: readonly string[]): AsyncGenerator<string> {
  for (const path of paths) {
    try {
      yield* chunksOf(await within(quote(path), async () => decodeDiagnostics(await read(path))));
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      console.error(printableMessage(`testpmd decode: ${error.message}`));
      process.exitCode = Exit.BadFile;
    }
  }
}

const words = process.argv.slice(3);
const option = words.find((word) => /^-./.test(word));
if (option === "-h" || option === "--help") {
  console.log(USAGE);
} else if (option !== undefined || words.length === 0) {
  console.error(`testpmd decode: ${option ? `unknown option ${quote(option)}` : "give a file"}\n${USAGE}`);
  process.exitCode = Exit.WrongOptions;
} else {
  await pipeline(Readable.from(textOf(words)), process.stdout, { end: false }).catch((error) => {
    // A reader such as `head` may leave when it likes.
    if (error.code === "EPIPE") return;
    console.error(`testpmd decode: cannot write its output: ${reasonOf(error)}`);
    process.exitCode = Exit.BadFile;
  });
}
