import { availableParallelism } from "node:os";
import { BurstlineError, type EalOptions, type LcoreMapping } from "@burstline/config";
import { Lcore, LogType } from "@burstline/core";
import { allowedCpus, isLinux, pinLcore, pinThread } from "@burstline/linux";
import { HelperThreads } from "@burstline/linux/internal";
import { type Events, report } from "../events/events.ts";

/** How many there are where none is listed and none is pinned. Only those that are used get a thread. */
const UNLISTED_LCORES = 256;
/** It only shows that a thread has started. */
const ANY_CALL = { module: "node:os", export: "arch" };

const log = new LogType("lib.eal");

interface Machine {
  readonly cpus: readonly number[];
  readonly helpers: HelperThreads;
}

/** From before anything was pinned: a second runtime must not take the first one's main CPU for all that there is. */
let machine: Machine | undefined;

/** Undefined where threads cannot be pinned. */
function pinnableMachine(): Machine | undefined {
  try {
    if (isLinux) machine ??= { cpus: allowedCpus(), helpers: new HelperThreads() };
  } catch (error) {
    log.warning(`EAL: ${(error as Error).message}`);
  }
  return machine;
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** A runtime's lcores. A worker's thread starts when it is first needed, and again if it dies. */
export class Lcores {
  /** The main thread's id. It never forwards. */
  readonly main: number;
  /** All but the main one. */
  readonly workers: readonly number[];
  private readonly machine: Machine | undefined;
  private readonly cpus = new Map<number, number[]>();
  private readonly running = new Map<number, Promise<Lcore>>();
  private readonly threads = new Set<Lcore>();
  private readonly busyPoll: boolean;
  private readonly events: Events;
  private closed = false;

  /** @internal */
  constructor(eal: EalOptions, { pin, busyPoll }: Record<"pin" | "busyPoll", boolean>, events: Events) {
    this.machine = pin ? pinnableMachine() : undefined;
    this.busyPoll = busyPoll;
    this.events = events;

    const everyCpu = this.machine?.cpus ?? upTo(pin ? availableParallelism() : UNLISTED_LCORES);
    const wanted: LcoreMapping[] = [...(eal.lcores ?? everyCpu.map((cpu) => ({ id: cpu, cpus: [cpu] })))];
    this.main = eal.mainLcore ?? wanted[0].id;
    // The main lcore never forwards, so with no other there has to be one more.
    if (wanted.every(({ id }) => id === this.main)) wanted.push({ id: this.main + 1, cpus: [] });
    this.workers = wanted.map(({ id }) => id).filter((id) => id !== this.main);

    const isOurs = (cpu: number): boolean => this.machine?.cpus.includes(cpu) ?? false;
    for (const { id, cpus } of wanted) this.cpus.set(id, cpus.filter(isOurs));
    const unpinned = wanted.filter(({ id }) => this.cpus.get(id)?.length === 0).map(({ id }) => id);
    if (this.machine && unpinned.length > 0) {
      const cause = eal.lcores?.length === 1 ? "only one lcore is listed" : `this process has ${everyCpu.length} CPUs`;
      log.warning(`EAL: Warning: ${cause}, so these lcores run unpinned: ${unpinned.join(",")}`);
    }
    if (pin && !this.machine && eal.lcores)
      log.warning("EAL: Warning: threads cannot be pinned here, so lcores run unpinned");
  }

  /** Threads inherit the CPUs of the one that starts them, so this comes after the ports have started theirs. */
  pinMain(): void {
    if (this.machine) pinThread(this.cpusOf(this.main));
  }

  /** The worker with this id, once it is on its CPUs. */
  async get(id: number): Promise<Lcore> {
    if (this.closed) throw new BurstlineError("ENODEV", "the runtime has been closed");
    if (!this.workers.includes(id)) throw new BurstlineError("EINVAL", `lcore ${id} is not one of the workers`);
    const known = this.running.get(id);
    if (known) return known;
    const lcore = this.launch(id);
    this.running.set(id, lcore);
    // A shortage may have passed by the next try.
    lcore.catch(() => this.running.delete(id));
    return lcore;
  }

  /** @internal Ends the workers, and gives the other threads their CPUs back. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.running.values());
    await Promise.all([...this.threads].map((lcore) => lcore.stop()));
    if (!this.machine) return;
    pinThread(this.machine.cpus);
    this.machine.helpers.pin(this.machine.cpus);
  }

  /** Those that it may run on. None where threads are not pinned. */
  cpusOf(id: number): readonly number[] {
    const own = this.cpus.get(id) ?? [];
    return own.length > 0 ? own : (this.machine?.cpus ?? []);
  }

  private keepHelpersAway({ cpus, helpers }: Machine): void {
    const taken = new Set([...this.running.keys()].flatMap((id) => this.cpus.get(id) ?? []));
    const free = cpus.filter((cpu) => !taken.has(cpu));
    helpers.pin(free.length > 0 ? free : cpus);
  }

  private async launch(id: number): Promise<Lcore> {
    const lcore = new Lcore(id, { busyPoll: this.busyPoll });
    // Until it has answered, a failure is the caller's to report.
    try {
      await (this.machine ? pinLcore(lcore, this.cpusOf(id)) : lcore.call(ANY_CALL));
    } catch (error) {
      await lcore.stop();
      throw error;
    }
    this.threads.add(lcore);
    lcore.once("died", (cause) => {
      this.running.delete(id);
      this.threads.delete(lcore);
      report(this.events, "failure", cause);
    });
    lcore.on("stalled", () => {
      const stuck = `lcore ${id} has been stuck in one burst for 10 s; stop ends it`;
      report(this.events, "warning", new BurstlineError("ETIMEDOUT", stuck));
    });
    if (this.machine) this.keepHelpersAway(this.machine);
    return lcore;
  }
}
