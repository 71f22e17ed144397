// The testpmd under soak, and what can be read from it.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { mixedFrames, ROOT, scratchFolder, TESTPMD, Testpmd, writeCapture } from "@burstline/harness";

const STAGE = `${ROOT}tools/soak/src/stage.ts`;
/** Under a fail-safe port. Each card's wire is a loopback. */
export const GUARDED_CARDS = ["18:00.0", "3b:00.0"];
export const BARE_CARD = "19:00.0";
export const MBUFS = 16_384;

export type Pick = <T>(choices: readonly T[]) => T;
export type Fault = (subject: Subject, pick: Pick) => Promise<unknown>;

/** The engine's file only passes the stage on, so that a fault may write a mistake into it. */
export function writeEngine(path: string, text = `export { default } from ${JSON.stringify(STAGE)};`): void {
  writeFileSync(path, `${text}\n`);
}

interface ForwardStats {
  readonly streams: readonly Record<"received" | "sent" | "txDropped", number>[];
  readonly stages: readonly { readonly drops: Record<string, number> }[];
}

export interface Footprint {
  readonly megabytes: number;
  readonly arenaKilobytes: number;
  readonly descriptors: number;
  readonly threads: number;
}

export class Subject {
  readonly testpmd: Testpmd;
  /** Devices of each kind that needs no privilege. */
  readonly guests: readonly string[];
  readonly folder: string;
  /** The file that testpmd forwards with. */
  readonly engine: string;

  private constructor(testpmd: Testpmd, folder: string, engine: string) {
    this.folder = folder;
    this.engine = engine;
    writeCapture(join(folder, "in.pcap"), mixedFrames(200));
    this.testpmd = testpmd;
    this.guests = [
      "net_null9,size=1000,copy=1",
      "net_ring9",
      `net_pcap9,rx_pcap=${folder}/in.pcap,tx_pcap=/dev/null`,
      `net_memif9,role=server,socket=${folder}/memif`,
    ];
  }

  static async start(): Promise<Subject> {
    const folder = scratchFolder();
    const engine = join(folder, "engine.ts");
    writeEngine(engine);
    const [ice, sfc] = GUARDED_CARDS;
    const cards = [`${ice},model=e810`, `${sfc},model=x2522`, `${BARE_CARD},model=e810`];
    const testpmd = await Testpmd.start({
      vdevs: ["net_null0", `net_failsafe0,dev(${ice}),dev(${sfc}),hotplug_poll=50`],
      eal: [...cards.map((card) => `--emulate=${card}`), ...[ice, sfc, BARE_CARD].flatMap((card) => ["-b", card])],
      app: [`--forward-mode=${engine}`, "--port-topology=chained", "--no-flush-rx"],
      // So that an endless top level and an endless appetite each take seconds.
      env: { ...process.env, BURSTLINE_LOAD_SECONDS: "3" },
      node: ["--max-old-space-size=512"],
    });
    return new Subject(testpmd, folder, engine);
  }

  /** Runs a command that must answer as expected. */
  async expect(line: string, answer: RegExp): Promise<RegExpExecArray> {
    const printed = await this.testpmd.run(line);
    const found = answer.exec(printed);
    if (!found) throw new Error(`"${line}" printed nothing like ${answer}:\n${printed}`);
    return found;
  }

  /** A command's data, by way of the control socket. */
  async ask<Data>(line: string): Promise<Data> {
    return JSON.parse((await promisify(execFile)(process.execPath, [TESTPMD, "ctl", "--json", line])).stdout);
  }

  /** Tells the stage how to behave. */
  act(what: string): Promise<unknown> {
    return this.expect(`reload act=${what}`, /Reloaded/);
  }

  /** Since `start`. It asks by way of the control socket, which answers while the shell is busy. */
  forwardStats(): Promise<ForwardStats> {
    return this.ask("show fwd stats all");
  }

  async received(): Promise<number> {
    const { streams } = await this.forwardStats();
    return streams.reduce((all, stream) => all + stream.received, 0);
  }

  /** Gives the new port's id. */
  async attach(devargs: string): Promise<string> {
    return (await this.expect(`port attach ${devargs}`, /Port (\d+) is attached/))[1];
  }

  async mbufsInUse(): Promise<number> {
    return Number((await this.expect("dump_mempool", /<mb_pool_0>.*?in_use_count=(\d+)/s))[1]);
  }

  /** Forwarding must be stopped. */
  async footprint(): Promise<Footprint> {
    await this.testpmd.run(`set fwd ${this.engine},act=measure`);
    const [, arena] = await this.expect("start", /arena=(\d+)/);
    await this.testpmd.run("stop");
    const proc = `/proc/${this.testpmd.child.pid}`;
    const status = (name: string): number =>
      Number(new RegExp(`${name}:\\s+(\\d+)`).exec(readFileSync(`${proc}/status`, "utf8"))?.[1]);
    return {
      megabytes: Math.round(status("VmRSS") / 1024),
      arenaKilobytes: Math.round(Number(arena) / 1024),
      descriptors: readdirSync(`${proc}/fd`).length,
      threads: status("Threads"),
    };
  }
}
