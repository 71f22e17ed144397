import { BurstlineError, type ErrorCode } from "@burstline/config";

/** As the C library words them. */
export const STRERROR: Record<ErrorCode, string> = {
  EINVAL: "Invalid argument",
  ENOTSUP: "Operation not supported",
  ENODEV: "No such device",
  ENOENT: "No such file or directory",
  EEXIST: "File exists",
  EBUSY: "Device or resource busy",
  ENOMEM: "Cannot allocate memory",
  ENOSPC: "No space left on device",
  EPERM: "Operation not permitted",
  EIO: "Input/output error",
  ETIMEDOUT: "Connection timed out",
  E2BIG: "Argument list too long",
  EFAULT: "Bad address",
};

/** Runs an action, and gives its refusal the words that DPDK has for it. */
export async function rewording<T>(
  reword: (error: BurstlineError) => BurstlineError,
  action: () => T | Promise<T>,
): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof BurstlineError ? reword(error) : error;
  }
}
