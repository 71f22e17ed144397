import { getSystemErrorMap } from "node:util";
import { BurstlineError, within } from "@burstline/config";

function reword(error: unknown): never {
  const [, reason] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
  throw reason ? new BurstlineError("EIO", reason) : error;
}

/** Runs a step of reading or writing a file, so that an error starts with `place` and is fit to print. */
export function onFile<T>(place: string, step: () => T): T {
  return within(place, () => {
    try {
      const result = step();
      return result instanceof Promise ? (result.catch(reword) as T) : result;
    } catch (error) {
      return reword(error);
    }
  });
}
