import { BurstlineError } from "@burstline/config";
import { asShortage } from "@burstline/core/internal";
import { FlowError } from "../flow/flow-error.ts";
import { MeterError } from "../meter/meter.ts";
import { TmError } from "../tm/tm-error.ts";

/**
 * Puts a device's name in front of the error that `action` fails with, unless it is there. A refused rule, node or
 * meter keeps its own error, which says what is at fault.
 */
export async function naming<T>(name: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (thrown) {
    const error = asShortage(thrown) ?? thrown;
    if (!(error instanceof BurstlineError) || [FlowError, TmError, MeterError].some((kind) => thrown instanceof kind))
      throw thrown;
    if (error.message.startsWith(`${name}: `)) throw error;
    throw new BurstlineError(error.code, `${name}: ${error.message}`, { cause: error });
  }
}
