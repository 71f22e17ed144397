import type { ValueType } from "../arguments/parameter.ts";

/** A boolean is shown as 0 or 1, and a list with commas. Bytes are for a file. */
export type SysctlValue = string | number | boolean | readonly number[] | Uint8Array;

type Eventually<T> = T | Promise<T>;

interface Described {
  /** One line. */
  readonly help: string;
  /** More lines, which `sysctl -d` adds. */
  readonly details?: readonly string[];
}

/** A value of something that is running. Without `type` and `set` it is read-only. */
export interface Sysctl<Context, T = never> extends Described {
  readonly type?: ValueType<T>;
  /** Whether this device has it. */
  exists?(context: Context): boolean;
  /** It is read only by its full name, being costly or binary, or having an effect. */
  readonly unlisted?: boolean;
  get(context: Context): Eventually<SysctlValue>;
  /** To refuse, it throws the rule that the value breaks, having changed nothing. Bytes that it returns are its product. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most setters return nothing
  set?(context: Context, value: T): Eventually<Uint8Array | undefined | void>;
}

/** A value that is read once, when a device is attached, from what `kenv` or a file has set. */
export interface Tunable<T = unknown> extends Described {
  readonly type: ValueType<T>;
  readonly default: T;
  /** It is kept and shown, but steers nothing here. Whoever sets it is told so. */
  readonly noEffect?: boolean;
}

/** By names under some prefix, which may have dots. */
export type SysctlTable<Context> = Readonly<Record<string, Sysctl<Context, unknown>>>;
export type TunableTable = Readonly<Record<string, Tunable>>;
export type TunablesOf<Table> = { readonly [Name in keyof Table]: Table[Name] extends Tunable<infer T> ? T : never };

/** Returns the function that declares one sysctl on such a context, so that `set` gets its type from `type`. */
export function sysctlsOn<Context>(): <T = never>(node: Sysctl<Context, T>) => Sysctl<Context, unknown> {
  return (node) => node;
}

export function tunable<T>(node: Tunable<T>): Tunable<T> {
  return node;
}

export function formatSysctl(value: SysctlValue): string {
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  return typeof value === "boolean" ? String(Number(value)) : String(value);
}
