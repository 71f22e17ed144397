import { BurstlineError, quote, within } from "../errors.ts";
import { suggest } from "../suggest.ts";
import type { Assignment } from "./conf-file.ts";
import { formatSysctl, type Sysctl, type SysctlTable, type Tunable, type TunableTable } from "./node.ts";

const MAX_VARIABLES = 65_536;

export interface SysctlDescription {
  /** With `#` for a device's number. */
  readonly name: string;
  readonly access: "read-only" | "writable" | "tunable";
  readonly expects: string | undefined;
  readonly default: string | undefined;
  readonly help: string;
  readonly details: readonly string[];
}

export const isTunable = (node: Sysctl<never, unknown> | Tunable): node is Tunable => !("get" in node);

const patternOf = (name: string): string => name.replace(/^(dev\.\w+)\.(0|[1-9]\d*)(?=\.|$)/, "$1.#");

export const placed = <T>({ place, name }: Assignment, action: () => T): T =>
  within(place ? `${place}: ${name}` : name, action);

/** What `kenv` and files have set, for devices that are attached from now on. It knows what names there can be. */
export class Environment {
  private readonly declared = new Map<string, Sysctl<never, unknown> | Tunable>();
  private readonly prefixes = new Set<string>();
  private readonly variables = new Map<string, Assignment>();

  /** A device's prefix is like `dev.ice.#`. */
  declare(prefix: string, table: SysctlTable<never> | TunableTable): void {
    this.prefixes.add(prefix);
    for (const [name, node] of Object.entries(table)) this.declared.set(`${prefix}.${name}`, node);
  }

  /** Every name that there can be, for a reference page. */
  describe(): SysctlDescription[] {
    return [...this.declared].map(([name, node]) => ({
      name,
      access: isTunable(node) ? "tunable" : node.set ? "writable" : "read-only",
      expects: node.type?.expects,
      default: isTunable(node) ? formatSysctl(node.default as string) : undefined,
      help: node.help,
      details: node.details ?? [],
    }));
  }

  /** In the order in which they were set. */
  list(): Assignment[] {
    return [...this.variables.values()];
  }

  get(name: string): Assignment | undefined {
    return this.variables.get(name);
  }

  /** Sets all of them or none. Returns those that it has left out, since they are no driver's, such as `kern.ipc.nmbufs`. */
  set(assignments: readonly Assignment[]): Assignment[] {
    const foreign = assignments.filter(({ name }) => !this.isOurs(name));
    const ours = assignments.filter(({ name }) => this.isOurs(name));
    for (const assignment of ours) placed(assignment, () => this.check(assignment));
    if (new Set([...this.variables.keys(), ...ours.map(({ name }) => name)]).size > MAX_VARIABLES)
      throw new BurstlineError("E2BIG", `there can be at most ${MAX_VARIABLES} variables`);
    for (const assignment of ours) {
      this.variables.delete(assignment.name);
      this.variables.set(assignment.name, assignment);
    }
    return foreign;
  }

  unset(name: string): void {
    if (!this.variables.delete(name)) throw new BurstlineError("ENOENT", `${quote(name)} is not set`);
  }

  /** Whether it lies under the names of a driver that is known here. */
  isOurs(name: string): boolean {
    const driverOf = (each: string): string => each.split(".", 2).join(".");
    return [...this.prefixes].some((prefix) => driverOf(prefix) === driverOf(name));
  }

  /** False for a name that is no driver's, and for a tunable that steers nothing. */
  hasEffect(name: string): boolean {
    return this.isOurs(name) && !(this.declared.get(patternOf(name)) as Tunable | undefined)?.noEffect;
  }

  private check({ name, value }: Assignment): void {
    const node = this.declared.get(patternOf(name));
    if (!node) {
      const unit = /^dev\.\w+\.(\d+)/.exec(name)?.[1] ?? "0";
      const known = [...this.declared.keys()].map((each) => each.replace("#", unit));
      throw new BurstlineError("ENOENT", `there is no such setting${suggest(name, known)}`);
    }
    if (!node.type) throw new BurstlineError("EPERM", "it is read-only");
    node.type.parse(value);
  }
}
