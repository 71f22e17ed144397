import { BurstlineError } from "@burstline/config";

/** Puts a device's name in front of the error that `action` fails with, unless it is there. */
export async function naming<T>(name: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof BurstlineError) || error.message.startsWith(`${name}: `)) throw error;
    throw new BurstlineError(error.code, `${name}: ${error.message}`, { cause: error });
  }
}
