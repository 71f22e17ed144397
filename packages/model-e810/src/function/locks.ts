export const Lock = { NVM: 1, PIN: 2, CHANGE: 3, GLOBAL: 4 } as const;

/** The firmware's locks. The card has one function, so only that can be in its own way. */
export class Locks {
  private readonly expiries = new Map<number, number>();

  /** A lock that has run out stays with its holder until someone asks for it. */
  holds(lock: number): boolean {
    return this.expiries.has(lock);
  }

  millisecondsLeft(lock: number): number {
    return Math.max(0, Math.ceil((this.expiries.get(lock) ?? 0) - performance.now()));
  }

  take(lock: number, milliseconds: number): void {
    this.expiries.set(lock, performance.now() + milliseconds);
  }

  release(lock: number): boolean {
    return this.expiries.delete(lock);
  }
}
