/** A rule that is in the card. */
export interface Entry {
  /** Since it was put there. */
  hits?(): number;
  remove(): Promise<void>;
}

/** A way to put a rule in the card. An engine that cannot have the rule throws a `FlowError` instead of giving one. */
export interface Placement {
  readonly engine: "switch" | "flow director" | "hash";
  /** It would miss some packets that fit, so any other way is better. */
  readonly partial?: boolean;
  install(): Promise<Entry>;
}

/** Takes something that a rule needs, and returns the function that gives it back. */
export type Step = () => Promise<() => void | Promise<void>>;

/** Takes all of them or none. The entry gives them back in the opposite order. */
export async function takeAll(...steps: Step[]): Promise<Entry> {
  const taken: (() => void | Promise<void>)[] = [];
  const remove = async (): Promise<void> => {
    while (taken.length > 0) {
      await taken[taken.length - 1]();
      taken.pop();
    }
  };
  try {
    for (const step of steps) taken.push(await step());
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }
  return { remove };
}

/** Things in the card that several rules use. The first to need one makes it, and the last to go unmakes it. */
export class Shared<Value> {
  private readonly held = new Map<string, { value: Value; users: number; unmake(): Promise<void> }>();

  get(name: string): Value | undefined {
    return this.held.get(name)?.value;
  }

  values(): Value[] {
    return Array.from(this.held.values(), ({ value }) => value);
  }

  use(name: string, make: () => Promise<{ value: Value; unmake(): Promise<void> }>): Step {
    return async () => {
      const thing = this.held.get(name) ?? { ...(await make()), users: 0 };
      this.held.set(name, thing);
      thing.users++;
      return async () => {
        if (--thing.users > 0) return;
        this.held.delete(name);
        await thing.unmake();
      };
    };
  }
}
