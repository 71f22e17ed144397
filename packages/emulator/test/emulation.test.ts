import { once } from "node:events";
import { bool, defineArgs, defineIovSchema, iovType, parseLogRule, parseMac, readIovctlConf } from "@burstline/config";
import { arena, setLogLevel } from "@burstline/core";
import { Emulator } from "@burstline/emulator";
import { Ports } from "@burstline/ethdev";
import { runExample, waitFor } from "@burstline/harness";
import { mmio, PciBus } from "@burstline/pci";
import { findExtendedCapability } from "@burstline/pci/kit";
import { nullDriver } from "@burstline/pmd-memory";
import { describe, expect, onTestFinished, test } from "vitest";
import { Register } from "./toy-card.js";

function serialNumber(pci) {
  const offset = findExtendedCapability(pci, 0x0003);
  if (offset === undefined) return undefined;
  return [8, 4].map((at) => (pci.readConfig(offset + at) >>> 0).toString(16).padStart(8, "0")).join("");
}

const model = {
  name: "toy",
  title: "A toy",
  identity: { vendor: 0x1234, device: 0xabcd, subsystemVendor: 1, subsystemDevice: 2, class: 0x020000 },
  barSizes: [4096],
  maxFrame: 9000,
  args: defineArgs({ shiny: bool() }),
  firmware: { "toy.bin": () => Uint8Array.of(7) },
  card: (args) => ({ module: new URL("./toy-card.js", import.meta.url).href, export: "toyCard", args }),
};
const sriov = {
  driver: "toy",
  identity: model.identity,
  barSizes: [4096],
  schema: defineIovSchema({ maxVfs: 20, vf: { weight: iovType.uint8({ default: 1 }) } }),
  firstVfOffset: () => 8,
  settle: ({ vfs }, trusted) => vfs.map(({ weight }, id) => (trusted.includes(id) ? -weight : weight)),
};
const faulty = defineIovSchema({ vf: { device: iovType.bool() } });
const MODELS = {
  toy: async () => model,
  parent: async () => ({ ...model, sriov }),
  faulty: async () => ({ ...model, sriov: { ...sriov, schema: faulty } }),
};

/** It hands the test what it was given. */
const driver = {
  name: "net_toy",
  args: defineArgs({}),
  matches: ({ device }) => device === 0xabcd,
  probe: async (extras) => ({ capabilities: {}, settings: { macAddress: parseMac("02:00:00:00:00:01") }, extras }),
};

async function machine(definitions, options = {}) {
  const before = arena.bytesInUse();
  const ports = new Ports([nullDriver]);
  const emulator = await Emulator.start(definitions, MODELS, ports);
  const bus = new PciBus(ports, {
    drivers: [{ vendor: 0x1234, load: async () => [driver] }],
    cards: emulator.cards,
    ...options,
  });
  onTestFinished(async () => {
    await ports.close();
    await emulator.close();
    if (!options.leaks) expect(arena.bytesInUse()).toBe(before);
  });
  async function attach(address) {
    const port = await ports.attach(address);
    const { pci, firmware } = port.extras;
    const read = (register) => mmio.read(pci.bar(0).address + register);
    const write = (register, value) => mmio.write(pci.bar(0).address + register, value);
    const send = (address, length) => {
      write(Register.ADDRESS, address);
      write(Register.SEND, length);
      return waitFor("the card", () => read(Register.SEND) === 0);
    };
    return { port, pci, firmware, read, write, send };
  }
  return { ports, bus, attach };
}

const frame = { address: arena.allocate(9000), length: 9000 };

test("a card reaches only memory that is mapped, and only while it may master the bus", async () => {
  const { pci, read, send } = await (await machine(["18:00.0,model=toy"])).attach("18:00.0");
  await send(frame.address, 60);
  const unmap = pci.mapDma(frame);
  await send(frame.address + 1, 9000);
  await send(frame.address, 9000);
  pci.writeConfig(4, 2);
  await send(frame.address, 60);
  pci.writeConfig(4, 6);
  unmap();
  await send(frame.address, 60);
  expect([read(Register.FAULTS), read(Register.RECEIVED_BYTES), read(Register.LINK)]).toEqual([4, 9000, 1]);
  await pci.reset();
  expect(read(Register.FAULTS)).toBe(0);
});

