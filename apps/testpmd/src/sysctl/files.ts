import type { PciBus } from "@burstline/pci";
import type { Output } from "../output.ts";

/** After the cards of the command line have been attached. */
export function warnOfAbsentDevices({ sysctls }: PciBus, output: Output): void {
  // A driver's own settings, such as hw.ice.*, wait for any card of its.
  const deviceOf = (name: string): string | undefined =>
    /^dev\.\w+\.\d+/.exec(name)?.[0] ?? /^hw\.\w+/.exec(name)?.[0].replace("hw", "dev");
  const devices = new Set(sysctls.environment.list().flatMap(({ name }) => deviceOf(name) ?? []));
  const present = sysctls.names();
  for (const device of [...devices].filter((each) => !present.some((name) => name.startsWith(`${each}.`))))
    output.warn(`testpmd: ${device} is not attached, so its settings wait until it is`);
}
