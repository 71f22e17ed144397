// TypeScript does not look for stray keys in what a function returns. These types do, for the nodes of a pipeline.
import type { Widened } from "../stage/arguments.ts";
import type { Stage } from "../stage/stage.ts";

/** The keys of `Given` that are not among `Known`. One with an index signature may have any. */
type Stray<Given, Known> = string extends keyof Given ? never : Exclude<keyof Given, Known>;

/** No value fits this, and the compiler's error shows its name. */
interface NotDeclaredByTheStage {
  readonly notDeclared: never;
}

/** Where TypeScript has joined several objects into one type, it gives each the others' keys, as undefined. */
type Refused<Given, Keys extends keyof Given> = {
  readonly [Key in Keys]?: Given[Key] extends undefined ? undefined : NotDeclaredByTheStage;
};

/** A stage with `objectArgs` may be given more than it declares, so a key is misspelt only if another is missing. */
type CheckedArgs<Given, Values> = Given extends string | undefined
  ? Given
  : Given extends readonly unknown[]
    ? Values extends readonly unknown[]
      ? Given
      : readonly CheckedArgs<Given[number], Values>[]
    : Partial<Widened<Values>> &
        (keyof Values extends keyof Given ? unknown : Refused<Given, Stray<Given, keyof Values>>);

type CheckedEdges<Given, Outputs> = Given extends object ? Refused<Given, Stray<Given, Outputs>> : Given;

type CheckedNode<Node> = Node extends { readonly stage: Stage<infer Values, infer Outputs> }
  ? {
      readonly [Key in keyof Node]: Key extends "args"
        ? unknown extends Values
          ? unknown
          : CheckedArgs<Node[Key], Values>
        : Key extends "to"
          ? CheckedEdges<Node[Key], Outputs>
          : unknown;
    }
  : unknown;

/** The same nodes, if each names only the arguments and the outputs that its stage declares. */
export type CheckedNodes<Given> = Given & NoInfer<{ readonly [Name in keyof Given]: CheckedNode<Given[Name]> }>;