test("its configuration space has its identity and its serial number", async () => {
  const { attach, bus } = await machine([
    "18:00.0,model=toy,serial=00-CC-BB-FF-FF-AA-05-68,shiny",
    "1:19:00.1,model=TOY,mac=02:00:00:00:aa:01",
  ]);
  const [first, second] = [(await attach("18:00.0")).pci, (await attach("0001:19:00.1")).pci];
  expect([first.readConfig(0) >>> 0, serialNumber(first), serialNumber(second)]).toEqual([
    0xabcd1234,
    "00ccbbffffaa0568",
    "020000ffff00aa01",
  ]);
  expect(await bus.scan()).toEqual(["0000:18:00.0", "0001:19:00.1"]);
});

test("two cards on one wire hear each other, and each sees the other pulled and put back", async () => {
  const { attach, bus } = await machine(["18:00.0,model=toy,wire(19:00.0)", "19:00.0,model=toy"]);
  const [near, far] = [await attach("18:00.0"), await attach("19:00.0")];
  near.pci.mapDma(frame);
  await near.send(frame.address, 100);
  await waitFor("the frame", () => far.read(Register.RECEIVED_BYTES) === 100);
  const card = bus.card("0000:19:00.0");
  await Promise.all([once(far.port, "removed"), card.unplug()]);
  expect([far.read(Register.LINK), far.pci.readConfig(0), bus.identify(card.address)]).toEqual([-1, -1, undefined]);
  await waitFor("no link", () => near.read(Register.LINK) === 0);
  await far.port.close();
  await expect(attach("19:00.0")).rejects.toThrow("there is no such PCI device");
  await card.plug();
  await waitFor("the link", () => near.read(Register.LINK) === 1);
  expect((await attach("19:00.0")).read(Register.RECEIVED_BYTES)).toBe(0);
});

test("a wire that is a port is hidden, takes no id, and gives the card its link", async () => {
  const { attach, ports } = await machine(["18:00.0,model=toy,wire(net_null0,no-rx=1)"]);
  const { port, pci, send, read } = await attach("18:00.0");
  pci.mapDma(frame);
  await send(frame.address, 9000);
  expect([[...ports], port.id, ports.get("net_null0").stats().txBytes]).toEqual([[port], 0, 9000]);
  await ports.get("net_null0").set({ linkEnabled: false });
  await waitFor("no link", () => read(Register.LINK) === 0);
});

describe("virtual functions", () => {
  const conf = (text) => readIovctlConf([text], "iovctl.conf");

  test("each has registers, mappings and a reset of its own", async () => {
    const { attach } = await machine(["18:00.0,model=parent,vfs=2,trust=1"]);
    const [pf, first, second] = [await attach("18:00.0"), await attach("18:01.0"), await attach("18:01.1")];
    first.pci.mapDma(frame);
    for (const each of [pf, first, second]) await each.send(frame.address, 60);
    expect([pf, first, second].map(({ read }) => read(Register.FAULTS))).toEqual([1, 0, 1]);
    await first.pci.reset();
    expect([first.read(Register.SETTING), second.read(Register.SETTING), serialNumber(first.pci)]).toEqual([
      0,
      -1,
      undefined,
    ]);
  });

  test("they go with their card, and come back with it", async () => {
    const { attach, bus } = await machine(["18:00.0,model=parent,vfs=9"]);
    const { port, read } = await attach("18:02.0");
    await Promise.all([once(port, "removed"), bus.card("0000:18:00.0").unplug()]);
    expect([read(Register.SETTING), await bus.scan()]).toEqual([-1, []]);
    await port.close();
    await bus.card("0000:18:00.0").plug();
    expect((await attach("18:02.0")).read(Register.SETTING)).toBe(1);
  });

  test("a file makes all of them or none, and a scan passes over those for passthrough", async () => {
    const { attach, bus } = await machine(["19:00.0,model=parent", "18:00.0,model=parent"]);
    const { sriov } = bus.card("0000:19:00.0");
    const text = "PF { device : toy1; num_vfs : 2 } VF-1 { passthrough : yes; weight : 7 }";
    expect(["toy0", "toy1", "/dev/iov/toy1", "19:00.0"].map((name) => sriov.answersTo(name))).toEqual([
      false,
      true,
      true,
      true,
    ]);
    await expect(sriov.create(conf(text.replace("7", "700")))).rejects.toThrow("VF-1 weight");
    await expect(sriov.delete()).rejects.toThrow("toy1 has no VFs");
    await sriov.create(conf(text));
    await expect(sriov.create(conf(text))).rejects.toThrow("toy1 has VFs already");
    expect(await bus.scan()).toEqual(["0000:18:00.0", "0000:19:00.0", "0000:19:01.0"]);
    const { port, read } = await attach("19:01.1");
    expect(read(Register.SETTING)).toBe(7);
    await Promise.all([once(port, "removed"), sriov.delete()]);
  });

  test("a faulty schema leaves the PF up, with none", async () => {
    setLogLevel(parseLogRule("lib.pci:critical"));
    const { attach, bus } = await machine(["18:00.0,model=faulty,vfs=2"]);
    const { port } = await attach("18:00.0");
    expect([await bus.scan(), bus.card(port.name).sriov]).toEqual([[port.name], undefined]);
  });
});

