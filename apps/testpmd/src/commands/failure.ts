// DPDK's testpmd prints a fixed line for a call that fails, which scripts look for. We put the cause in front of it.
import { constants } from "node:os";
import { BurstlineError } from "@burstline/config";
import { STRERROR } from "../rewording.ts";
import type { Context } from "../shell/grammar.ts";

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
    const { code } = error;
    const last = line({ code, diag: -constants.errno[code], strerror: STRERROR[code] });
    output.warn(error.message);
    throw new BurstlineError(error.code, last, { cause: error });
  }
}
