import { existsSync, readFileSync } from "node:fs";
import { release } from "node:os";
import { Program } from "@burstline/harness";
import { SharedEvent, sys } from "@burstline/linux/kit";
import { beforeEach, expect, test } from "vitest";

beforeEach(({ skip }) => skip(process.platform !== "linux", "it needs Linux"));

const KIT = JSON.stringify(new URL("../dist/kit.js", import.meta.url));

async function outputOf(code) {
  const program = new Program([process.execPath, "--input-type=module", "-e", code]);
  await program.exited;
  return program.output;
}

const countOf = (fd) => /eventfd-count: *(\w+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))[1];

test("every raise counts, and a clear takes them all", () => {
  const fd = SharedEvent.create();
  const event = new SharedEvent(fd);
  for (let raised = 0; raised < 0x4000; raised++) event.raise();
  expect(countOf(fd)).toBe("4000");
  event.clear();
  expect(countOf(fd)).toBe("0");
  sys.close(fd);
});

test("a peer that keeps filling and emptying a blocking eventfd cannot make a use of it wait", async ({ skip }) => {
  const isOld = release().localeCompare("5.8", "en", { numeric: true }) < 0;
  skip(isOld || !existsSync("/proc/sys/fs/aio-max-nr"), "it needs Linux 5.8, with AIO");
  // The peer makes a few moves at a time, and no more until we have got further, so any wait of ours is for good.
  const peer = `const { fd, progress, kit } = require("node:worker_threads").workerData;
    import(kit).then(({ sys }) => {
      const [full, scrap] = [BigUint64Array.of(2n ** 64n - 2n), new BigUint64Array(1)];
      for (let moves = 1, seen = 0; ; moves++) {
        while (Atomics.load(progress, 0) === seen);
        seen = Atomics.load(progress, 0);
        sys.fcntl(fd, 4, 0x800);
        sys.read(fd, scrap, 8);
        if (moves % 2) sys.write(fd, full, 8);
        sys.fcntl(fd, 4, 0);
        Atomics.store(progress, 1, moves);
      }
    })`;
  const code = `import { Worker } from "node:worker_threads";
    const kit = ${KIT};
    const { SharedEvent } = await import(kit);
    const [fd, progress] = [SharedEvent.create(), new Int32Array(new SharedArrayBuffer(8))];
    const event = new SharedEvent(fd);
    new Worker(${JSON.stringify(peer)}, { eval: true, execArgv: [], workerData: { fd, progress, kit } });
    while (Atomics.load(progress, 1) === 0) Atomics.add(progress, 0, 1);
    for (const end = Date.now() + 1000; Date.now() < end; Atomics.add(progress, 0, 1))
      for (const use of ["raise", "raise", "clear", "clear"]) event[use]();
    console.log("done");
    process.kill(process.pid, "SIGKILL");`;
  expect(await outputOf(code)).toBe("done\n");
}, 30_000);

test("a raise still counts if the kernel refuses AIO", async () => {
  const code = `import { setEnvironmentData } from "node:worker_threads";
    setEnvironmentData("@burstline/linux aio context", BigUint64Array.of(8n));
    const { SharedEvent, sys } = await import(${KIT});
    const [fd, count] = [SharedEvent.create(), new Int32Array(2)];
    new SharedEvent(fd).raise();
    console.log(sys.read(fd, count, 8), count[0]);`;
  expect(await outputOf(code)).toBe("8 1\n");
});
