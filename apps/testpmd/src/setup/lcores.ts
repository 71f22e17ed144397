import { availableParallelism } from "node:os";
import type { EalOptions, LcoreMapping } from "@burstline/config";
import { Lcore } from "@burstline/core";
import { allowedCpus, isLinux, pinLcore, pinThread } from "@burstline/linux";
import { HelperThreads } from "@burstline/linux/internal";
import { terminal } from "../output.ts";

/** Undefined where threads cannot be pinned. */
function pinnableCpus(): number[] | undefined {
  try {
    return isLinux ? allowedCpus() : undefined;
  } catch (error) {
    terminal.warn(`EAL: ${(error as Error).message}`);
    return undefined;
  }
}

/** The lcores of the command line. A worker's thread starts when it is first needed, and again if it dies. */
export class Lcores {
  readonly main: number;
  /** All but the main one. */
  readonly workers: readonly number[];
  private readonly allowed = pinnableCpus();
  private readonly helpers = new HelperThreads();
  private readonly cpus = new Map<number, number[]>();
  private readonly running = new Map<number, Promise<Lcore>>();
  private readonly busyPoll: boolean;
  private readonly onDeath: (cause: Error) => void;

  constructor(eal: EalOptions, busyPoll: boolean, onDeath: (cause: Error) => void) {
    const everyCpu = this.allowed ?? Array.from({ length: availableParallelism() }, (_, cpu) => cpu);
    const wanted: LcoreMapping[] = [...(eal.lcores ?? everyCpu.map((cpu) => ({ id: cpu, cpus: [cpu] })))];
    this.main = eal.mainLcore ?? wanted[0].id;
    // The main lcore never forwards, so with no other there has to be one more.
    if (wanted.every(({ id }) => id === this.main)) wanted.push({ id: this.main + 1, cpus: [] });
    this.workers = wanted.map(({ id }) => id).filter((id) => id !== this.main);
    this.busyPoll = busyPoll;
    this.onDeath = onDeath;

    for (const { id, cpus } of wanted)
      this.cpus.set(
        id,
        cpus.filter((cpu) => this.allowed?.includes(cpu)),
      );
    const unpinned = wanted.filter(({ id }) => this.cpus.get(id)?.length === 0).map(({ id }) => id);
    if (this.allowed && unpinned.length > 0) {
      const cause = eal.lcores?.length === 1 ? "only one lcore is listed" : `this process has ${everyCpu.length} CPUs`;
      terminal.warn(`EAL: Warning: ${cause}, so these lcores run unpinned: ${unpinned.join(",")}`);
    }
    if (!this.allowed && eal.lcores)
      terminal.warn("EAL: Warning: threads cannot be pinned here, so lcores run unpinned");
  }

  /** Threads inherit the CPUs of the one that starts them, so do this after the first workers have begun to start. */
  pinMain(): void {
    if (this.allowed) pinThread(this.cpusOf(this.main));
  }

  get(id: number): Promise<Lcore> {
    const lcore = this.running.get(id) ?? this.launch(id);
    this.running.set(id, lcore);
    return lcore;
  }

  private cpusOf(id: number): number[] {
    const own = this.cpus.get(id) ?? [];
    return own.length > 0 ? own : (this.allowed ?? []);
  }

  private keepHelpersAway(): void {
    if (!this.allowed) return;
    const taken = new Set([...this.running.keys()].flatMap((id) => this.cpus.get(id) ?? []));
    const free = this.allowed.filter((cpu) => !taken.has(cpu));
    this.helpers.pin(free.length > 0 ? free : this.allowed);
  }

  private async launch(id: number): Promise<Lcore> {
    const lcore = new Lcore(id, { busyPoll: this.busyPoll });
    lcore.once("died", (cause) => {
      this.running.delete(id);
      this.onDeath(cause);
    });
    lcore.on("stalled", () =>
      terminal.warn(`\ntestpmd: lcore ${id} has been stuck in one burst for 10 s; stop ends it`),
    );
    if (this.allowed) await pinLcore(lcore, this.cpusOf(id));
    this.keepHelpersAway();
    return lcore;
  }
}
