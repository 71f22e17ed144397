// Where DPDK keeps a process's sockets, so that its tools find ours.
import { chmodSync, lstatSync, mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, quote } from "@burstline/config";

export const DEFAULT_PREFIX = "rte";

const OWNER_ONLY = 0o700;

/** A failed system call as an error for the user. */
export function failureTo(attempt: string, cause: unknown): BurstlineError {
  if (cause instanceof BurstlineError) return cause;
  const { code, errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new BurstlineError(code === "EACCES" || code === "EPERM" ? "EPERM" : "EIO", `cannot ${attempt}: ${reason}`, {
    cause,
  });
}

/** The folder that has one for each prefix. */
export function runtimeRoot(): string {
  const { RUNTIME_DIRECTORY, XDG_RUNTIME_DIR } = process.env;
  return resolve(RUNTIME_DIRECTORY || (process.getuid?.() === 0 ? "/var/run" : XDG_RUNTIME_DIR || "/tmp"), "dpdk");
}

export function runtimeFolder(prefix: string = DEFAULT_PREFIX): string {
  if (/^\.{0,2}$|[/\0]/.test(prefix)) throw new BurstlineError("EINVAL", `${quote(prefix)} is not a name for a folder`);
  return resolve(runtimeRoot(), prefix);
}

/** In /tmp, anyone could have got there first. Returns its mode. */
export function requireOwnFolder(path: string): number {
  const found = lstatSync(path);
  const refuse = (reason: string): never => {
    throw new BurstlineError("EPERM", `${quote(path)} ${reason}. Set RUNTIME_DIRECTORY to a folder of your own`);
  };
  if (!found.isDirectory()) refuse(found.isSymbolicLink() ? "is a link" : "is not a folder");
  if (found.uid !== process.geteuid?.()) refuse("belongs to another user");
  return found.mode & 0o777;
}

/** Makes the folder if need be, and sees to it that nobody else can enter it or put another in its place. */
export function makeRuntimeFolder(folder: string): void {
  for (const path of [dirname(folder), folder]) {
    try {
      try {
        mkdirSync(path, OWNER_ONLY);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      }
      const mode = requireOwnFolder(path);
      // The outer one may hold other programs' folders, which their users must go on reaching.
      const wanted = path === folder ? OWNER_ONLY : mode & ~0o022;
      if (mode !== wanted) chmodSync(path, wanted);
    } catch (error) {
      throw failureTo(`make ${quote(path)}`, error);
    }
  }
}
