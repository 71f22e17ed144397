// A folder, ports and a pool that last for one test.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Burst, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { pcapDriver } from "@burstline/pmd-pcap";
import { onTestFinished } from "vitest";

export const REPLAY = fileURLToPath(new URL("./replay.js", import.meta.url));

export const installed = (tool) => spawnSync(tool, ["--version"]).error === undefined;

/** Frames as text, which compares far faster than bytes do. */
export const texts = (frames) => frames.map((frame) => Buffer.from(frame).toString("hex"));

/** Runs a port in a process of its own, for what it prints and how it exits. */
export const replay = (args, options) =>
  spawnSync(process.execPath, [REPLAY, args], { encoding: "utf8", timeout: 20_000, ...options });

let rigs = 0;

export class Rig {
  folder = mkdtempSync(join(tmpdir(), "pmd-pcap-"));
  ports = new Ports([pcapDriver]);
  burst = new Burst(32);
  failures = [];
  #attached = 0;

  constructor(poolOptions = { count: 1024 }) {
    this.pool = Mempool.create(`rig${rigs++}`, poolOptions);
    onTestFinished(async () => {
      await this.ports.close();
      this.burst.destroy();
      rmSync(this.folder, { recursive: true });
      this.pool.destroy();
    });
  }

  /** The path of a file in the folder, which is written if there are contents. */
  file(name, contents) {
    const path = join(this.folder, name);
    if (contents !== undefined) writeFileSync(path, contents);
    return path;
  }

  fifo(name, context) {
    context.skip(spawnSync("mkfifo", [this.file(name)]).status !== 0, "mkfifo is not available");
    return this.file(name);
  }

  async attach(args) {
    const port = await this.ports.attach(`net_pcap${this.#attached++},${args}`);
    return port.on("failed", (error) => this.failures.push(error));
  }

  async start(args, config) {
    const port = await this.attach(args);
    await port.configure({ pool: this.pool, ...config });
    await port.start();
    return port;
  }

  /** Receives at least `count` packets, or all to the end of the capture. */
  async receive(port, { count = Number.POSITIVE_INFINITY, queue = 0, describe = mbuf.toBytes } = {}) {
    const { burst } = this;
    const rx = await port.openRx(queue);
    const packets = [];
    while (packets.length < count) {
      rx.receive(burst);
      for (let index = 0; index < burst.count; index++) packets.push(describe(burst.at(index)));
      if (burst.free() > 0) continue;
      if (port.xstats()[`rx_q${queue}_file_ended`]) break;
      await sleep(1);
    }
    return packets;
  }

  /** Transmits, and does not flush. */
  async send(port, frames, queue = 0) {
    const tx = await port.openTx(queue);
    for (const frame of frames) {
      this.burst.push(this.pool.fromBytes(frame));
      if (this.burst.room === 0) tx.transmit(this.burst);
    }
    tx.transmit(this.burst);
    return tx;
  }
}
