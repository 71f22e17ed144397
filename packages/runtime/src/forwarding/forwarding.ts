import { BurstlineError, type MacAddress, macFromBytes } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import { Serializer } from "@burstline/ethdev/kit";
import {
  type Arguments,
  type Deployment,
  type LatencyMeter,
  type LoadedPipeline,
  type NodeCounters,
  type PipelineSource,
  type Stream,
  Tracer,
} from "@burstline/graph";
import type { Lcores } from "../eal/lcores.ts";
import { type CaptureStatus, type Events, report } from "../events/events.ts";
import { Captures } from "./captures.ts";
import { deploymentOf, type Run } from "./deployment.ts";
import { builtInStage, type Engine, loadEngine } from "./engine.ts";
import { flushReceiveQueues } from "./flush.ts";
import { type CaptureSource, type LiveCapture, LiveCaptures } from "./live-captures.ts";
import { LastingPlane } from "./plane.ts";
import type { Selection } from "./selection.ts";
import { changed, DEFAULT_PORT_SETTINGS, type ForwardSettings, type PortForwardSettings } from "./settings.ts";
import { lcoresOf } from "./streams.ts";
import { type ForwardStats, Tally } from "./tally.ts";
import { totalsByNode } from "./totals.ts";

interface Parts {
  readonly selection: Selection;
  readonly lcores: Lcores;
  readonly events: Events;
  readonly engine: Engine;
  readonly settings: ForwardSettings;
  readonly latency: LatencyMeter | undefined;
  readonly watch: boolean;
  readonly ending: AbortSignal;
  pool(): Mempool;
}

export interface StartOptions {
  /** How many bursts each stream sends first, as with `start tx_first`. */
  readonly txFirst?: number;
  /** Called once the start is known to be possible, before any packet moves. */
  starting?(): void;
}

/** Runs an engine on the selected ports and lcores. */
export class Forwarding {
  readonly selection: Selection;
  /** To read. `trace` and `clearTrace` steer it. */
  readonly tracer = new Tracer();
  /** @internal */
  readonly latency: LatencyMeter | undefined;
  /** @internal */
  readonly plane: LastingPlane;
  private readonly parts: Parts;
  private readonly files = new Captures();
  private readonly live = new LiveCaptures({
    inTurn: (change) => this.operations.run(change),
    deploy: () => this.deploy(),
  });
  private readonly portSettings = new WeakMap<Port, PortForwardSettings>();
  /** A saved file can ask for a reload at any moment. */
  private readonly operations = new Serializer();
  private currentSettings: ForwardSettings;
  private next: Pick<Run, "engine" | "retries">;
  private run: Run | undefined;
  /** Of the current run, or else of the last. */
  private tally: Tally | undefined;
  private closed = false;

  /** @internal */
  constructor(parts: Parts) {
    const { selection, lcores, events, engine, settings, latency } = parts;
    this.parts = parts;
    this.selection = selection;
    this.latency = latency;
    this.currentSettings = settings;
    this.next = { engine, retries: false };
    const spare = (): number[] => {
      const taken = new Set(lcoresOf(this.run?.streams ?? []));
      return lcores.workers.filter((id) => !taken.has(id));
    };
    this.plane = new LastingPlane({
      get spare() {
        return spare();
      },
      get: (id) => lcores.get(id),
    });
    this.plane.on("stageError", (error) => {
      // A program may listen to the plane itself, and then wants no log either.
      if (this.plane.listenerCount("stageError") > 1) events.emit("stageError", error);
      else report(events, "stageError", error);
    });
    this.plane.on("stageWarning", (text) => {
      if (this.plane.listenerCount("stageWarning") > 1) events.emit("warning", new BurstlineError("EINVAL", text));
      else this.warn(new BurstlineError("EINVAL", text));
    });
    this.tracer.on("done", () => this.refresh().catch(this.warn));
    events.on("attached", (port) => selection.add(port));
  }

  get running(): boolean {
    return this.run !== undefined;
  }

  /** For the next start. */
  get engine(): Engine {
    return this.next.engine;
  }

  /** @internal The one that is running, or else that of the next start. */
  get pipeline(): LoadedPipeline {
    return (this.run ?? this.next).engine.pipeline;
  }

