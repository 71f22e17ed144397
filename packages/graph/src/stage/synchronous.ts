// An lcore calls a stage's functions and goes on at once, so the rest of one that awaits or yields would never run.

export const ASYNC_CREATE =
  "create cannot be async: an lcore does not wait. Await in a pipeline's build, and give the stage the result as an argument";

const REMEDY = "an lcore does not wait. Use after to wait, and post to have the main thread do the work";

/** By its tag, which a bound function has too. */
export const isAsync = (callback: unknown): boolean => /Async|Generator/.test(Object.prototype.toString.call(callback));

export function refuseAsync(what: string, callback: unknown): void {
  if (isAsync(callback)) throw new TypeError(`${what} cannot be async, or a generator: ${REMEDY}`);
}

/** For a plain function that hands on what an async one gives. */
export function refusePromise(what: string, result: unknown): void {
  if (result instanceof Promise) throw new TypeError(`${what} returned a promise, and cannot be async: ${REMEDY}`);
}
