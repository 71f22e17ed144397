// What the guest of test/vfio.test.ts cannot show: the numbers against the kernel's header, and rare kernels by a stand-in.
import { execFileSync } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { arena } from "@burstline/core";
import { isInstalled, scratchFolder } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { pageSize, pointerTo } from "@burstline/linux/kit";
import { setBusMaster } from "@burstline/pci-function";
import { beforeEach, expect, test } from "vitest";
import { CAPABILITIES, decode, encode, STRUCTURES, Vfio } from "./abi.ts";
import { HostFunctions } from "./host-functions.ts";

beforeEach(({ skip }) => skip(!isLinux, "it needs Linux"));

test("every number, offset and width is the kernel header's", ({ skip }) => {
  skip(
    !isInstalled("cc") || !existsSync("/usr/include/linux/vfio.h"),
    "it needs a C compiler and the kernel's headers",
  );
  const claims = Object.entries(Vfio).map(([name, value]) => `${name} == ${value}`);
  for (const [name, { size, fields }] of Object.entries({ ...STRUCTURES, ...CAPABILITIES })) {
    const type = `struct ${name}`;
    if (name in STRUCTURES) claims.push(`offsetof(${type}, argsz) == 0`);
    for (const [field, [offset, width]] of Object.entries(fields)) {
      claims.push(`offsetof(${type}, ${field}) == ${offset}`, `${offset + width} <= ${size}`);
      claims.push(`sizeof(((${type} *)0)->${field}) == ${width}`);
    }
    claims.push(`sizeof(${type}) ${name === "vfio_device_info" ? ">=" : "=="} ${size}`);
  }
  const compile = (all) => {
    const source = `#include <stddef.h>\n#include <linux/vfio.h>\n${all.map((claim) => `_Static_assert(${claim}, "${claim}");\n`).join("")}`;
    execFileSync("cc", ["-fsyntax-only", "-x", "c", "-"], { input: source, stdio: "pipe" });
  };
  compile(claims);
  expect(() => compile(["VFIO_DEVICE_RESET == 0"])).toThrow();
});

const CONFIG_AT = 0x1_0000;

/** It keeps the kernel's rules on order and on overlaps. The function is a file: BAR 0, then the configuration space. */
class StandIn {
  opened = new Set();
  mapped = new Map();
  steps = [];
  viable = true;
  shares = true;
  inUse = new Set();
  usable = [[0, 2 ** 48 - 1]];
  usableWithNextGroup = undefined;
  offset = 0;
  file = join(scratchFolder(), "function");

  open = () => this.track(openSync("/dev/null", "r"));

  close = (fd) => {
    expect(this.opened.delete(fd)).toBe(true);
    closeSync(fd);
    return 0;
  };

  ioctl = (_, request, argument) => {
    const name = Object.keys(Vfio).find((key) => Vfio[key] === request);
    const after = (step) => expect(this.steps).toContain(step);
    const reply = (structure, values) => void argument.set(encode(structure, values));
    this.steps.push(name);
    if (name === "VFIO_CHECK_EXTENSION") return 1;
    if (name === "VFIO_GROUP_GET_STATUS") reply("vfio_group_status", { flags: Number(this.viable) });
    if (name === "VFIO_GROUP_SET_CONTAINER") {
      if (this.inUse.has(argument[0]) && !this.shares) return -1;
      this.inUse.add(argument[0]);
      this.usable = this.usableWithNextGroup ?? this.usable;
    }
    if (name === "VFIO_IOMMU_GET_INFO") {
      const chain = Buffer.from(BigUint64Array.from([1, this.usable.length, ...this.usable.flat()], BigInt).buffer);
      encode("vfio_iommu_type1_info", { flags: 2, cap_offset: 24 }, chain).copy(argument);
    }
    if (name === "VFIO_SET_IOMMU") after("VFIO_GROUP_SET_CONTAINER");
    if (name === "VFIO_DEVICE_GET_INFO") reply("vfio_device_info", { flags: 3 });
    if (name === "VFIO_DEVICE_GET_REGION_INFO") {
      const { index } = decode("vfio_region_info", argument);
      reply(
        "vfio_region_info",
        { 0: { flags: 7, size: CONFIG_AT }, 7: { flags: 3, size: 4096, offset: CONFIG_AT } }[index],
      );
    }
    if (name === "VFIO_GROUP_GET_DEVICE_FD") {
      after("VFIO_SET_IOMMU");
      writeFileSync(this.file, Buffer.alloc(CONFIG_AT + 4096));
      return this.track(openSync(this.file, "r+"));
    }
    if (name === "VFIO_IOMMU_MAP_DMA") {
      const { iova, vaddr, size } = decode("vfio_iommu_type1_dma_map", argument);
      const overlaps = [...this.mapped].some(([start, length]) => start < iova + size && iova < start + length);
      expect([BigInt(vaddr), iova % pageSize(), size % pageSize(), overlaps]).toEqual([
        pointerTo(iova - this.offset),
        0,
        0,
        false,
      ]);
      this.mapped.set(iova, size);
    }
    if (name === "VFIO_IOMMU_UNMAP_DMA") {
      const { iova, size } = decode("vfio_iommu_type1_dma_unmap", argument);
      expect([this.mapped.get(iova), this.mapped.delete(iova)]).toEqual([size, true]);
    }
    return 0;
  };

