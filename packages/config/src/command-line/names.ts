import { type OptionTable, spell } from "./option.ts";

/** The names of a table's options: long ones, short ones and aliases. */
export class OptionNames {
  readonly long: readonly string[];
  private readonly table: OptionTable;
  private readonly keyOfName = new Map<string, string>();

  constructor(table: OptionTable) {
    this.table = table;
    for (const [key, { settings }] of Object.entries(table)) {
      for (const name of new Set([key, settings.short ?? key, ...(settings.aliases ?? [])])) {
        if (this.keyOfName.has(name)) throw new Error(`${spell(name)} is declared twice`);
        this.keyOfName.set(name, key);
      }
    }
    this.long = [...this.keyOfName.keys()].filter((name) => name.length > 1);
  }

  has(name: string): boolean {
    return this.keyOfName.has(name);
  }

  keyOf(name: string): string {
    return this.keyOfName.get(name) as string;
  }

  /** Undefined if there is no such option. */
  takesValue(name: string): boolean | "optional" | undefined {
    return this.has(name) ? this.table[this.keyOf(name)].takesValue : undefined;
  }
}
