// QEMU's "edu" device (docs/specs/edu.rst), which copies memory and interrupts on command.
import { setTimeout as sleep } from "node:timers/promises";
import { defineArgs, parseEalOptions } from "@burstline/config";
import { arena } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { definePciDriver, mmio, PciBus } from "@burstline/pci";
import { BusAddresses } from "@burstline/pci/kit";

export const PAGE = 4096;
export const Register = { CAUSES: 0x24, RAISE: 0x60, CLEAR: 0x64, FROM: 0x80, TO: 0x88, COUNT: 0x90, COMMAND: 0x98 };
const Command = { RUN: 1, TO_MEMORY: 2 };
const OWN_BUFFER = 0x4_0000;
const MARK = 0x600d_da7a;

export const pages = (count) => ({ address: arena.allocate(count * PAGE, { align: PAGE }), length: count * PAGE });

export async function until(condition) {
  while (!condition()) await sleep(5);
}

/** A bus with these EAL options, whose one driver takes any function. `open` gives that function, and its port. */
export function busFor(options = [], addsDmaOffset = true) {
  const ports = new Ports();
  let probed;
  const driver = definePciDriver({
    name: "net_any",
    args: defineArgs({}),
    addsDmaOffset,
    matches: () => true,
    async probe({ pci }) {
      probed = pci;
      return { capabilities: {}, settings: { macAddress: "02:00:00:00:00:01" } };
    },
  });
  const { vfio, memoryMb } = parseEalOptions(options);
  new PciBus(ports, { drivers: [driver], host: true, vfio: { ...vfio, megabytes: memoryMb } });
  return { ports, open: async (address) => ({ port: await ports.attach(address), pci: probed }) };
}

export class Edu {
  constructor(pci) {
    this.pci = pci;
    this.bar = pci.bar(0).address;
  }

  /** Has the device fetch the mark, which `reaches` then has it write. */
  static async load(pci) {
    const [edu, page] = [new Edu(pci), pages(1)];
    const unmap = pci.mapDma(page);
    arena.i32[page.address >> 2] = MARK;
    await edu.copy(new BusAddresses(pci.dmaOffset).of(page.address), OWN_BUFFER, 0);
    unmap();
    return edu;
  }

  async reaches(address) {
    arena.i32[address >> 2] = 0;
    await this.copy(OWN_BUFFER, new BusAddresses(this.pci.dmaOffset).of(address), Command.TO_MEMORY);
    return arena.i32[address >> 2] === MARK;
  }

  async copy(from, to, direction) {
    mmio.write(this.bar + Register.FROM, from);
    mmio.write(this.bar + Register.TO, to);
    mmio.write(this.bar + Register.COUNT, 4);
    mmio.write(this.bar + Register.COMMAND, Command.RUN | direction);
    await until(() => !(mmio.read(this.bar + Register.COMMAND) & Command.RUN));
  }
}

/** Runs each in turn, and prints what it gave or threw as one line of JSON. */
export async function report(scenarios) {
  const results = {};
  for (const [name, scenario] of Object.entries(scenarios))
    results[name] = await scenario().catch((error) => error.stack);
  console.log(`results: ${JSON.stringify(results)}`);
  process.exit(0);
}

export const failureOf = (action) =>
  Promise.resolve()
    .then(action)
    .then(
      () => "none",
      (error) => error.message,
    );
