import { type Args, BurstlineError, type DeclaredArgs, type GivenArgs } from "@burstline/config";

type Layer<Values> = string | (unknown extends Values ? object : GivenArgs<Values>);

/**
 * The arguments of a stage, a pipeline or a command: `key=value,...` as a user would type them, an object of values, or
 * a list of both in which the later counts. So `[{ port: 53 }, text]` lays a user's text over a program's values.
 */
export type Arguments<Values = unknown> = Layer<Values> | readonly Layer<Values>[];

/** TypeScript widens the values in an object that is written far from its use, so only their kinds can be compared. */
type KindOf<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends boolean
      ? boolean
      : T extends readonly (infer Item)[]
        ? readonly KindOf<Item>[]
        : unknown;

export type Widened<Values> = unknown extends Values ? unknown : { [Key in keyof Values]: KindOf<Values[Key]> };

/** For a stage whose node gives it plain data that no user could type, such as the address of a table. */
export function objectArgs<Values extends object>(): Args<Values> {
  const parse = (): never => {
    throw new BurstlineError("EINVAL", "it takes an object for its arguments, so it can run only in a pipeline");
  };
  const args = { keys: [], parse, describe: () => [], takesObject: true };
  return args;
}

const isEmpty = (layer: unknown): boolean =>
  typeof layer === "string"
    ? layer.trim() === ""
    : typeof layer === "object" && layer !== null && Object.values(layer).every((value) => value === undefined);

/** The values of a stage's, a pipeline's or a command's arguments. */
export function readArgs({ args }: { readonly args?: Args<unknown> }, given: Arguments = ""): unknown {
  const layers = [given].flat();
  if (args === undefined) {
    if (layers.every(isEmpty)) return {};
    throw new BurstlineError("EINVAL", "it takes no arguments");
  }
  if (typeof given === "string") return args.parse(given);
  if ("takesObject" in args) return given;
  if ("from" in args) return (args as DeclaredArgs<unknown>).from(...layers);
  throw new BurstlineError("EINVAL", "give its arguments as key=value text, or declare them with defineArgs");
}
