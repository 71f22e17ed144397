import { addAbortListener } from "node:events";
import { BurstlineError } from "@burstline/config";
import { setDeadline } from "@burstline/core/kit";

const PATIENCE_SECONDS = 30;

/** The shell and the control service take turns, so a command that never returns must not keep them waiting for ever. */
export function awaitCommand(name: string, result: Promise<unknown>, ending: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const giveUp = (why: string): void => {
      stopWaiting();
      reject(new BurstlineError("ETIMEDOUT", `${name} has not returned ${why}`));
    };
    const timer = setDeadline(
      () => giveUp(`after ${PATIENCE_SECONDS} s, and goes on by itself`),
      1000 * PATIENCE_SECONDS,
    );
    const listener = addAbortListener(ending, () => giveUp("before the end"));
    const stopWaiting = (): void => {
      clearTimeout(timer);
      listener[Symbol.dispose]();
    };
    result.then(resolve, reject).finally(stopWaiting);
  });
}
