import { BurstlineError, quote, within } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { Environment, isTunable, placed } from "./environment.ts";
import type { Sysctl, SysctlTable, SysctlValue, Tunable, TunablesOf, TunableTable } from "./node.ts";

/** Runs a read or a change when its device is free for it. */
type InTurn = <T>(work: () => T | Promise<T>) => Promise<T>;

interface Leaf {
  readonly node: Sysctl<unknown, unknown> | Tunable;
  /** For a tunable, its value. */
  readonly context: unknown;
  readonly inTurn: InTurn;
}

export interface SysctlChange {
  readonly before: SysctlValue;
  readonly after: SysctlValue;
  /** What setting it has made, such as a dump. */
  readonly product: Uint8Array | undefined;
}

const atOnce: InTurn = async (work) => work();

const isUnder = (name: string, prefix: string): boolean => prefix === "" || name.startsWith(`${prefix}.`);

/** The settings of the drivers and devices that are there now, by FreeBSD's names. */
export class SysctlTree {
  readonly environment = new Environment();
  private readonly leaves = new Map<string, Leaf>();

  /** Reads tunables from the environment, and shows their values until they are loaded again or removed. */
  load<Table extends TunableTable>(prefix: string, table: Table): TunablesOf<Table> {
    const values = Object.entries(table).map(([key, node]) => {
      const given = this.environment.get(`${prefix}.${key}`);
      const value = given ? placed(given, () => node.type.parse(given.value)) : node.default;
      this.leaves.set(`${prefix}.${key}`, { node, context: value, inTurn: atOnce });
      return [key, value];
    });
    return Object.fromEntries(values);
  }

  mount<Context>(prefix: string, table: SysctlTable<Context>, context: Context, inTurn = atOnce): void {
    for (const [key, node] of Object.entries(table)) this.leaves.set(`${prefix}.${key}`, { node, context, inTurn });
  }

  /** Sets what the environment has for a device that has just been mounted, in order. */
  async applyEnvironment(prefix: string): Promise<void> {
    for (const assignment of this.environment.list().filter(({ name }) => isUnder(name, prefix))) {
      const { name, value, place } = assignment;
      const node = this.leaves.get(name)?.node;
      if (node && isTunable(node)) continue;
      await (place ? within(place, () => this.write(name, value)) : this.write(name, value));
    }
  }

  remove(prefix: string): void {
    for (const name of this.leaves.keys()) if (isUnder(name, prefix)) this.leaves.delete(name);
  }

  /** That name, or else all that lie under it. With "all", also those that are read only by their full name. */
  names(prefix = "", which: "listed" | "all" = "listed"): string[] {
    if (this.find(prefix)) return [prefix];
    const names = [...this.leaves.keys()].filter((name) => isUnder(name, prefix) && this.find(name));
    if (names.length === 0 && prefix !== "") this.leaf(prefix);
    const isListed = (name: string): boolean => !(this.leaf(name).node as Sysctl<unknown>).unlisted;
    const inOrder = names.sort((one, other) => one.localeCompare(other, "en", { numeric: true }));
    return which === "all" ? inOrder : inOrder.filter(isListed);
  }

  describe(name: string): { readonly help: string; readonly details: readonly string[] } {
    const { help, details = [] } = this.leaf(name).node;
    return { help, details };
  }

  async read(name: string): Promise<SysctlValue> {
    const { node, context, inTurn } = this.leaf(name);
    return isTunable(node) ? (context as SysctlValue) : within(name, () => inTurn(() => node.get(context)));
  }

  async write(name: string, text: string): Promise<SysctlChange> {
    const { node, context, inTurn } = this.leaf(name);
    return within(name, async () => {
      if (isTunable(node))
        throw new BurstlineError("EPERM", "it is a tunable: set it with kenv, before the device is attached");
      if (!node.type || !node.set) throw new BurstlineError("EPERM", "it is read-only");
      const value = node.type.parse(text);
      return inTurn(async () => {
        const before = await node.get(context);
        const product = (await node.set?.(context, value)) as Uint8Array | undefined;
        return { before, after: await node.get(context), product };
      });
    });
  }

  private find(name: string): Leaf | undefined {
    const leaf = this.leaves.get(name);
    return leaf && (isTunable(leaf.node) || leaf.node.exists?.(leaf.context) !== false) ? leaf : undefined;
  }

  private leaf(name: string): Leaf {
    const leaf = this.find(name);
    if (leaf) return leaf;
    const names = [...this.leaves.keys()].filter((each) => this.find(each));
    if (names.some((each) => isUnder(each, name)))
      throw new BurstlineError("EINVAL", `${quote(name)} is a subtree, and has no value of its own`);
    const hint = this.leaves.has(name)
      ? ": this device, or the mode that it is in, does not have it"
      : suggest(name, names);
    throw new BurstlineError("ENOENT", `unknown oid ${quote(name)}${hint}`);
  }
}
