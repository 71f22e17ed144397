import { EventEmitter } from "node:events";
import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { Serializer } from "@burstline/ethdev/kit";
import { DataPlane, type Stream } from "@burstline/pipeline";
import { terminal } from "../output.ts";
import type { AppOptions } from "../setup/app-options.ts";
import { describeError } from "../shell/interpreter.ts";
import type { Trouble } from "../testpmd.ts";
import type { CaptureStatus } from "./captures.ts";
import { deploymentOf, type Run } from "./deployment.ts";
import { builtInStage, type Engine, findEngine } from "./engine.ts";
import { History } from "./history.ts";
import type { Selection } from "./selection.ts";
import { ForwardSettings } from "./settings.ts";
import { lcoresOf } from "./streams.ts";
import { Tally } from "./tally.ts";

/** Enough to empty any queue, and an end for a port that never runs dry. */
const FLUSH_PACKETS = 8192;

const complain = (error: unknown): void => terminal.warn(`testpmd: ${describeError(error)}`);

/** Starts and stops the engine on the selected ports and lcores. */
export class Forwarding {
  readonly selection: Selection;
  readonly settings: ForwardSettings;
  readonly history = new History();
  readonly events = new EventEmitter<{ started: []; stopped: []; stageError: [error: Error] }>();
  /** For the next start. */
  engine: Engine;
  retry = false;
  /** Of the current run, or else of the last. */
  tally: Tally | undefined;
  private readonly trouble: Trouble;
  /** A saved file can ask for a reload at any moment. */
  private readonly operations = new Serializer();
  private run: (Run & { readonly plane: DataPlane }) | undefined;

  constructor(selection: Selection, engine: Engine, options: AppOptions, trouble: Trouble) {
    this.selection = selection;
    this.engine = engine;
    this.settings = new ForwardSettings(options);
    this.trouble = trouble;
    this.watch(engine);
    this.settings.tracer.on("done", () => this.refresh().catch(complain));
  }

  get running(): boolean {
    return this.run !== undefined;
  }

  uses(port: Port): boolean {
    return this.run?.streams.some(({ rxPort }) => rxPort === port) ?? false;
  }

  choose(engine: Engine, retry: boolean): Promise<void> {
    return this.operations.run(async () => {
      const old = this.engine;
      Object.assign(this, { engine, retry });
      this.watch(engine);
      await this.release(old);
    });
  }

  /** `announce` is called once the start is known to be possible, before any packet moves. */
  start(firstBursts: number, announce: () => void): Promise<void> {
    return this.operations.run(async () => {
      const streams = this.checkedStreams();
      const [dump, tag] = await Promise.all(["dump", "tag"].map(builtInStage));
      const { engine, settings, retry, selection } = this;
      const plane = this.createPlane(streams);
      const run = { streams, engine, settings, retry, pool: selection.manager.pool, dump, tag, plane };
      this.run = run;
      announce();
      try {
        if (settings.flushRx) await this.flushReceiveQueues(plane, run);
        this.history.follow(plane);
        this.tally = new Tally(engine, streams, () => this.history.nodes());
        if (firstBursts > 0)
          await plane.step(deploymentOf({ ...run, engine: await findEngine("txonly") }), firstBursts);
        await this.deploy();
      } catch (error) {
        await this.halt();
        throw error;
      }
      this.events.emit("started");
    });
  }

  /** Puts changed settings into effect, with no packet lost. */
  refresh(): Promise<void> {
    return this.operations.run(() => this.deploy());
  }

  /** Compiles the running engine again, or else the chosen one, and gives its name. If that fails, the old code stays. */
  reload(args?: string, wanted?: Engine): Promise<string> {
    return this.operations.run(async () => {
      const engine = wanted ?? this.run?.engine ?? this.engine;
      if (engine.builtIn)
        throw new BurstlineError(
          "EINVAL",
          `${engine.name} is built in: only a file, as after set fwd, can be reloaded`,
        );
      try {
        await engine.pipeline.reload(async () => (engine === this.run?.engine ? this.deploy() : undefined), args);
      } catch (error) {
        throw new BurstlineError("EINVAL", `${engine.name} stays as it was: ${describeError(error)}`, { cause: error });
      }
      return engine.name;
    });
  }

  async capture(port: Port, path: string, filter: string | undefined): Promise<void> {
    await this.operations.run(() => this.settings.captures.add(port, path, filter, () => this.deploy()));
    if (!port.listeners("closed").includes(this.endCapturesOfClosed)) port.once("closed", this.endCapturesOfClosed);
  }

  async endCaptures(ports: readonly Port[]): Promise<CaptureStatus[]> {
    const ended = await this.operations.run(() => this.settings.captures.remove(ports, () => this.deploy()));
    if (ended.some(({ error }) => error)) this.trouble.lostPackets = true;
    return ended;
  }

  stop(): Promise<void> {
    return this.operations.run(async () => {
      if (this.run) await this.halt().finally(() => this.events.emit("stopped"));
    });
  }

  /** Stops, and has the engine finish the files that it writes. */
  async close(): Promise<void> {
    await this.stop();
    await this.engine.pipeline.close();
  }

  private readonly endCapturesOfClosed = (): void => {
    this.endCaptures(this.settings.captures.ports.filter(({ state }) => state === "closed")).catch(complain);
  };

  private async deploy(): Promise<void> {
    await this.run?.plane.run(deploymentOf(this.run));
  }

  private async halt(): Promise<void> {
    if (!this.run) return;
    const { plane, engine } = this.run;
    this.run = undefined;
    await plane.stop();
    this.history.follow(undefined);
    await plane.close();
    await this.release(engine);
  }

  private async release(engine: Engine): Promise<void> {
    if (engine !== this.engine && engine !== this.run?.engine) await engine.pipeline.close();
  }

  private watch(engine: Engine): void {
    if (!this.settings.options.watch || engine.builtIn) return;
    engine.pipeline.watch(() =>
      this.reload(undefined, engine).then((name) => terminal.print(`Reloaded ${name}`), complain),
    );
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

  private createPlane(streams: readonly Stream[]): DataPlane {
    const { threads } = this.selection;
    const spare = threads.workers.filter((id) => !lcoresOf(streams).includes(id));
    return new DataPlane({ spare, get: (id) => threads.get(id) }).on("stageError", (error) => {
      this.trouble.stageThrew = true;
      this.events.emit("stageError", error);
      terminal.warn(`testpmd: ${error.message}`);
    });
  }

  private async flushReceiveQueues(plane: DataPlane, run: Run): Promise<void> {
    // What waits in a capture file is not stale, and nor is what has got from there into another port's queue.
    if (run.streams.some(({ rxPort }) => rxPort.capabilities.lossless)) return;
    const streams = run.streams.filter(({ rxPort, queue }) => rxPort.setup?.rx[queue]);
    const { pipeline } = await findEngine("rxonly");
    const { pool, settings } = run;
    const quiet = { streams, nodes: () => pipeline.nodes, pool, burstSize: settings.burst };
    await plane.step(quiet, Math.ceil(FLUSH_PACKETS / settings.burst));
  }
}
