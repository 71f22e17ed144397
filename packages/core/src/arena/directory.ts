// What all threads must agree on, by name: log rules, dynamic fields, and the lists of rings and mempools.
import { BurstlineError, type LogRule } from "@burstline/config";
import { Root } from "./layout.ts";
import { locked } from "./lock.ts";
import { i32, u8 } from "./memory.ts";

interface Directory {
  readonly rings: [name: string, address: number][];
  readonly mempools: [name: string, address: number][];
  readonly dynamicFields: { name: string; offset: number; size: number }[];
  readonly dynamicFlags: string[];
  readonly allocationSites: string[];
  logRules: LogRule[];
}

const CAPACITY = Root.Spans - Root.Directory;

let cached: Directory = {
  rings: [],
  mempools: [],
  dynamicFields: [],
  dynamicFlags: [],
  allocationSites: [],
  logRules: [],
};
let cachedVersion = 0;

function refresh(): Directory {
  if (cachedVersion !== i32[Root.DirectoryVersion >> 2]) {
    const text = u8.slice(Root.Directory, Root.Directory + i32[Root.DirectoryLength >> 2]);
    cached = JSON.parse(new TextDecoder().decode(text));
    cachedVersion = i32[Root.DirectoryVersion >> 2];
  }
  return cached;
}

/** The same object until some thread makes a change. */
export function readDirectory(): Readonly<Directory> {
  return cachedVersion === i32[Root.DirectoryVersion >> 2] ? cached : locked(Root.DirectoryLock, refresh);
}

export function updateDirectory<T>(change: (directory: Directory) => T): T {
  return locked(Root.DirectoryLock, () => {
    const directory = structuredClone(refresh());
    const result = change(directory);
    const text = new TextEncoder().encode(JSON.stringify(directory));
    if (text.length > CAPACITY) throw new BurstlineError("ENOMEM", "too many named objects in the arena");
    u8.set(text, Root.Directory);
    i32[Root.DirectoryLength >> 2] = text.length;
    i32[Root.DirectoryVersion >> 2]++;
    return result;
  });
}

/** The objects of one kind that have names. */
export class Names {
  private readonly kind: "rings" | "mempools";

  constructor(kind: "rings" | "mempools") {
    this.kind = kind;
  }

  get addresses(): number[] {
    return readDirectory()[this.kind].map(([, address]) => address);
  }

  /** No other thread can remove one meanwhile. `action` must not use the directory. */
  forEach(action: (address: number) => void): void {
    locked(Root.DirectoryLock, () => {
      for (const [, address] of refresh()[this.kind]) action(address);
    });
  }

  addressOf(name: string): number | undefined {
    return readDirectory()[this.kind].find(([other]) => other === name)?.[1];
  }

  nameOf(address: number): string {
    return readDirectory()[this.kind].find(([, other]) => other === address)?.[0] ?? "";
  }

  /** Lists the object that `create` makes, unless the name is taken. */
  add(name: string, create: () => number): number {
    return updateDirectory(({ [this.kind]: entries }) => {
      if (entries.some(([other]) => other === name)) {
        throw new BurstlineError("EEXIST", `one of the ${this.kind} is already named ${name}`);
      }
      const address = create();
      entries.push([name, address]);
      return address;
    });
  }

  remove(address: number): void {
    updateDirectory(({ [this.kind]: entries }) => {
      const index = entries.findIndex(([, other]) => other === address);
      if (index < 0) throw new BurstlineError("EFAULT", `that is no longer one of the ${this.kind}`);
      entries.splice(index, 1);
    });
  }
}
