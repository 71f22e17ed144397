import { once } from "node:events";
import { ftruncateSync, openSync, writeSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { arena } from "@burstline/core";
import { Program } from "@burstline/harness";
import { bindLibc, memoryFile, PeerMemory, sys } from "@burstline/linux/kit";
import { beforeEach, expect, test, vi } from "vitest";

beforeEach(({ skip }) => skip(process.platform !== "linux", "it needs Linux"));

const { memfd } = bindLibc({ memfd: "int memfd_create(const char *, unsigned int)" });

function fileOf(size) {
  const fd = memfd("test", 0);
  ftruncateSync(fd, size);
  return fd;
}

test("a file larger than the arena shows the same bytes by pointer, by window and by reading", () => {
  const [fd, far] = [fileOf(2 ** 34), 2 ** 33 + 5];
  writeSync(fd, "here", 100 + far);
  const memory = new PeerMemory(fd, 100, 2 ** 34 - 100, () => {});
  const window = memory.layIntoArena(far, 4);
  const views = [PeerMemory.view(memory.pointer + far, 4), arena.u8.slice(window, window + 4), memory.read(far, 4)];
  expect(views.map((bytes) => `${Buffer.from(bytes)}`)).toEqual(["here", "here", "here"]);
  memory.close();
});

test("what is beyond its file, or not in memory, is refused", () => {
  const [short, other] = [fileOf(4096), openSync("/dev/null")];
  expect(() => new PeerMemory(short, 1, 4096, () => {})).toThrow("it has 4096 bytes from offset 1, in a file of 4096");
  expect(() => new PeerMemory(other, 0, 4096, () => {})).toThrow(/not in memory|in a file of 0/);
  for (const fd of [short, other]) sys.close(fd);
});

test("a thread that touches a file which has shrunk goes on, and reads zeros", async () => {
  const [fd, lost] = [fileOf(8192), vi.fn()];
  writeSync(fd, "x", 5000);
  const memory = new PeerMemory(fd, 0, 8192, lost);
  const workerData = { bytes: arena.u8, at: memory.layIntoArena(5000, 1) };
  ftruncateSync(fd, 0);
  const code = `const { parentPort, workerData: { bytes, at } } = require("node:worker_threads"); parentPort.postMessage(bytes[at])`;
  expect(await once(new Worker(code, { eval: true, workerData }), "message")).toEqual([0]);
  expect(lost).toHaveBeenCalledOnce();
  memory.close();
});

test("so does the main thread, once it is guarded", async () => {
  const code = `import { ftruncateSync, writeSync } from "node:fs";
    const { bindLibc, PeerMemory } = await import(${JSON.stringify(new URL("../dist/kit.js", import.meta.url))});
    const { memfd } = bindLibc({ memfd: "int memfd_create(const char *, unsigned int)" });
    // The first is there before the thread, and the second comes after it.
    for (const fd of [memfd("first", 0), memfd("second", 0)]) {
      writeSync(fd, "x");
      const alive = setInterval(() => {}, 1000);
      await new Promise((lost) => {
        const bytes = new Uint8Array(PeerMemory.view(new PeerMemory(fd, 0, 1, lost).pointer, 1));
        PeerMemory.guardMainThread();
        console.log(bytes[0], ftruncateSync(fd, 0) ?? bytes[0]);
      });
      clearInterval(alive);
    }`;
  const program = new Program([process.execPath, "--input-type=module", "-e", code]);
  expect([await program.exited, program.output]).toEqual([0, "120 0\n120 0\n"]);
}, 30_000);

test("signals that no size explains cost all unsealed memory, and then get the default action", () => {
  const [lost, sealedLost] = [vi.fn(), vi.fn()];
  const memories = [
    new PeerMemory(fileOf(4096), 0, 4096, lost),
    new PeerMemory(memoryFile.create("test", 4096), 0, 4096, sealedLost),
  ];
  let now = performance.now() + 1000;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  const signalFor = (milliseconds) => {
    for (const end = now + milliseconds; now < end; now += 10) process.emit("SIGBUS");
    return [lost.mock.calls.length, sealedLost.mock.calls.length, process.listenerCount("SIGBUS")];
  };
  expect([400, 400, 400].map(signalFor)).toEqual([
    [0, 0, 1],
    [1, 0, 1],
    [1, 0, 0],
  ]);
  clock.mockRestore();
  for (const memory of memories) memory.close();
});
