import { constants } from "node:os";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, type ErrorCode } from "@burstline/config";
import { asShortage } from "@burstline/core/internal";
import { koffi } from "./libc.ts";

/** The error numbers, by name. */
export const Errno = constants.errno;

type ErrnoName = keyof typeof Errno;
/** What to tell the user, in the place of the C library's words, for the errors that are foreseen. */
export type ErrnoHints = Partial<Record<ErrnoName, string>>;

const CODES: Partial<Record<ErrnoName, ErrorCode>> = {
  EPERM: "EPERM",
  EACCES: "EPERM",
  EINVAL: "EINVAL",
  ERANGE: "EINVAL",
  ENODEV: "ENODEV",
  ENXIO: "ENODEV",
  ENOENT: "ENOENT",
  EEXIST: "EEXIST",
  EBUSY: "EBUSY",
  EADDRINUSE: "EBUSY",
  ENOMEM: "ENOMEM",
  ENOBUFS: "ENOMEM",
  ENOTSUP: "ENOTSUP",
  ENOSYS: "ENOTSUP",
  EAFNOSUPPORT: "ENOTSUP",
  ENOPROTOOPT: "ENOTSUP",
};

/** What the last call on this thread failed with. */
export function errno(): number {
  return koffi().errno();
}

/** The error "cannot ATTEMPT: REASON" for an error number. */
export function systemError(number: number, attempt: string, hints: ErrnoHints = {}): BurstlineError {
  const names = (Object.keys(Errno) as ErrnoName[]).filter((name) => Errno[name] === number);
  const reason = names.map((name) => hints[name]).find(Boolean) ?? getSystemErrorMap().get(-number)?.[1];
  const code = names.map((name) => CODES[name]).find(Boolean) ?? "EIO";
  const error = new BurstlineError(code, `cannot ${attempt}: ${reason ?? names[0] ?? `error ${number}`}`);
  return asShortage(error) ?? error;
}

/** Returns the result of a call, or throws "cannot ATTEMPT: REASON" if it failed. */
export function checkCall(result: number, attempt: string, hints?: ErrnoHints): number {
  if (result < 0) throw systemError(errno(), attempt, hints);
  return result;
}