test("a model that crashes is a card that has gone", async () => {
  setLogLevel(parseLogRule("lib.pci:critical"));
  const { port, write } = await (await machine(["18:00.0,model=toy"], { leaks: true })).attach("18:00.0");
  write(Register.CRASH, 1);
  await once(port, "removed");
  expect(port.removed).toBe(true);
});

test.each([
  [undefined, "/lib/firmware", Uint8Array.of(7)],
  ["mine", "mine", undefined],
])("with the firmware folder %s, the model's own file is offered or not", async (firmwareDirectory, root, file) => {
  const { firmware } = await (await machine(["18:00.0,model=toy"], { firmwareDirectory })).attach("18:00.0");
  expect([firmware.root, firmware.bundled("toy.bin")]).toEqual([root, file]);
});

test.each([
  [["18:00.0"], "--emulate 18:00.0: model is required"],
  [["eth0,model=toy"], "--emulate eth0:"],
  [["18:00.0,model=tot"], 'did you mean "toy"?'],
  [["18:00.0,model=toy,shiney"], 'did you mean "shiny"?'],
  [["18:00.0,model=toy,vfs=1"], 'unknown argument "vfs"'],
  [["18:00.0,model=parent,vfs=21"], 'vfs: "21" is not a uint16_t from 1 to 20'],
  [["18:00.0,model=parent,vfs=2,trust=[0,2]"], "trust=2: the last VF is 1"],
  [["18:00.0,model=parent,trust=20"], "trust=20 needs 21 VFs"],
  [["18:00.0,model=parent,vfs=2,iovctl=a.conf"], "not both"],
  [["18:00.0,model=parent,iovctl=absent.conf"], "absent.conf: no such file"],
  [["18:00.0,model=parent,vfs=2", "18:01.1,model=toy"], "VF 1 would be at 0000:18:01.1"],
  [["ff:1f.0,model=parent,vfs=1"], "beyond the last PCI bus"],
  [["18:00.0,model=toy,serial=12"], "eight bytes"],
  [["18:00.0,model=toy,mac=01:00:5e:00:00:01"], "multicast"],
  [["18:00.0,model=toy,wire(net_nul0)"], 'did you mean "net_null"?'],
  [["18:00.0,model=toy,wire(19:00.0)"], "no modelled card is at 0000:19:00.0"],
  [["18:00.0,model=toy", "18:00.0,model=toy"], "already a card at that address"],
  [
    ["18:00.0,model=toy,wire(19:00.0)", "19:00.0,model=toy,wire(net_null0)"],
    "0000:19:00.0 is wired to net_null0 already",
  ],
  [
    ["18:00.0,model=toy,wire(19:00.0)", "19:00.0,model=toy", "1a:00.0,model=toy,wire(19:00.0)"],
    "is wired to 0000:18:00.0 already",
  ],
])("%j is refused, and leaves nothing", async (definitions, message) => {
  const [before, ports] = [arena.bytesInUse(), new Ports([nullDriver])];
  await expect(Emulator.start(definitions, MODELS, ports)).rejects.toThrow(message);
  expect([arena.bytesInUse(), ports.get("net_null0")]).toEqual([before, undefined]);
});

test.each(["emulator", "pci"])("the example in the README of %s prints what it says", async (name) => {
  const { printed, promised } = await runExample(`packages/${name}/README.md`);
  expect(printed).toContain(promised);
});
