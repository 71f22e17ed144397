import type { Parameter, Settings } from "../arguments/parameter.ts";
import { bool } from "../arguments/value-types.ts";

type Names = Pick<Settings<never>, "short" | "aliases">;

export interface IgnoredOption {
  readonly ignored: true;
  readonly settings: Names;
  readonly takesValue: boolean | "optional";
}

type Option = Parameter | IgnoredOption;
export type OptionTable = Readonly<Record<string, Option>>;

/** An option with no value: true when it is given. */
export function flag(options: Names & { readonly help?: string } = {}): Parameter<boolean, boolean> {
  return { ...bool({ ...options, default: false }), takesValue: false };
}

/** An option that has no meaning here. It is accepted and listed in `ignored`, for the application to say so. */
export function ignored(options: Names & { readonly takesValue?: boolean | "optional" } = {}): IgnoredOption {
  return { ignored: true, settings: options, takesValue: options.takesValue ?? false };
}

/** A name with its dashes. Any name of one letter is a short option. */
export function spell(name: string): string {
  return name.length === 1 ? `-${name}` : `--${name}`;
}
