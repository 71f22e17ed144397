// Finding a package on disk, where distributions keep it plain or compressed.
import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { BurstlineError } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { Firmware } from "@burstline/pci";
import { MAX_PACKAGE_BYTES } from "./package.ts";
import { largestWindow } from "./zstd-window.ts";

const FOLDER = "intel/ice/ddp";
const DEFAULT_NAME = "ice.pkg";

const tooLarge = (): Error => new BurstlineError("E2BIG", `it is larger than ${MAX_PACKAGE_BYTES >> 20} MB`);

class Collector {
  private readonly chunks: Buffer[] = [];
  private size = 0;

  add(chunk: Uint8Array): void {
    this.size += chunk.length;
    if (this.size > MAX_PACKAGE_BYTES) throw tooLarge();
    this.chunks.push(Buffer.from(chunk));
  }

  get bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }
}

async function unxz(packed: Buffer): Promise<Buffer> {
  const { XzReadableStream } = (await loadLazily("the xz decoder", () => import("xz-decompress"))).default;
  const reader = new XzReadableStream(new Blob([new Uint8Array(packed)]).stream()).getReader();
  const output = new Collector();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) output.add(read.value);
  } finally {
    await reader.cancel().catch(() => {});
  }
  return output.bytes;
}

async function unzstd(packed: Buffer): Promise<Buffer> {
  if (largestWindow(packed) > MAX_PACKAGE_BYTES)
    throw new BurstlineError("E2BIG", `it needs a window of more than ${MAX_PACKAGE_BYTES >> 20} MB to unpack`);
  const { Decompress } = await loadLazily("the zstd decoder", () => import("fzstd"));
  const output = new Collector();
  new Decompress((chunk) => output.add(chunk)).push(packed, true);
  return output.bytes;
}

const UNPACKERS: Readonly<Record<string, (packed: Buffer) => Buffer | Promise<Buffer>>> = {
  "": (bytes) => bytes,
  ".xz": unxz,
  ".zst": unzstd,
  ".gz": (packed) =>
    promisify(gunzip)(packed, { maxOutputLength: MAX_PACKAGE_BYTES }).catch((error) =>
      Promise.reject(error.code === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : error),
    ),
};

/** Undefined if nothing is there. */
async function readPackage(path: string, suffix: string): Promise<Buffer | undefined> {
  const file = await stat(path + suffix).catch((error) => {
    if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
  });
  if (!file) return undefined;
  if (!file.isFile()) throw new BurstlineError("EINVAL", "it is not a file");
  if (file.size > MAX_PACKAGE_BYTES) throw tooLarge();
  return UNPACKERS[suffix](await readFile(path + suffix));
}

export interface Search<T> {
  readonly found?: T;
  /** Each file that was there and was no good, and why. */
  readonly refused: readonly string[];
  readonly paths: readonly string[];
}

/** Gives each package in turn to `use`, until it takes one without throwing. */
export async function searchPackages<T>(
  firmware: Firmware,
  serial: string | undefined,
  use: (bytes: Uint8Array) => T | Promise<T>,
): Promise<Search<T>> {
  const names = serial === undefined ? [DEFAULT_NAME] : [`ice-${serial}.pkg`, DEFAULT_NAME];
  const paths = names.flatMap((name) => ["updates", ""].map((tree) => join(firmware.root, tree, FOLDER, name)));
  const candidates = [
    ...paths.flatMap((path) =>
      Object.keys(UNPACKERS).map((suffix) => ({ title: path + suffix, read: () => readPackage(path, suffix) })),
    ),
    { title: "the bundled package", read: () => firmware.bundled(`${FOLDER}/${DEFAULT_NAME}`) },
  ];
  const refused: string[] = [];
  for (const { title, read } of candidates) {
    try {
      const bytes = await read();
      if (bytes) return { found: await use(bytes), refused, paths };
    } catch (error) {
      // These are about the card, and another file would do no better.
      if (error instanceof BurstlineError && ["ENODEV", "ETIMEDOUT"].includes(error.code)) throw error;
      refused.push(`${title}: ${(error as Error).message}`);
    }
  }
  return { refused, paths };
}
