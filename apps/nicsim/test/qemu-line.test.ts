import { isInstalled, Program } from "@burstline/harness";
import { expect, test } from "vitest";
import { completeQemuLine } from "../src/qemu/command-line.ts";
import { NICSIM } from "./rig.js";

const QEMU = "qemu-system-x86_64";
const added = (line) => completeQemuLine([QEMU, ...line.split(" ")]).join(" ");
const SHARED = "-object memory-backend-memfd,id=m,size=1G -machine q35,memory-backend=m";

test.for([
  ["-nographic", "128M"],
  ["-m 512", "512M"],
  ["--m size=4G,slots=2,maxmem=8G", "4G"],
  ["-m 1G -m 2G", "2G"],
])("%s gets shared memory of %s", ([line, size]) => {
  expect(added(line)).toMatch(
    new RegExp(`^-object memory-backend-memfd,\\S*size=${size},share=on -machine memory-backend=`),
  );
});

test.for([
  [SHARED, ""],
  ["-object memory-backend-file,id=m,size=1G,mem-path=/dev/shm,share=on -numa node,memdev=m", ""],
  [`${SHARED} -enable-kvm -smp 1`, ""],
  [`${SHARED} -smp 4 -accel tcg,thread=single`, ""],
  [`${SHARED} -smp cores=2`, "-accel tcg,thread=single"],
])("%s needs only '%s'", ([line, more]) => expect(added(line)).toBe(more));

test.for([
  ["-smp 2 -enable-kvm", "Give -smp 1"],
  ["-smp 2 -accel tcg", "Give -smp 1"],
  ["-smp 1,maxcpus=2 -M q35,accel=kvm", "Give -smp 1"],
  ["-M microvm", 'pc or q35, not "microvm"'],
  ['-device {"driver":"intel-iommu"}', "Leave out -device intel-iommu"],
  ["-object memory-backend-ram,id=m,size=1G,share=on -M memory-backend=m", 'cannot reach the memory "m"'],
  ["-object memory-backend-file,id=m,size=1G,mem-path=/tmp -M memory-backend=m", "share=on"],
  ["-numa node", "a memdev"],
  ["-mem-path /dev/hugepages", "-mem-path"],
  ["-daemonize", "Leave out -daemonize"],
  ["-qtest stdio", "Leave out -qtest"],
  ["-loadvm one", "Leave out -loadvm"],
])("%s is refused", ([line, advice]) => expect(() => added(line)).toThrow(advice));

test.skipIf(!isInstalled(QEMU)).for([
  [["18:00.0,model=x2522"], "--emulate 0000:18:00.0: x2522 cannot go into a guest"],
  [["18:00.0,model=e810,vfs=1,trust=0"], "trust has no effect on a guest"],
  [["18:00.0,model=e810", "--firmware-dir=/"], "--firmware-dir has no effect on a guest"],
])("nicsim refuses %s for QEMU", async ([options, problem]) => {
  const program = new Program([...NICSIM, "--emulate", ...options, "--", QEMU, "-nodefaults", "-display", "none"]);
  expect([await program.exited, program.output]).toEqual([1, expect.stringContaining(`nicsim: ${problem}`)]);
});