  track(fd) {
    this.opened.add(fd);
    return fd;
  }
}

function sysfs() {
  const root = scratchFolder();
  const functions = {
    "0000:18:00.0": ["vfio-pci", "7"],
    "0000:18:00.1": ["vfio-pci", "7"],
    "0000:19:00.0": ["ice", "8"],
    "0000:1a:00.0": ["vfio-pci"],
    "0000:1b:00.0": ["vfio-pci", "9"],
    "0000:1b:00.1": ["vfio-pci", "9"],
  };
  for (const [address, [driver, group]] of Object.entries(functions)) {
    mkdirSync(join(root, address));
    const files = {
      vendor: "0x8086",
      device: "0x1592",
      subsystem_vendor: "0x8086",
      subsystem_device: "0x0002",
      class: "0x020000",
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(root, address, name), `${text}\n`);
    symlinkSync(`../drivers/${driver}`, join(root, address, "driver"));
    if (group) symlinkSync(`../iommu_groups/${group}`, join(root, address, "iommu_group"));
  }
  return root;
}

test("a function is opened, mapped, mastered, reset and released, and its group goes with the last one", async () => {
  const [kernel, before] = [new StandIn(), arena.bytesInUse()];
  const host = new HostFunctions({}, sysfs(), kernel);
  const [other, pci] = [host.open("0000:18:00.1"), host.open("0000:18:00.0")];
  const command = () => readFileSync(kernel.file).readUInt16LE(CONFIG_AT + 4);
  setBusMaster(pci, true);
  arena.u8[pci.bar(0).address + 100] = 9;
  pci.mapDma({ address: 0x20_0040, length: 3 * pageSize() });
  pci.onRemoved(() => {});
  await pci.reset();
  expect([
    pci.identity.device,
    command(),
    readFileSync(kernel.file)[100],
    kernel.mapped.size,
    kernel.steps.at(-1),
  ]).toEqual([0x1592, 6, 9, 3, "VFIO_DEVICE_RESET"]);
  expect(() => pci.bar(2)).toThrow("its BAR 2 cannot be mapped");
  await pci.release();
  expect([command(), kernel.mapped.size, kernel.opened.size, arena.bytesInUse()]).toEqual([2, 0, 3, before]);
  await other.release();
  expect(kernel.opened.size).toBe(0);
});

const [FIRST, SECOND] = ["0000:18:00.0", "0000:1b:00.0"];
/** As on arm64, whose IOMMUs keep a megabyte at 128 MB for interrupts. */
const WITH_HOLE = [
  [0, 0x7ff_ffff],
  [0x810_0000, 2 ** 48 - 1],
];

test.each([
  ["shares the first one's container", {}, 1],
  ["gets its own container if the kernel refuses to share", { shares: false }, 2],
])("a second group %s", async (_, rules, containers) => {
  const kernel = Object.assign(new StandIn(), rules);
  const host = new HostFunctions({}, sysfs(), kernel);
  const functions = [host.open(FIRST), host.open(SECOND)];
  expect(kernel.steps.filter((step) => step === "VFIO_SET_IOMMU")).toHaveLength(containers);
  for (const pci of functions) await pci.release();
  expect(kernel.opened.size).toBe(0);
});

test("a group that reserves addresses of the arena leaves the shared container, and moves above them", async () => {
  const kernel = new StandIn();
  const host = new HostFunctions({}, sysfs(), kernel);
  const first = host.open(FIRST, true);
  kernel.usableWithNextGroup = WITH_HOLE;
  const second = host.open(SECOND, true);
  kernel.offset = 2 ** 31;
  second.mapDma({ address: 0x800_0000, length: pageSize() });
  expect([first.dmaOffset, second.dmaOffset, [...kernel.mapped.keys()]]).toEqual([0, 2 ** 31, [0x8800_0000]]);
  expect(kernel.steps).toContain("VFIO_GROUP_UNSET_CONTAINER");
  expect(() => host.open("0000:1b:00.1")).toThrow("uses bus addresses that its driver cannot");
  for (const pci of [first, second]) await pci.release();
});

test("a driver that adds no offset can use all but the reserved addresses", async () => {
  const kernel = Object.assign(new StandIn(), { usable: WITH_HOLE });
  const pci = new HostFunctions({}, sysfs(), kernel).open(FIRST);
  pci.mapDma({ address: 0x100_0000, length: pageSize() });
  expect(() => pci.mapDma({ address: 0x700_0040, length: 0x200_0000 })).toThrow("the IOMMU reserves bus addresses");
  expect([pci.dmaOffset, [...kernel.mapped.keys()]]).toEqual([0, [0x100_0000]]);
  await pci.release();
});

test("only functions that are bound to vfio-pci are probed", () => {
  const kernel = Object.assign(new StandIn(), { viable: false });
  const host = new HostFunctions({}, sysfs(), kernel);
  expect(host.bound()).toEqual(["0000:18:00.0", "0000:18:00.1", "0000:1a:00.0", SECOND, "0000:1b:00.1"]);
  expect(() => host.open("0000:19:00.0")).toThrow("not bound to vfio-pci");
  expect(() => host.open("0000:1a:00.0")).toThrow("no IOMMU group");
  expect(() => host.open("0000:18:00.0")).toThrow("bind every function in /sys/kernel/iommu_groups/7/devices");
  expect(kernel.opened.size).toBe(0);
});
