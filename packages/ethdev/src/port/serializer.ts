/** Runs asynchronous operations one at a time, in the order in which they were asked for. */
export class Serializer {
  private last: Promise<unknown> = Promise.resolve();

  /** A failure is its own caller's, and does not stop the next. */
  run<T>(operation: () => T | Promise<T>): Promise<T> {
    const result = this.last.then(operation);
    this.last = result.catch(() => {});
    return result;
  }
}
