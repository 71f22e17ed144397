/** Ends a firmware command with an error code. */
export class Refusal extends Error {
  readonly code: number;

  constructor(name: string, code: number, reason: string) {
    super(`${name}: ${reason}`);
    this.code = code;
  }
}

export type Demand<Name extends string> = (condition: unknown, code: Name, reason: string) => asserts condition;

/** Makes the function that refuses, with one of a card's codes, unless a condition holds. */
export function demandFor<Name extends string>(codes: Readonly<Record<Name, number>>): Demand<Name> {
  return (condition, name, reason) => {
    if (!condition) throw new Refusal(name, codes[name], reason);
  };
}
