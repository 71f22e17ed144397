const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const LOOK_MS = 100;
/** After a signal, how long the process or a pipe's reader may do nothing before it is given up on. */
const PATIENCE_MS = 3000;

/** When to stop. A signal asks for a whole file, so it only begins the end, and a second one changes nothing. */
export class Ending {
  /** Fires at a signal, or when the time is up. */
  readonly asked: AbortSignal;
  readonly givenUp: AbortSignal;
  private readonly ask = new AbortController();
  private readonly giveUp = new AbortController();
  private idleLooks = 0;
  private watch: NodeJS.Timeout | undefined;

  constructor() {
    this.asked = this.ask.signal;
    this.givenUp = this.giveUp.signal;
    for (const signal of SIGNALS) {
      // Under nohup it has a listener already, which ignores it.
      if (signal !== "SIGHUP" || process.listenerCount(signal) === 0) process.on(signal, () => this.interrupt());
    }
  }

  after(seconds: number): void {
    const end = performance.now() + 1000 * seconds;
    const look = (): void => {
      if (performance.now() >= end) this.ask.abort();
      else setTimeout(look, Math.min(end - performance.now(), 1000)).unref();
    };
    look();
  }

  /** Something has moved. */
  progress(): void {
    this.idleLooks = 0;
  }

  private interrupt(): void {
    this.ask.abort();
    this.watch ??= setInterval(() => ++this.idleLooks * LOOK_MS >= PATIENCE_MS && this.giveUp.abort(), LOOK_MS).unref();
  }
}
