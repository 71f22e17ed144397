// DPDK's testpmd prints a fixed line for a call that fails, which scripts look for. We put the cause in front of it.
import { constants } from "node:os";
import { BurstlineError } from "@burstline/config";
import type { Context } from "../shell/grammar.ts";

const STRERROR: Readonly<Record<string, string>> = {
  EPERM: "Operation not permitted",
  EBUSY: "Device or resource busy",
  ENODEV: "No such device",
  EINVAL: "Invalid argument",
  ENOSPC: "No space left on device",
  ENOTSUP: "Operation not supported",
};

export interface Failure {
  readonly code: string;
  /** What DPDK's call returns. */
  readonly diag: number;
  readonly strerror: string;
}

export async function failingAs<T>(
  { output }: Context,
  line: (failure: Failure) => string,
  work: () => T | Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    const code = error.code in STRERROR ? error.code : "EIO";
    const diag = -constants.errno[code as keyof typeof constants.errno];
    const last = line({ code, diag, strerror: STRERROR[code] ?? "Input/output error" });
    output.warn(error.message);
    throw new BurstlineError(error.code, last, { cause: error });
  }
}
