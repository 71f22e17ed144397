/** Whether a bond's link is up, as it is reported: a change counts only once it has lasted for its delay. */
export class DelayedLink {
  up = false;
  private timer: NodeJS.Timeout | undefined;
  private readonly delays: { readonly upDelay: number; readonly downDelay: number };
  private readonly onChange: () => void;

  constructor(delays: DelayedLink["delays"], onChange: () => void) {
    this.delays = delays;
    this.onChange = onChange;
  }

  follow(up: boolean): void {
    const delay = up ? this.delays.upDelay : this.delays.downDelay;
    if (up === this.up || delay === 0) this.set(up);
    else {
      this.timer ??= setTimeout(() => {
        this.set(up);
        this.onChange();
      }, delay).unref();
    }
  }

  /** With no delay. */
  set(up: boolean): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.up = up;
  }
}