  /** Whether the next start's engine tries a full queue again. */
  get retries(): boolean {
    return this.next.retries;
  }

  /** Those of the next start. */
  get streams(): Stream[] {
    return this.selection.streamsFor(this.engine, this.settings.queues);
  }

  get settings(): ForwardSettings {
    return this.currentSettings;
  }

  get captures(): CaptureStatus[] {
    return this.files.list();
  }

  settingsOf(port: Port): PortForwardSettings {
    return this.portSettings.get(port) ?? DEFAULT_PORT_SETTINGS;
  }

  /** The next hop behind a port. DPDK's default is 02:00:00:00:00 and the port's id. */
  peerOf({ id }: Port): MacAddress {
    return this.settings.peers[id] ?? macFromBytes([2, 0, 0, 0, id >> 8, id & 0xff]);
  }

  /** Whether the port is forwarding now. */
  uses(port: Port): boolean {
    return this.run?.streams.some(({ rxPort }) => rxPort === port) ?? false;
  }

  /** Changes settings with no packet lost. If the engine refuses them, the old ones stay. */
  set(changes: Partial<ForwardSettings>): Promise<void> {
    return this.operations.run(() => {
      const before = this.settings;
      return this.change(before, changed(before, changes), (settings) => (this.currentSettings = settings));
    });
  }

  setPort(port: Port, changes: Partial<PortForwardSettings>): Promise<void> {
    return this.operations.run(() => {
      const before = this.settingsOf(port);
      return this.change(before, changed(before, changes), (settings) => this.portSettings.set(port, settings));
    });
  }

  /** Loads the engine for the next start: one of `ENGINE_NAMES`, a file, or a stage or pipeline itself. */
  async choose<Values>(
    source: PipelineSource<Values>,
    args?: NoInfer<Arguments<Values>>,
    { retry = false } = {},
  ): Promise<void> {
    const engine = await loadEngine(source, args, this.parts.ending);
    await this.operations.run(async () => {
      if (this.closed) await this.release(engine);
      this.requireOpen();
      const old = this.engine;
      this.next = { engine, retries: retry };
      this.watch(engine);
      await this.release(old);
    });
  }

  start({ txFirst = 0, starting }: StartOptions = {}): Promise<void> {
    return this.operations.run(async () => {
      const streams = this.checkedStreams();
      const [dump, tag] = await Promise.all([builtInStage("dump"), builtInStage("tag")]);
      const run = { ...this.next, streams, pool: this.parts.pool(), dump, tag };
      starting?.();
      this.run = run;
      try {
        const { flushRx, burst } = this.settings;
        this.plane.beginRun(flushRx ? await flushReceiveQueues(run, this.parts.lcores, burst) : undefined);
        this.tally = new Tally(run.engine, streams, this.plane);
        if (txFirst > 0) {
          const sending = { ...run, engine: await loadEngine("txonly") };
          await this.plane.step(this.deploymentOf(sending), txFirst);
        }
        await this.deploy();
      } catch (error) {
        await this.halt();
        throw error;
      }
      this.parts.events.emit("started");
    });
  }

  /** Sends on what is under way. It does nothing if nothing is running. */
  stop(): Promise<void> {
    return this.operations.run(async () => {
      if (this.run) await this.halt().finally(() => this.parts.events.emit("stopped"));
    });
  }

  /** Compiles the running engine again, or else the chosen one, and gives its name. If that fails, the old code stays. */
  reload(args?: Arguments): Promise<string> {
    return this.operations.run(() => this.rebuild(this.run?.engine ?? this.engine, args));
  }

  /** Of the current run, or else of the last. Undefined before the first. */
  stats(): ForwardStats | undefined {
    return this.tally?.read(this.settings);
  }

  clearStats(): void {
    this.tally?.clear();
  }

  /** Has `tracer` follow this many more packets. */
  async trace(packets: number): Promise<void> {
    this.requireOpen();
    this.tracer.add(packets);
    return this.refresh();
  }

  async clearTrace(): Promise<void> {
    this.requireOpen();
    this.tracer.clear();
    return this.refresh();
  }

  /** Copies what a port receives and sends to a pcapng file. `filter` is one of tcpdump's. */
  async capture(port: Port, path: string, filter?: string): Promise<void> {
    await this.operations.run(() => {
      this.requireOpen();
      return this.files.add(port, path, filter, () => this.deploy());
    });
    if (!port.listeners("closed").includes(this.endCapturesOfClosed)) port.once("closed", this.endCapturesOfClosed);
  }

