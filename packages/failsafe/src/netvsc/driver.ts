import {
  type ArgsOf,
  BurstlineError,
  bool,
  defineArgs,
  type MacAddress,
  mac,
  parseDevargs,
  text,
} from "@burstline/config";
import { LogType } from "@burstline/core";
import type { Driver, Port, PortMaker, Ports } from "@burstline/ethdev";
import { links } from "@burstline/linux/kit";
import { FailsafeDevice } from "../device.ts";
import { failsafeDriver, fixedSource } from "../driver.ts";
import type { Source } from "../sources/source.ts";
import { findFunction, findSynthetic, type Machine, type NetworkInterface } from "./discovery.ts";

const SCAN_MILLISECONDS = 1000;

const log = new LogType("pmd.net.vdev_netvsc");

const THIS_MACHINE: Machine = { sysfs: "/sys/class/net", procfs: "/proc/thread-self/net", interfaces: links.list };

const args = defineArgs({
  iface: text({ repeat: true, help: "An interface to take. With no iface or mac, it takes every NetVSC interface" }),
  mac: mac({ repeat: true, help: "The same, by its address" }),
  force: bool({ default: false, help: "Take it even if it has routes, or is not NetVSC" }),
  ignore: bool({ default: false, help: "Take nothing" }),
});

/** The interfaces that have a port, whichever instance made it. */
const handled = new WeakMap<Port, string>();
let made = 0;

function functionSource(machine: Machine, address: MacAddress | undefined): Source {
  return {
    label: `the PCI function with ${address}`,
    resolve() {
      const found = findFunction(machine, address);
      if (found === undefined) throw new BurstlineError("ENODEV", "the hypervisor offers none now");
      return parseDevargs(found);
    },
  };
}

async function makePort({ name, mac: address }: NetworkInterface, ports: Ports): Promise<Port> {
  const id = made++;
  const tap = `net_tap_vsc${id},remote=${name}`;
  const sources = [functionSource(THIS_MACHINE, address), await fixedSource(tap, ports)];
  const options = { sources, mac: address, upkeep: SCAN_MILLISECONDS, failover: "removal", failbackDelay: 0 } as const;
  const driver: Driver = { ...failsafeDriver, probe: (probe) => FailsafeDevice.create(probe, options) };
  const port = await ports.attach({ bus: "vdev", name: `net_failsafe_vsc${id}`, args: `dev(${tap})` }, { driver });
  handled.set(port, name);
  return port;
}

/** On Hyper-V and Azure, makes one fail-safe port of each synthetic interface and the PCI function that speeds it up. */
export const vdevNetvscDriver: PortMaker<ArgsOf<typeof args>> = {
  name: "net_vdev_netvsc",
  args,
  async makePorts({ name, args: wanted, ports }) {
    if (wanted.ignore) return [];
    const { found, warnings } = findSynthetic(THIS_MACHINE, wanted);
    const result: Port[] = [];
    for (const warning of warnings) log.warning(`${name}: ${warning}`);
    for (const each of found) {
      if ([...ports].some((port) => handled.get(port) === each.name))
        log.warning(`${name}: ${each.name} has a port already`);
      else result.push(await makePort(each, ports));
    }
    return result;
  },
};
