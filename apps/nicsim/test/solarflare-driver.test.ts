import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ipFrame, mixedFrames, scratchFolder, sh, swapped, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

const hex = (frames) => frames.map((frame) => frame.toString("hex"));

describe.skipIf(unable)(`Solarflare's driver under nicsim${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  /** Seven rounds take it past the end of a ring of 512. */
  async function reflects(pmd, frames = mixedFrames(100), rounds = 1) {
    await pmd.run("set fwd macswap", "start");
    for (let round = 0; round < rounds; round++) {
      rig.wire.send(...frames);
      expect(hex(await rig.wire.collect(frames.length))).toEqual(hex(frames.map(swapped)));
    }
    await pmd.run("stop");
  }

  const shows = (pmd, command, pattern) => waitFor(`${pattern}`, async () => pattern.test(await pmd.run(command)), 5);

  /** Closes the port, and has the driver probe the card anew. */
  async function attach(pmd, devargs) {
    await pmd.run("port stop 0", "port detach 0");
    const said = await pmd.run(`port attach 0000:18:00.0,${devargs}`, "port start 0");
    rig.wire.take();
    return said;
  }

  const SMALL_RINGS = ["--rxd=512", "--txd=512", "--port-topology=loop"];

  async function getsCountersByPeriodicDma(pmd) {
    await reflects(pmd, mixedFrames(100), 7);
    await shows(pmd, "show port stats 0", /RX-packets: 700 .*TX-packets: 700 /s);
  }

  async function isInterruptedByTheLink(pmd, tell) {
    for (const [change, state] of [
      [() => sh("ip link set dev wire1 down"), "down"],
      [() => sh("ip link set dev wire1 up"), "up"],
      [() => tell("inject 18:00.0 no-module"), "down"],
      [() => tell("clear 18:00.0 all"), "up"],
    ]) {
      const mark = pmd.output.length;
      change();
      await pmd.prints("link state change event", mark, 5);
      await shows(pmd, "show port info 0", new RegExp(`Link status: ${state}`));
    }
  }

  async function negotiatesFlowControl(pmd) {
    for (const [rx, tx] of [
      ["off", "off"],
      ["on", "off"],
      ["off", "on"],
      ["on", "on"],
    ]) {
      await pmd.run(`set flow_ctrl rx ${rx} tx ${tx} 0 0 0 0 mac_ctrl_frame_fwd off autoneg on 0`);
      expect(await pmd.run("show port 0 flow_ctrl")).toMatch(new RegExp(`Rx pause: ${rx}\\s+Tx pause: ${tx}`));
    }
  }

  async function survivesAReboot(pmd, tell) {
    const mark = pmd.output.length;
    tell("inject 18:00.0 mc-rebot\ninject 18:00.0 mc-reboot");
    await pmd.prints('nicsim: --faults: unknown fault "mc-rebot"', mark, 5);
    await pmd.prints("MC REBOOT", mark, 5);
    // Nothing but traffic shows that the driver has started the port again.
    await pmd.run("start");
    await waitFor("an answer", () => rig.wire.send(ipFrame()) && rig.wire.take().length > 0);
    await pmd.run("stop");
    rig.wire.take();
    // The card sends its counters every 20 ms, so the last of those frames may show only after they have been cleared.
    await waitFor("counters that stay at zero", async () => {
      await pmd.run("clear port xstats 0");
      await sleep(100);
      return /^rx_pkts: 0$/m.test(await pmd.run("show port xstats 0"));
    });
    await reflects(pmd);
    await shows(pmd, "show port xstats 0", /^rx_pkts: 100$/m);
  }

  /** DPDK's driver never turns it off again. */
  async function loopsBack(pmd) {
    await pmd.run("port stop 0", "port config 0 loopback 1", "port start 0", "set fwd rxonly", "start tx_first");
    await shows(pmd, "show fwd stats all", /RX-packets: 32 /);
    await pmd.run("stop");
    expect(rig.wire.take()).toEqual([]);
  }

  async function keepsToItsMtu(pmd) {
    const [long, short] = [1800, 100].map((size) => ipFrame({ payload: Buffer.alloc(size, "mtu") }));
    await pmd.run("set fwd macswap", "start");
    rig.wire.send(long, short);
    expect(await rig.wire.collect(1)).toEqual([swapped(short)]);
    await pmd.run("stop", "port config mtu 0 1900");
    await reflects(pmd, [long]);
  }

  // Starting DPDK takes longer than any of the steps, so they share it.
  test("runs an X2522: counters, link, flow control, a reboot, the MTU and loopback", async () => {
    const pipe = `${scratchFolder()}/faults`;
    const tell = (line) => appendFileSync(pipe, `${line}\n`);
    sh(`mkfifo ${pipe}`);
    const devices = ["18:00.0,stats_update_period_ms=20"];
    const pmd = await rig.start({ model: "x2522", options: [`--faults=${pipe}`], devices, app: SMALL_RINGS });
    const info = await pmd.run("show port info 0");
    expect(info).toMatch(/MAC address: 02:00:00:00:AA:01.*net_sfc_efx.*Firmware-version: 7\.5\.0\.1016 rx0 tx0/s);
    expect(info).toContain("Link speed: 25 Gbps");
    await getsCountersByPeriodicDma(pmd);
    await isInterruptedByTheLink(pmd, tell);
    await negotiatesFlowControl(pmd);
    await survivesAReboot(pmd, tell);
    await keepsToItsMtu(pmd);
    await loopsBack(pmd);
    expect(await pmd.quit()).toBe(0);
  });

  test("forwards on each datapath and each firmware variant of an X2522", async () => {
    const pmd = await rig.start({ model: "x2522", eal: ["--mbuf-pool-ops-name=bucket"], app: SMALL_RINGS });
    for (const [rx, tx, variant, profile] of [
      ["efx", "efx", "ultra-low-latency", "low-latency"],
      ["ef10", "ef10_simple", "capture-packed-stream", "throughput"],
      ["ef10_essb", "ef10_simple", "dpdk", "auto"],
    ]) {
      const said = await attach(
        pmd,
        `rx_datapath=${rx},tx_datapath=${tx},fw_variant=${variant},perf_profile=${profile}`,
      );
      for (const text of [`FW variant is ${variant}`, `use ${rx} Rx`, `use ${tx} Tx`]) expect(said).toContain(text);
      await reflects(pmd, mixedFrames(100), 7);
    }
    expect(await pmd.quit()).toBe(0);
  });

  test("forwards on a function without privilege", async () => {
    const pmd = await rig.start({ model: "x2522", card: ",privileged=0", app: SMALL_RINGS });
    await reflects(pmd);
    expect(await pmd.quit()).toBe(0);
  });

  test.for(["sfn8522", "sfn7122"])("forwards on an %s, with either kind of datapath", async (model) => {
    const pmd = await rig.start({ model, devices: ["18:00.0,stats_update_period_ms=0"], app: SMALL_RINGS });
    expect(await pmd.run("show port info 0")).toContain("Link speed: 10 Gbps");
    await reflects(pmd, mixedFrames(100), 7);
    expect([await pmd.count("RX-packets"), await pmd.count("TX-packets")]).toEqual([700, 700]);
    await attach(pmd, "rx_datapath=efx,tx_datapath=efx,perf_profile=low-latency");
    await reflects(pmd);
    expect(await pmd.quit()).toBe(0);
  });
});
