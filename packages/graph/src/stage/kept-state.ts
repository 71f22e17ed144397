interface Disposable {
  destroy?(): unknown;
}

/** What a stage or a build hands on to the one that takes its place. */
export class KeptState {
  private readonly own = new Map<string, unknown>();
  private inherited: ReadonlyMap<string, unknown> | undefined;

  constructor(predecessor: KeptState | undefined) {
    this.inherited = predecessor?.own;
  }

  readonly keep = <T>(name: string, make: () => T): T => {
    if (!this.own.has(name)) this.own.set(name, this.inherited?.has(name) ? this.inherited.get(name) : make());
    return this.own.get(name) as T;
  };

  get isEmpty(): boolean {
    return this.own.size === 0;
  }

  get(name: string): unknown {
    return this.own.get(name);
  }

  /** Destroys what `survivor` does not have too. Returns what each `destroy` did, which may be a promise. */
  release(survivor: KeptState | undefined): unknown[] {
    const orphans = [...this.own].filter(([name, thing]) => survivor?.own.get(name) !== thing);
    // A successor must not inherit what is destroyed here.
    this.own.clear();
    this.inherited = undefined;
    return orphans.reverse().map(([, thing]) => (thing as Disposable | undefined)?.destroy?.());
  }
}
