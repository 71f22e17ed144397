import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Lcore, Mempool } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { EFFORT, runExample, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { PollSet, sys, unixSocket } from "@burstline/linux/kit";
import { Runner } from "@burstline/pipeline";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { frameOf, resources, useRig } from "./rig.ts";

describe.skipIf(!isLinux)("net_memif (needs Linux)", () => {
  const rig = useRig();
  const pair = async (args = "", queues = 1) => [
    await rig.start("role=server", queues),
    await rig.start(`role=client${args}`, queues),
  ];

  describe.each([
    ["server", "client"],
    ["client", "server"],
  ])("the port contract, as a %s", (role, farRole) => {
    async function open() {
      const far = await rig.start(`role=${farRole}`);
      return {
        port: await rig.attach(`role=${role}`),
        maxFrame: 9000,
        inject: (frames) => rig.send(far, frames),
        collect: (count) => rig.receive(far, count),
      };
    }
    for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
  });

  test("frames of any size pass both ways, whatever the size of rings and buffers", async () => {
    const sizes = fc.array(fc.oneof(fc.integer({ min: 14, max: 200 }), fc.integer({ min: 14, max: 65535 })));
    const geometry = fc.record({ rsize: fc.integer({ min: 1, max: 11 }), bsize: fc.integer({ min: 1, max: 9000 }) });
    const property = fc.asyncProperty(geometry, sizes, async ({ rsize, bsize }, lengths) => {
      const ends = await pair(`,rsize=${rsize},bsize=${bsize}`);
      const frames = lengths.map(frameOf).map((frame) => Buffer.from(frame));
      const passing = frames.filter(({ length }) => length <= bsize * Math.min(1 << rsize, 1024));
      for (const [from, to] of [ends, ends.toReversed()]) {
        const got = [];
        for (const frame of frames) {
          await rig.send(from, [frame]);
          got.push(...(await rig.drain(to)));
        }
        expect(got.map((frame, index) => passing[index]?.equals(frame))).toEqual(passing.map(() => true));
        expect(from.stats().txErrors).toBe(frames.length - passing.length);
      }
      await rig.ports.close();
    });
    await fc.assert(property, { numRuns: 40 * EFFORT });
  });

  test("a full ring leaves the rest to the caller, and a chain waits whole", async () => {
    const ends = await pair(",rsize=2,bsize=100");
    const frames = [100, 200, 200, 60].map(frameOf);
    for (const [from, to] of [ends, ends.toReversed()]) {
      const tx = await from.openTx();
      for (const frame of frames) rig.burst.push(rig.pool.fromBytes(frame));
      expect([tx.transmit(rig.burst), rig.burst.count]).toEqual([TxStatus.Full, 2]);
      rig.burst.free();
      expect(await rig.drain(to)).toEqual(frames.slice(0, 2));
      await rig.send(from, frames.slice(2));
      expect(await rig.drain(to)).toEqual(frames.slice(2));
    }
  });

  test("frames wait in the ring for mbufs", async () => {
    const pool = Mempool.create("small", { count: 3 });
    const server = await rig.attach("role=server");
    await server.configure({ pool });
    await server.start();
    const frames = [60, 61, 62, 5000, 63].map(frameOf);
    await rig.send(await rig.start("role=client"), frames);
    expect(await rig.drain(server)).toEqual(frames);
    expect(server.stats().rxNoMbuf).toBeGreaterThan(0);
    pool.destroy();
  });

  test("each id of a socket, and each queue, is a wire of its own", async () => {
    const clients = [await rig.start("role=slave,id=7", 3), await rig.start("id=4294967295", 3)];
    const servers = [await rig.start("role=master,id=7", 3), await rig.start("role=server,id=4294967295", 3)];
    const wires = [0, 1].flatMap((id) => [0, 1, 2].map((queue) => ({ id, queue, frame: frameOf(60, 3 * id + queue) })));
    for (const [from, to] of [
      [clients, servers],
      [servers, clients],
    ]) {
      for (const { id, queue, frame } of wires) await rig.send(from[id], [frame], queue);
      for (const { id, queue, frame } of wires) expect(await rig.drain(to[id], queue)).toEqual([frame]);
    }
    await expect(rig.attach("role=server,id=7")).rejects.toThrow("already has a server of id 7");
  });

  test("the link follows the connection, and an old queue is harmless", async () => {
    const [server, client] = await pair();
    const [links, old] = [[], await client.openTx()];
    client.on("link", ({ up }) => links.push(up));
    await server.stop();
    await waitFor("the link to go", () => links.length === 1);
    await server.start();
    expect(client.link).toMatchObject({ up: true, speed: 100_000 });
    rig.burst.push(rig.pool.fromBytes(frameOf(60)));
    expect(old.transmit(rig.burst)).toBe(TxStatus.Full);
    await waitFor("the link to come", () => links.length === 2);
    expect(links).toEqual([false, true]);
  });

  test("a sender signals only a receiver that sleeps", async () => {
    const ends = await pair();
    for (const [from, to] of [ends, ends.toReversed()]) {
      const rx = await to.openRx();
      const signalled = async () => {
        await rig.send(from, [frameOf(60)]);
        return new PollSet(rx.descriptors).wait(0);
      };
      expect(await signalled()).toBe(false);
      rx.setSleeping(true);
      expect(await signalled()).toBe(true);
      rx.setSleeping(true);
      rx.setSleeping(false);
      expect(await signalled()).toBe(false);
    }
  });

  test("either side can come and go under traffic, and nothing leaks", async () => {
    const [server, client] = await pair();
    const runner = new Runner(new Lcore(1));
    const graph = {
      a: { receive: server, to: "b" },
      b: { transmit: server },
      c: { receive: client, to: "d" },
      d: { transmit: client },
    };
    const circulate = async () => {
      await runner.stop();
      await rig.send(client, new Array(50).fill(frameOf(3000)));
      const wanted = server.stats().rxPackets + 1000;
      await runner.run(graph, { pool: rig.pool });
      await waitFor("traffic", () => server.stats().rxPackets > wanted);
    };
    const reconnect = async (port) => {
      await port.stop();
      await waitFor("the links to go", () => !server.link.up && !client.link.up);
      await port.start();
      await circulate();
    };
    await circulate();
    for (const port of [server, client]) await reconnect(port);
    const before = resources();
    for (let round = 0; round < 20; round++) await reconnect(round % 2 ? client : server);
    expect(resources()).toEqual(before);
    expect([server.stats().rxErrors, client.stats().rxErrors]).toEqual([0, 0]);
    await runner.close();
    await runner.lcore.stop();
  });

  test.each([
    ["id=1", "no interface has id 1"],
    ["secret=wrong", "the secret for id 0 is wrong"],
    ["id=0", "id 0 needs a secret"],
  ])("a client with %s is refused, and each side says why once", async (args, reason) => {
    const server = await rig.start("role=server,secret=right");
    const client = await rig.start(args);
    await sleep(1200);
    expect([server.link.up, client.link.up]).toEqual([false, false]);
    expect(rig.logged.filter((line) => line.includes("refused"))).toEqual([
      expect.stringMatching(`^memif socket ".*": refused a client: ${reason}$`),
      `net_memif1: refused by its peer: "${reason}"`,
    ]);
    expect((await rig.start("secret=right")).link.up).toBe(true);
  });

  test("a second client is refused, and so is one with too many queues", async () => {
    const [, first] = await pair();
    await (await rig.start("role=client")).close();
    expect(first.link.up).toBe(true);
    await first.close();
    await sleep(20);
    expect((await rig.start("role=client", 2)).link.up).toBe(false);
    expect(rig.logged.join("\n")).toMatch(/already has a client.*no rx queue for ring 1/s);
  });

  describe("a socket file", () => {
    const args = "role=server,socket-abstract=no";

    test("is replaced if it is stale, and removed with its last port", async () => {
      const die = 'net.createServer().listen(process.argv[1], () => process.kill(process.pid, "SIGKILL"))';
      spawnSync(process.execPath, ["-e", die, rig.socket]);
      expect(existsSync(rig.socket)).toBe(true);
      const servers = [await rig.start(args), await rig.start(`${args},id=1`)];
      await servers[0].close();
      expect((await rig.start("socket-abstract=no,id=1")).link.up).toBe(true);
      await servers[1].close();
      expect(existsSync(rig.socket)).toBe(false);
    });

    test("is left alone if it is live", async () => {
      const live = unixSocket.listen({ name: rig.socket, abstract: false });
      await expect(rig.attach(args)).rejects.toThrow("another program has it");
      expect(unixSocket.accept(live.fd)).toBeUndefined();
      expect(sys.close(unixSocket.connect({ name: rig.socket, abstract: false }))).toBe(0);
      live.close();
    });

    test("is left alone if it is no socket, or no longer ours", async () => {
      const server = await rig.attach(args);
      rmSync(rig.socket);
      writeFileSync(rig.socket, "precious");
      await server.close();
      await expect(rig.attach(args)).rejects.toThrow("it exists, and is no socket");
      expect(readFileSync(rig.socket, "utf8")).toBe("precious");
    });
  });

  test("arguments take effect, say that they have none, or are refused", async () => {
    const server = await rig.attach("role=server,mac=02:00:00:00:00:09,zero-copy=yes,rsize=4");
    expect(server.settings.macAddress).toBe("02:00:00:00:00:09");
    expect(rig.logged.map((line) => line.match(/(\S+) has no effect/)[1])).toEqual(["zero-copy", "rsize"]);
    await expect(rig.start("rsize=14,bsize=65535")).rejects.toThrow("lower bsize, rsize or the number of queues");
    await expect(rig.attach("rsize=15")).rejects.toThrow("from 1 to 14");
    rig.socket += "x".repeat(108);
    await expect(rig.attach("role=client")).rejects.toThrow("1 to 107 bytes");
  });

  test("the README's example prints what it says", async () => {
    const { printed, promised } = await runExample("packages/pmd-memif/README.md");
    expect(printed).toBe(promised);
  });
});
