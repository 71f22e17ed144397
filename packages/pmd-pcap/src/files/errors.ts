import { constants } from "node:os";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, type ErrorCode } from "@burstline/config";

const KNOWN: Readonly<Record<string, [ErrorCode, string]>> = {
  ENOENT: ["ENOENT", "no such file or directory"],
  EACCES: ["EPERM", "permission denied"],
  EISDIR: ["EINVAL", "it is a directory"],
  ENOSPC: ["ENOSPC", "the disk is full (no space left on device)"],
  EPIPE: ["EIO", "the pipe's reader has gone"],
};

export const errnoOf = (error: unknown): number => (error as NodeJS.ErrnoException).errno ?? -constants.errno.EIO;

/** Says what a system call's error number, negative as Node gives it, means for a file. */
export function describeErrno(errno: number): BurstlineError {
  const [name, text] = getSystemErrorMap().get(errno) ?? ["", `system error ${-errno}`];
  return new BurstlineError(...(KNOWN[name] ?? ["EIO", text]));
}

/** Any failure, as an error that names the file. */
export function fileError(label: string, cause: unknown): BurstlineError {
  const { errno, syscall, message } = cause as NodeJS.ErrnoException;
  const known = syscall && errno ? describeErrno(errno) : cause;
  return known instanceof BurstlineError
    ? new BurstlineError(known.code, `${label}: ${known.message}`, { cause })
    : new BurstlineError("EIO", `${label}: ${message}`, { cause });
}

export function withFile<T>(label: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw fileError(label, cause);
  }
}
