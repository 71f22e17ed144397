import { escapeOf, printable } from "./printable.ts";

/** The `code` of a `BurstlineError`, by errno's names. */
export type ErrorCode =
  | "EINVAL"
  | "ENOTSUP"
  | "ENODEV"
  | "ENOENT"
  | "EEXIST"
  | "EBUSY"
  | "ENOMEM"
  | "ENOSPC"
  | "EPERM"
  | "EIO"
  | "ETIMEDOUT"
  | "E2BIG"
  | "EFAULT";

/** A failure that a user can cause. Its message is complete: an application prints it and nothing else. */
export class BurstlineError extends Error {
  override readonly name: string = "BurstlineError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

const MAX_QUOTED_LENGTH = 160;
const MAX_TEXT_LENGTH = 65536;

/** A user's text in double quotes, with nothing in it that a terminal would act on or hide. */
export function quote(text: string): string {
  // Both ends stay, because the end of a path is the part that names the file.
  const half = MAX_QUOTED_LENGTH / 2;
  const shown = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, half)}...${text.slice(-half)}` : text;
  return JSON.stringify(shown).replace(/(?! )[\p{Cc}\p{Cf}\p{Z}]/gu, escapeOf);
}

/** Runs `action`, and puts `place: ` before the message of a BurstlineError that it throws or rejects with. */
export function within<T>(place: string, action: () => T): T {
  const rethrow = (error: unknown): never => {
    if (!(error instanceof BurstlineError)) throw error;
    throw new BurstlineError(error.code, `${printable(place)}: ${error.message}`, { cause: error });
  };
  try {
    const result = action();
    return result instanceof Promise ? (result.catch(rethrow) as T) : result;
  } catch (error) {
    return rethrow(error);
  }
}

export function invalid(message: string): BurstlineError {
  return new BurstlineError("EINVAL", message);
}

export function isNot(text: string, expects: string): BurstlineError {
  return invalid(`${quote(text)} is not ${expects}`);
}

export function checkLength(text: string, limit: number = MAX_TEXT_LENGTH): void {
  if (text.length > limit) throw new BurstlineError("E2BIG", `${quote(text)} is longer than ${limit} characters`);
}
