// The system's own lists of PCI devices, which lspci reads too: their names, and the modules that drive them.
import { release } from "node:os";
import { textOf } from "../sysfs/sysfs.ts";
import { hex } from "./kinds.ts";

const NAME_LISTS = ["/usr/share/misc/pci.ids", "/usr/share/hwdata/pci.ids", "/usr/share/pci.ids"];

/** Whether text fits a shell's pattern, of `*`, `?` and `[…]`. */
export function fitsPattern(pattern: string, text: string): boolean {
  const translate = (part: string): string =>
    part[0] === "*" ? ".*" : part === "?" ? "." : part.length > 1 ? part.replace("!", "^") : `\\${part}`;
  try {
    return new RegExp(`^${pattern.replace(/\*+|\[!?[\w-]+\]|\W/g, translate)}$`).test(text);
  } catch {
    // Such as a range that runs backwards.
    return false;
  }
}

/** Each list is read when it is first needed. */
export class Catalogues {
  private names: string | undefined;
  private aliases: string | undefined;

  /** As pci.ids(5) has it: a vendor's line, and then a line for each device that starts with a tab. */
  nameOf(vendor: number, device: number): string | undefined {
    this.names ??= NAME_LISTS.reduce<string | undefined>((found, file) => found ?? textOf(file), undefined) ?? "";
    const start = this.names.indexOf(`\n${hex(vendor)}  `);
    if (start < 0) return undefined;
    const rest = this.names.slice(start + 1);
    const section = rest.slice(0, /\n[^\t#\n]/.exec(rest)?.index);
    return new RegExp(`^\t${hex(device)}  (.*)`, "m").exec(section)?.[1];
  }

  /** The modules that claim a function, whether they are loaded or not. */
  modulesFor(modalias: string): string[] {
    this.aliases ??= textOf(`/lib/modules/${release()}/modules.alias`) ?? "";
    const vendor = /^pci:v(\w{8})/.exec(modalias)?.[1];
    const candidates = this.aliases.matchAll(new RegExp(`^alias (pci:v(?:${vendor}|\\*)\\S*) (\\S+)`, "gm"));
    // Most patterns are ruled out by what comes before their first star.
    const fits = (pattern: string): boolean =>
      modalias.startsWith(pattern.split("*")[0]) && fitsPattern(pattern, modalias);
    return [...new Set([...candidates].filter(([, pattern]) => fits(pattern)).map(([, , module]) => module))];
  }
}
