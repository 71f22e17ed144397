import { setTimeout as sleep } from "node:timers/promises";
import { NO_DPDK, Testpmd, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { describe, expect, test } from "vitest";
import { frameOf, spareHugePages, useRig } from "./rig.ts";

describe.skipIf(!isLinux)("with a testpmd (needs Linux)", () => {
  const rig = useRig();

  test.each([
    ["server", "client"],
    ["client", "server"],
  ])("its own %s and %s are connected at the first prompt", async (...roles) => {
    const testpmd = await Testpmd.start({
      vdevs: roles.map((role, n) => `net_memif${n},role=${role},socket=${rig.socket}`),
    });
    await testpmd.run("start tx_first");
    await waitFor("traffic", async () => (await testpmd.count("RX-packets", 0)) > 10_000);
    await waitFor("traffic", async () => (await testpmd.count("RX-packets", 1)) > 10_000);
    expect(await testpmd.quit()).toBe(0);
    expect(testpmd.output).not.toContain("refused");
  });

  test("an idle lcore sleeps, and wakes for a frame", async () => {
    const server = await rig.start("role=server");
    const testpmd = await Testpmd.start({ vdevs: [`net_memif0,socket=${rig.socket}`] });
    await testpmd.run("start");
    await sleep(500);
    const before = testpmd.cpuSeconds();
    await sleep(1000);
    expect(testpmd.cpuSeconds() - before).toBeLessThan(0.3);
    await rig.send(server, [frameOf(60)]);
    expect(await rig.receive(server, 1)).toEqual([frameOf(60)]);
    await testpmd.quit();
  });

  describe.skipIf(NO_DPDK)(`of DPDK${NO_DPDK ? `: ${NO_DPDK}` : ""}`, () => {
    /** It sends back whatever it gets, on the same queue. */
    async function mirror(args, queues = 1) {
      const app = ["--no-flush-rx", "--port-topology=loop", `--rxq=${queues}`, `--txq=${queues}`];
      return await Testpmd.start({ dpdk: true, vdevs: [`net_memif0,socket=${rig.socket},${args}`], app });
    }

    async function echoes(port, sizes, queue = 0) {
      const frames = sizes.map((size, index) => Buffer.from(frameOf(size, index + queue)));
      await rig.send(port, frames, queue);
      const got = await rig.receive(port, frames.length, queue);
      expect(got.map((frame, index) => frames[index]?.equals(frame))).toEqual(frames.map(() => true));
    }

    test.each(["server", "client"])("our %s passes chains on two queues, round and round the rings", async (role) => {
      const common = "id=3,secret=a-secret-of-more-than-23-bytes,socket-abstract=no";
      const geometry = "bsize=1000,rsize=6";
      const port = await rig.start(`role=${role},${common}${role === "client" ? `,${geometry}` : ""}`, 2);
      const dpdk = await mirror(`${common},${role === "client" ? "role=server" : geometry}`, 2);
      await waitFor("the link", () => port.link.up);
      await dpdk.run("start");
      for (let round = 0; round < 20; round++) await echoes(port, [60, 1000, 1001, 9000, 64, 2049, 1514], round % 2);
      await dpdk.quit();
      await waitFor("the link to go", () => !port.link.up);
    });

    test.each(["server", "client"])("our %s outlives a peer that is killed, and takes the next", async (role) => {
      const port = await rig.start(`role=${role}`);
      for (let round = 0; round < 2; round++) {
        const dpdk = await mirror(role === "client" ? "role=server" : "role=client");
        await waitFor("the link", () => port.link.up);
        await dpdk.run("start");
        await echoes(port, [60, 1514]);
        dpdk.child.kill("SIGKILL");
        await dpdk.exited;
        await waitFor("the link to go", () => !port.link.up);
      }
    });

    test("its server's refusal is logged", async () => {
      const dpdk = await mirror("role=server,secret=right");
      await rig.start("secret=wrong");
      await expect.poll(() => rig.logged).toContain('net_memif0: refused by its peer: "Incorrect secret"');
      await dpdk.quit();
    });

    async function zeroCopy(memory) {
      // The harness's options would put the mbufs outside the memory that DPDK shares.
      const line = `stdbuf -o0 dpdk-testpmd --no-pci ${memory} --lcores=0-1 --single-file-segments`;
      const app = "-i --total-num-mbufs=4096 --no-flush-rx --port-topology=loop";
      const vdev = `--vdev=net_memif0,socket=${rig.socket},zero-copy=yes`;
      const testpmd = new Testpmd([...line.split(" "), vdev, "--", ...app.split(" ")]);
      await testpmd.prints("testpmd> ");
      return testpmd;
    }

    test("its zero-copy client on huge pages is served both ways, and so is the next", async ({ skip }) => {
      skip(spareHugePages() < 64, "it needs 64 huge pages of 2 MB");
      const port = await rig.start("role=server,allow-unsealed=yes");
      for (const signal of ["SIGKILL", "SIGTERM"]) {
        const dpdk = await zeroCopy("--in-memory -m 64");
        await waitFor("the link", () => port.link.up);
        await dpdk.run("start");
        const sizes = Array.from({ length: 100 }, (_, index) => 60 + 19 * index);
        for (let round = 0; round < 25; round++) await echoes(port, sizes);
        dpdk.child.kill(signal);
        await dpdk.exited;
        await waitFor("the link to go", () => !port.link.up);
      }
    });

    test("its zero-copy client, with a second region that is not sealed, needs allow-unsealed", async () => {
      const ordinary = "--no-huge --no-shconf -m 256";
      const strict = await rig.start("role=server");
      const refused = await zeroCopy(ordinary);
      await expect.poll(() => rig.logged.join()).toMatch("region 1 is not sealed");
      refused.child.kill("SIGKILL");
      await Promise.all([refused.exited, strict.close()]);

      const port = await rig.start("role=server,allow-unsealed=yes");
      const dpdk = await zeroCopy(ordinary);
      await waitFor("the link", () => port.link.up);
      await dpdk.run("start");
      await echoes(port, [60, 1514, 61, 2000]);
      dpdk.child.kill("SIGKILL");
      await dpdk.exited;
    });
  });
});
