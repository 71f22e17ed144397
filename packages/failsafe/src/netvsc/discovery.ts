// Finds Hyper-V's synthetic interfaces, and the PCI functions that go with them.
import { readFileSync, readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import type { MacAddress } from "@burstline/config";

const NETVSC_CLASS_ID = "{f8615163-df3e-46c5-913f-f2d2f965ed0e}";

export interface NetworkInterface {
  readonly name: string;
  readonly mac: MacAddress | undefined;
}

/** Where the kernel describes the machine. */
export interface Machine {
  /** Such as /sys/class/net. */
  readonly sysfs: string;
  /** Such as /proc/net. */
  readonly procfs: string;
  interfaces(): readonly NetworkInterface[];
  hasIpv4Address(name: string): boolean;
}

export interface Wanted {
  readonly iface: readonly string[];
  readonly mac: readonly MacAddress[];
  readonly force: boolean;
}

/** Anything here may be missing, or go while it is being read. */
function orEmpty(read: () => string): string {
  try {
    return read();
  } catch (error) {
    // An interface must not seem unused because its routes could not be read.
    if (/^E[MN]FILE$/.test(String((error as NodeJS.ErrnoException).code))) throw error;
    return "";
  }
}

function isSynthetic({ sysfs }: Machine, name: string): boolean {
  return (
    orEmpty(() => readFileSync(join(sysfs, name, "device/class_id"), "utf8"))
      .trim()
      .toLowerCase() === NETVSC_CLASS_ID
  );
}

/** Every interface that is up has IPv6's link-local address and multicast routes, so those say nothing of its use. */
function isInUse({ procfs, hasIpv4Address }: Machine, name: string): boolean {
  const table = (file: string): string[][] =>
    orEmpty(() => readFileSync(join(procfs, file), "utf8"))
      .split("\n")
      .map((row) => row.trim().split(/\s+/));
  const isOwnIpv6 = (row: string[]): boolean => row.at(-1) === name && !/^(fe80|ff)/.test(row[0]);
  return (
    hasIpv4Address(name) ||
    table("route")
      .slice(1)
      .some(([device]) => device === name) ||
    [...table("if_inet6"), ...table("ipv6_route")].some(isOwnIpv6)
  );
}

/** The address of the PCI function whose interface has this MAC address, while the hypervisor offers one. */
export function findFunction(machine: Machine, mac: MacAddress | undefined): string | undefined {
  const target = (name: string, link: string): string =>
    basename(orEmpty(() => readlinkSync(join(machine.sysfs, name, link))));
  const twin = machine.interfaces().find((each) => each.mac === mac && target(each.name, "device/subsystem") === "pci");
  return twin && target(twin.name, "device");
}

/** The interfaces to take, and a warning for each that is left alone or that the host seems to use. */
export function findSynthetic(
  machine: Machine,
  { iface, mac, force }: Wanted,
): { found: NetworkInterface[]; warnings: string[] } {
  const all = machine.interfaces().filter((each) => each.mac !== undefined);
  const warnings: string[] = [];
  const named = (keys: readonly string[], field: "name" | "mac"): NetworkInterface[] =>
    keys.flatMap((key) => {
      const matches = all.filter((each) => each[field] === key);
      if (matches.length === 0) warnings.push(`no interface matches ${key}`);
      // A PCI function has the address of its synthetic interface.
      return matches.find(({ name }) => isSynthetic(machine, name)) ?? matches.slice(0, 1);
    });
  const unnamed = iface.length + mac.length === 0;
  const candidates = unnamed
    ? all.filter(({ name }) => isSynthetic(machine, name))
    : [...named(iface, "name"), ...named(mac, "mac")];
  const found = [...new Set(candidates)].filter(({ name }) => {
    if (!force && !isSynthetic(machine, name)) {
      warnings.push(`${name} is not a NetVSC interface; it is left alone without force=1`);
      return false;
    }
    if (!isInUse(machine, name)) return true;
    const taken = !unnamed || force;
    const outcome = taken
      ? "its traffic now comes here, and not to the host"
      : `it is left alone without iface=${name}`;
    warnings.push(`${name} has addresses or routes; ${outcome}`);
    return taken;
  });
  if (unnamed && candidates.length === 0) warnings.push("this machine has no NetVSC interface");
  return { found, warnings };
}
