// A socket is made under a private name, and linked to its public one when it is ready. A link never replaces a file,
// so of two processes only one gets a name, and a public socket that refuses a connection has no process behind it.
import { chmodSync, linkSync, lstatSync, unlinkSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { BurstlineError, quote } from "@burstline/config";
import { failureTo, makeRuntimeFolder, runtimeFolder } from "./runtime-folder.ts";

const MAX_INSTANCES = 1000;
/** The size of sun_path, less the zero that ends it. */
const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;

export interface Claim<Listener> {
  readonly path: string;
  /** 0 for the plain name, and N for NAME:N. */
  readonly instance: number;
  readonly listener: Listener;
  /** Removes the name, as the end of the process does. The listener is the caller's to close. */
  release(): void;
}

export function socketPath(folder: string, name: string, instance: number): string {
  const path = join(folder, instance === 0 ? name : `${name}:${instance}`);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return path;
  throw new BurstlineError(
    "E2BIG",
    `${quote(path)} is too long for a socket, whose path has at most ${MAX_PATH_BYTES} bytes. ` +
      "Use a shorter --file-prefix or RUNTIME_DIRECTORY",
  );
}

/** Why a connection fails, if it does. A live socket of another type gives EPROTOTYPE, and never hears of it. */
export function probe(path: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(undefined);
    }).on("error", (error: NodeJS.ErrnoException) => resolve(error.code));
  });
}

// After a plain stat of a socket, as rmSync makes, Node's realpath stops following links until the next stat. An import
// would then load a second copy of a linked package. With `bigint`, the result is kept in another place.
function inodeOfSocket(path: string): bigint | undefined {
  try {
    const found = lstatSync(path, { bigint: true });
    return found.isSocket() ? found.ino : undefined;
  } catch {
    return undefined;
  }
}

function remove(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // It has gone already, or is replaced later as any stale one is.
  }
}

async function inodeIfStale(path: string): Promise<bigint | undefined> {
  const inode = inodeOfSocket(path);
  return inode !== undefined && (await probe(path)) === "ECONNREFUSED" ? inode : undefined;
}

function link(own: string, path: string): boolean {
  try {
    linkSync(own, path);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

/** Gives our listening socket this name too, unless a live socket or another kind of file has it. */
async function take(own: string, path: string): Promise<boolean> {
  if (link(own, path)) return true;
  const stale = await inodeIfStale(path);
  if (stale === undefined) return link(own, path);
  // Two may have found it stale, and the slower would remove the faster's. So the right to remove this very file is
  // a name too, taken in the same way: it goes stale if its holder dies.
  const lock = join(dirname(path), `.${stale.toString(36)}`);
  if (!(await take(own, lock))) return false;
  try {
    if ((await inodeIfStale(path)) === stale) remove(path);
    return link(own, path);
  } finally {
    remove(lock);
  }
}

function releaserOf(path: string): () => void {
  let inode = inodeOfSocket(path);
  const release = (): void => {
    process.off("exit", release);
    if (inode !== undefined && inodeOfSocket(path) === inode) remove(path);
    inode = undefined;
  };
  process.on("exit", release);
  return release;
}

/**
 * Puts a socket in the runtime folder of a prefix, as NAME or else as the first free one of NAME:1, NAME:2 and so on.
 * `listen` makes a listening socket, of any type, at the path that it is given. Every failure is a BurstlineError.
 */
export async function claimSocket<Listener extends { close(): unknown }>(
  prefix: string | undefined,
  name: string,
  listen: (path: string) => Listener | Promise<Listener>,
): Promise<Claim<Listener>> {
  const folder = runtimeFolder(prefix);
  const first = socketPath(folder, name, 0);
  const own = socketPath(folder, `.${Math.random().toString(36).slice(2, 12)}.new`, 0);
  makeRuntimeFolder(folder);
  let listener: Listener | undefined;
  try {
    listener = await listen(own);
    chmodSync(own, 0o600);
    for (let instance = 0; instance < MAX_INSTANCES; instance++) {
      const path = socketPath(folder, name, instance);
      if (await take(own, path)) return { path, instance, listener, release: releaserOf(path) };
    }
    throw new BurstlineError("EBUSY", `${MAX_INSTANCES} processes already share ${quote(folder)}`);
  } catch (error) {
    listener?.close();
    throw failureTo(`listen on ${quote(first)}`, error);
  } finally {
    if (listener) remove(own);
  }
}
