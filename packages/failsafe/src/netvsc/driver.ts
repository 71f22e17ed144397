import {
  type ArgsOf,
  BurstlineError,
  bool,
  defineArgs,
  formatKvargs,
  type MacAddress,
  mac,
  type Parameter,
  parseDevargs,
  text,
} from "@burstline/config";
import { LogType } from "@burstline/core";
import type { Driver, Port, PortMaker, Ports } from "@burstline/ethdev";
import { links, netlink } from "@burstline/linux/kit";
import { FailsafeDevice } from "../device.ts";
import { failsafeDriver, fixedSource } from "../driver.ts";
import type { Source } from "../sources/source.ts";
import { findFunction, findSynthetic, type Machine, type NetworkInterface } from "./discovery.ts";

const SCAN_MILLISECONDS = 1000;
const RTM_GETADDR = 22;
const AF_INET = 2;

const log = new LogType("pmd.net.vdev_netvsc");

function hasIpv4Address(name: string): boolean {
  const index = links.find(name)?.index;
  // A struct ifaddrmsg, as each reply begins with: the family in its first word, and the interface in its second.
  const body = [new Uint8Array(Int32Array.of(AF_INET, 0).buffer)];
  const request = { type: RTM_GETADDR, flags: netlink.Flag.DUMP, body, attempt: "list the addresses" };
  return netlink.request(request).some((reply) => reply.readInt32LE(4) === index);
}

const THIS_MACHINE: Machine = {
  sysfs: "/sys/class/net",
  procfs: "/proc/thread-self/net",
  interfaces: links.list,
  hasIpv4Address,
};

/** DPDK takes any number but zero for "on". */
function flag(help: string): Parameter<boolean, boolean> {
  const plain = bool({ default: false, help });
  return { ...plain, parse: (value) => (/^-?\d+$/.test(value) ? Number(value) !== 0 : plain.parse(value)) };
}

const args = defineArgs({
  iface: text({
    repeat: true,
    help: "An interface to take, whatever its routes. With no iface or mac, it takes every unused NetVSC interface",
  }),
  mac: mac({ repeat: true, help: "The same, by its address" }),
  force: flag("Take a named interface that is not NetVSC. With none named, take those that the host uses too"),
  ignore: flag("Take nothing"),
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
  const tap = `net_tap_vsc${id},${formatKvargs({ remote: name })}`;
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
    try {
      for (const each of found) {
        if ([...ports].some((port) => handled.get(port) === each.name))
          log.warning(`${name}: ${each.name} has a port already`);
        else result.push(await makePort(each, ports));
      }
    } catch (error) {
      for (const port of result) await port.close();
      throw error;
    }
    return result;
  },
};