  /** Copies what ports receive and send to a buffer, of 16 MiB unless that is given, for the program to read. */
  openCapture(sources: readonly CaptureSource[], bufferSize?: number): Promise<LiveCapture> {
    return this.operations.run(() => {
      this.requireOpen();
      return this.live.open(sources, bufferSize);
    });
  }

  /** Finishes these ports' files, or all. */
  async endCaptures(ports: readonly Port[] = this.files.ports): Promise<CaptureStatus[]> {
    const ended = await this.operations.run(() => this.files.remove(ports, () => this.deploy()));
    for (const status of ended) this.parts.events.emit("captureEnded", status);
    return ended;
  }

  /** @internal */
  counters(): Record<string, NodeCounters> {
    return totalsByNode(this.plane.nodes(), this.pipeline.nodes);
  }

  /** @internal Stops, and finishes the captures and the files that the engine writes. */
  async close(): Promise<void> {
    this.closed = true;
    await this.stop()
      .finally(() => this.live.stopAll())
      .finally(() => this.endCaptures())
      .finally(() => this.engine.pipeline.close())
      .finally(() => this.tracer.destroy());
  }

  private readonly warn = (error: Error): void => report(this.parts.events, "warning", error);

  private readonly endCapturesOfClosed = (): void => {
    this.endCaptures(this.files.ports.filter(({ state }) => state === "closed")).catch(this.warn);
  };

  private requireOpen(): void {
    if (this.closed) throw new BurstlineError("ENODEV", `${this.engine.name} has been closed`);
  }

  private refresh(): Promise<void> {
    return this.operations.run(() => this.deploy());
  }

  private async deploy(): Promise<void> {
    if (this.run) await this.plane.run(this.deploymentOf(this.run));
  }

  private deploymentOf(run: Run): Deployment {
    const burstSizes = this.settings.recordBursts ? this.tally?.burstSizes : undefined;
    return { ...deploymentOf(run, this, [this.files, this.live]), burstSizes };
  }

  private async change<Settings>(before: Settings, after: Settings, put: (settings: Settings) => void): Promise<void> {
    put(after);
    await this.deploy().catch((error) => {
      put(before);
      throw error;
    });
  }

  private async rebuild(engine: Engine, args?: Arguments): Promise<string> {
    this.requireOpen();
    if (engine.builtIn)
      throw new BurstlineError("EINVAL", `${engine.name} is built in: only a file, as after set fwd, can be reloaded`);
    try {
      await engine.pipeline.reload(async () => (engine === this.run?.engine ? this.deploy() : undefined), args);
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      throw new BurstlineError(error.code, `${engine.name} stays as it was: ${error.message}`, { cause: error });
    }
    return engine.name;
  }

  private async halt(): Promise<void> {
    if (!this.run) return;
    const { engine } = this.run;
    this.run = undefined;
    await this.plane.close();
    this.tally?.end();
    await this.release(engine);
  }

  private async release(engine: Engine): Promise<void> {
    if (engine !== this.engine && engine !== this.run?.engine) await engine.pipeline.close();
  }

  private watch(engine: Engine): void {
    if (!this.parts.watch || engine.builtIn) return;
    const announce = (name: string): void => void this.parts.events.emit("reloaded", name);
    engine.pipeline.watch(() => this.operations.run(() => this.rebuild(engine)).then(announce, this.warn));
  }

  private checkedStreams(): Stream[] {
    this.requireOpen();
    const { streams, selection } = this;
    if (this.running) throw new BurstlineError("EBUSY", "Packet forwarding already started");
    if (selection.ports.some(({ state }) => state !== "started"))
      throw new BurstlineError("EINVAL", "Not all ports were started");
    if (streams.length > 0 || selection.ports.length === 0) return streams;
    if (selection.classForwarding && selection.ports.some(({ dcb }) => dcb.supported))
      throw new BurstlineError("EINVAL", "the ports have queues in none of the traffic classes that are to forward");
    throw new BurstlineError("EINVAL", `${this.engine.name} needs queues that the ports lack: see --rxq and --txq`);
  }
}
