import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { type Graph, Runner, type RunOptions } from "@burstline/pipeline";
import { terminal } from "../output.ts";
import type { AppOptions } from "../setup/app-options.ts";
import type { Trouble } from "../testpmd.ts";
import { builtInStage, type Engine, findEngine } from "./engine.ts";
import type { Selection } from "./selection.ts";
import { ForwardSettings } from "./settings.ts";
import { graphOf, type Layout } from "./stream-graph.ts";
import { lcoresOf, type Stream } from "./streams.ts";
import { Tally } from "./tally.ts";

/** Enough to empty any queue, and an end for a port that never runs dry. */
const FLUSH_PACKETS = 8192;

interface Run {
  readonly streams: readonly Stream[];
  readonly layout: Layout;
  readonly runners: readonly Runner[];
}

/** Starts and stops the engine on the selected ports and lcores. */
export class Forwarding {
  readonly selection: Selection;
  readonly settings: ForwardSettings;
  /** For the next start. */
  engine: Engine;
  retry = false;
  /** Of the current run, or else of the last. */
  tally: Tally | undefined;
  private readonly trouble: Trouble;
  private run: Run | undefined;

  constructor(selection: Selection, engine: Engine, options: AppOptions, trouble: Trouble) {
    this.selection = selection;
    this.engine = engine;
    this.settings = new ForwardSettings(options);
    this.trouble = trouble;
  }

  get running(): boolean {
    return this.run !== undefined;
  }

  uses(port: Port): boolean {
    return this.run?.streams.some(({ rxPort }) => rxPort === port) ?? false;
  }

  /** `announce` is called once the start is known to be possible, before any packet moves. */
  async start(firstBursts: number, announce: () => void): Promise<void> {
    const streams = this.checkedStreams();
    const [dump, tag] = await Promise.all(["dump", "tag"].map(builtInStage));
    const layout = { engine: this.engine, settings: this.settings, retry: this.retry, dump, tag };
    const runners = await Promise.all(lcoresOf(streams).map((id) => this.createRunner(id)));
    const run = { streams, layout, runners };
    this.run = run;
    announce();
    try {
      if (this.settings.flushRx) await this.flushReceiveQueues(run);
      this.tally = new Tally(this.engine, streams, () =>
        Object.assign({}, ...runners.map((runner) => runner.counters())),
      );
      if (firstBursts > 0) await this.step(run, { ...layout, engine: await findEngine("txonly") }, firstBursts);
      await this.refresh();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Puts changed settings into effect, with no packet lost. */
  async refresh(): Promise<void> {
    const { run } = this;
    if (run) await this.onEachLcore(run, run.layout, (runner, graph) => runner.run(graph, this.runOptions));
  }

  async stop(): Promise<void> {
    const runners = this.run?.runners ?? [];
    this.run = undefined;
    await Promise.all(runners.map((runner) => runner.stop()));
    this.tally?.freeze();
    await Promise.all(runners.map((runner) => runner.close()));
  }

  private get runOptions(): RunOptions {
    return { pool: this.selection.manager.pool, burstSize: this.settings.burst };
  }

  private checkedStreams(): Stream[] {
    if (this.running) throw new BurstlineError("EBUSY", "Packet forwarding already started");
    if (this.selection.ports.some(({ state }) => state !== "started")) {
      throw new BurstlineError("EINVAL", "Not all ports were started");
    }
    const streams = this.selection.streamsFor(this.engine);
    if (streams.length > 0 || this.selection.ports.length === 0) return streams;
    throw new BurstlineError("EINVAL", `${this.engine.name} needs queues that the ports lack: see --rxq and --txq`);
  }

  private async createRunner(id: number): Promise<Runner> {
    return new Runner(await this.selection.threads.get(id)).on("stageError", (error) => {
      this.trouble.stageThrew = true;
      terminal.warn(`testpmd: ${error.message}`);
    });
  }

  private async onEachLcore(
    run: Run,
    layout: Layout,
    act: (runner: Runner, graph: Graph) => Promise<void>,
  ): Promise<void> {
    const graphFor = ({ lcore }: Runner): Graph =>
      graphOf(
        run.streams.filter((stream) => stream.lcore === lcore.id),
        layout,
      );
    await Promise.all(run.runners.map((runner) => act(runner, graphFor(runner))));
  }

  private step(run: Run, layout: Layout, rounds: number): Promise<void> {
    return this.onEachLcore(run, layout, (runner, graph) => runner.step(graph, rounds, this.runOptions));
  }

  private async flushReceiveQueues(run: Run): Promise<void> {
    // What waits in a capture file is not stale, and nor is what has got from there into another port's queue.
    if (run.streams.some(({ rxPort }) => rxPort.capabilities.lossless)) return;
    const streams = run.streams.filter(({ rxPort, queue }) => rxPort.setup?.rx[queue]);
    const quiet = {
      ...run.layout,
      engine: await findEngine("rxonly"),
      settings: new ForwardSettings(this.settings.options),
    };
    await this.step({ ...run, streams }, quiet, Math.ceil(FLUSH_PACKETS / this.settings.burst));
  }
}
