import { AsyncResource } from "node:async_hooks";
import { type Args, BurstlineError, quote, suggest } from "@burstline/config";
import { LogType } from "@burstline/core";
import { blaming, settlesWithin, stopIfEndless, withoutBlocking } from "@burstline/core/internal";
import { type Arguments, readArgs } from "../stage/arguments.ts";

const PATIENCE_MS = 5000;

const log = new LogType("lib.pipeline");

/** Something that a user can ask of a pipeline, in the shell, over gRPC or from a program. */
export interface Command<Values = unknown> {
  /** One line, for lists of commands. */
  readonly help: string;
  readonly args?: Args<Values>;
  /** Runs on the main thread, and may be async. It returns plain data, which the shell prints: a list of objects as a table. */
  run(args: Values): unknown;
}

export interface CommandInfo {
  readonly name: string;
  readonly help: string;
  readonly args: ReturnType<Args<unknown>["describe"]>;
}

/** An iterator, such as a table's `entries()`, is read while the build that it reads from is sure to be there. */
const collected = (data: unknown): unknown =>
  data instanceof Object && "next" in data && Symbol.iterator in data ? [...(data as Iterable<unknown>)] : data;

/** Those of one build. */
export class Commands {
  /** Those of a user's file. One that loops would keep the main thread from all else, and from a signal. */
  interruptible = false;
  private readonly declared = new Map<string, Command>();
  private readonly ended = new AbortController();
  private readonly running = new Set<Promise<unknown>>();

  /** A user's file is compiled without a type check, so the shape is checked here. */
  readonly declare = (name: string, command: Command): void => {
    const refuse = (problem: string): never => {
      throw new BurstlineError("EINVAL", `command ${quote(String(name))}: ${problem}`);
    };
    if (typeof name !== "string" || !/^[a-z][a-z\d_-]{0,63}$/.test(name))
      refuse("its name is one word of up to 64 small letters, digits, - and _, which starts with a letter");
    if (this.declared.has(name)) refuse("it is declared twice");
    if (typeof command?.run !== "function" || typeof command.help !== "string")
      refuse("write it as { help, args, run }");
    if (command.args !== undefined && typeof command.args?.parse !== "function") refuse("make args with defineArgs");
    const begin = (values: unknown): unknown =>
      this.interruptible ? stopIfEndless("it", () => command.run(values)) : command.run(values);
    const run = (values: unknown): Promise<unknown> =>
      withoutBlocking(async () => collected(await begin(values)), { signal: this.ended.signal });
    // Bound, so that what it leaves to fail later is known to be from whoever declared it.
    this.declared.set(name, { help: command.help, args: command.args, run: AsyncResource.bind(run) });
  };

  list(): CommandInfo[] {
    return [...this.declared].map(([name, { help, args }]) => ({ name, help, args: args?.describe() ?? [] }));
  }

  async call(name: string, args?: Arguments): Promise<unknown> {
    const command = this.declared.get(String(name).toLowerCase()) ?? this.refuseName(String(name));
    const result = blaming(name, () => command.run(readArgs(command, args)));
    this.running.add(result);
    return result.finally(() => this.running.delete(result));
  }

  /** Takes no more calls, and waits for those under way, since the tables that they read are about to be freed. */
  async end(): Promise<void> {
    this.declared.clear();
    this.ended.abort();
    if (this.running.size === 0) return;
    await settlesWithin(PATIENCE_MS, Promise.allSettled(this.running));
    if (this.running.size > 0)
      log.warning(`a command is still running ${PATIENCE_MS / 1000} s after its pipeline was replaced or closed`);
  }

  private refuseName(name: string): never {
    const names = [...this.declared.keys()];
    const others = names.length > 0 ? `Its commands: ${names.join(", ")}` : "It declares none";
    throw new BurstlineError(
      "ENOENT",
      `the pipeline has no command ${quote(name)}${suggest(name, names) || "."} ${others}`,
    );
  }
}
