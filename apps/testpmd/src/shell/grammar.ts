// A command is declared once, as words and tokens. Parsing, completion and help all come from that.
import { BurstlineError, type ErrorCode, type ValueType } from "@burstline/config";
import type { Output } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";

export interface Token<T> {
  /** How help shows it. */
  readonly label: string;
  /** Takes the rest of the line, spaces and all. */
  readonly greedy?: boolean;
  /** Throws if the word has the wrong form. What it returns may still refuse, when the command is run. */
  read(word: string): (testpmd: Testpmd) => T;
  complete?(testpmd: Testpmd, partial: string, before: Before): readonly string[];
}

/** The whole words in front of the one that is being completed. */
interface Before {
  readonly line: string;
  /** Those that a greedy token has taken. */
  readonly own: string;
}

export interface Context extends Testpmd {
  readonly output: Output;
  /** Runs the commands in a file, and with `echo` shows each first. False if any of them failed. */
  load(path: string, echo: boolean): Promise<boolean>;
}

export interface Command {
  readonly parts: readonly (string | Token<unknown>)[];
  readonly section: string;
  readonly help: string;
  /** Returns data, if the command has any to show. */
  run(context: Context, values: unknown[]): unknown;
  show?(data: unknown): string;
}

type Parts = readonly (string | Token<unknown>)[];
type Values<P extends Parts> = P extends readonly [infer First, ...infer Rest extends Parts]
  ? First extends Token<infer T>
    ? [T, ...Values<Rest>]
    : Values<Rest>
  : [];

/** Returns the function that declares a command in one section of the help. */
export function section(name: string) {
  return <const P extends Parts, Data>(
    parts: P,
    help: string,
    run: (context: Context, ...values: Values<P>) => Data | Promise<Data>,
    show?: (data: Data) => string,
  ): Command => ({
    parts: parts.flatMap<string | Token<unknown>>((part) => (typeof part === "string" ? part.split(" ") : [part])),
    section: name,
    help,
    run: (context, values) => run(context, ...(values as Values<P>)),
    show,
  });
}

export function value<T>(label: string, type: ValueType<T>): Token<T> {
  return {
    label,
    read(word) {
      const parsed = type.parse(word);
      return () => parsed;
    },
  };
}

export function usage({ parts }: Command): string {
  return parts.map((part) => (typeof part === "string" ? part : `(${part.label})`)).join(" ");
}

/** Fails the command if there are any. As in DPDK, each has a line of its own. */
export function failWithEach({ output }: Context, code: ErrorCode, messages: readonly string[]): void {
  for (const message of messages.slice(0, -1)) output.warn(message);
  if (messages.length > 0) throw new BurstlineError(code, messages[messages.length - 1]);
}
