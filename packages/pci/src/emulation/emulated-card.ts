import { BurstlineError } from "@burstline/config";
import { arena, Lcore, LogType, type Mempool } from "@burstline/core";
import { Serializer } from "@burstline/ethdev";
import { Config, setBusMaster } from "../bus/config-space.ts";
import type { PciFunction } from "../bus/function.ts";
import type { Cable } from "./cables.ts";
import { DmaTable } from "./dma-table.ts";
import type { Model } from "./model.ts";
import { onCardThread } from "./recipes.ts";
import { type ForeignHost, SlotMemory } from "./slot-memory.ts";
import type { CardSpecification } from "./specification.ts";

/** Apart from any lcore that a user can name. */
const FIRST_THREAD_ID = 10_000;

const log = new LogType("lib.pci");

let threads = 0;

/** A modelled card in its slot. It runs on a thread of its own, and shares only memory with its driver. */
export class EmulatedCard {
  readonly address: string;
  readonly model: Model;
  private readonly specification: CardSpecification;
  private readonly cable: Cable;
  private readonly pool: Mempool;
  private readonly host: ForeignHost | undefined;
  private readonly thread = new Lcore(FIRST_THREAD_ID + threads++);
  private readonly dma = new DmaTable();
  private readonly operations = new Serializer();
  /** Set while the card is plugged in. */
  private memory: SlotMemory | undefined;
  /** Set while a driver has the function. */
  private user: { readonly memory: SlotMemory; onRemoved?: () => void } | undefined;

  constructor(specification: CardSpecification, cable: Cable, pool: Mempool, host: ForeignHost | undefined) {
    this.address = specification.address;
    this.model = specification.model;
    this.specification = specification;
    this.cable = cable;
    this.pool = pool;
    this.host = host;
    cable.watch(() => this.connect());
    this.thread.once("died", (cause) => {
      log.error(`${this.address}: the model has failed, and is as good as unplugged: ${cause.message}`);
      void this.unplug();
    });
  }

  get plugged(): boolean {
    return this.memory !== undefined;
  }

  /** For people: the model, and what its wire is. */
  get description(): string {
    return `${this.model.title}, wired to ${this.cable.title}`;
  }

  /** Powers the card on, with nothing left of its last life. */
  plug(): Promise<void> {
    return this.operations.run(async () => {
      if (this.memory) return;
      const { address, mac, args } = this.specification;
      const memory = new SlotMemory(this.specification, this.host);
      const card = this.model.card({ address, mac, args, bars: memory.bars.map((bar) => bar.address) });
      const dma = this.host?.dma(address) ?? onCardThread("mappedDma", this.dma.address);
      const interrupt = this.host?.interrupt(address);
      try {
        await this.connect();
        await this.thread.call(
          onCardThread("powerOn", { card, dma, interrupt, config: memory.config.address, pool: this.pool.address }),
        );
      } catch (error) {
        memory.free();
        throw error;
      }
      this.memory = memory;
      await this.cable.setPowered(true);
    });
  }

  /** Pulls the card out, with no warning to its driver. */
  unplug(): Promise<void> {
    return this.operations.run(async () => {
      const { memory, user } = this;
      if (!memory) return;
      this.memory = undefined;
      if (this.thread.alive) await this.thread.call(onCardThread("powerOff"));
      if (user?.memory === memory) {
        memory.float();
        user.onRemoved?.();
      } else {
        memory.free();
      }
      await this.cable.setPowered(false);
    });
  }

  /** @internal The bus gives the function to a driver. */
  open(): PciFunction {
    const { memory, dma, thread } = this;
    if (!memory) throw new BurstlineError("ENODEV", "there is no such PCI device");
    if (this.user) throw new BurstlineError("EBUSY", "its last driver has not let go of it yet");
    const user: NonNullable<EmulatedCard["user"]> = { memory };
    const present = (): boolean => this.memory === memory;
    const pci: PciFunction = {
      address: this.address,
      identity: this.model.identity,
      readConfig: (offset) => arena.i32[(memory.config.address + offset) >> 2],
      writeConfig(offset, value) {
        // Of all that is modelled, only the command register can be written.
        if (present() && offset === Config.COMMAND_AND_STATUS) arena.u16[(memory.config.address + offset) >> 1] = value;
      },
      bar: (index) => memory.bars[index],
      mapDma: (range) => dma.map(range),
      reset: () => this.operations.run(() => (present() ? thread.call(onCardThread("reset")) : undefined)),
      onRemoved(listener) {
        user.onRemoved = listener;
        if (!present()) setImmediate(listener);
      },
      release: async () => {
        user.onRemoved = undefined;
        setBusMaster(pci, false);
        await pci.reset();
        dma.clear();
        this.user = undefined;
        if (!present()) memory.free();
      },
    };
    this.user = user;
    return pci;
  }

  /** @internal It must be unplugged, and so must the card at the far end of its cable. */
  async destroy(): Promise<void> {
    await this.cable.close();
    await this.thread.stop();
    arena.free(this.dma.address);
  }

  private async connect(): Promise<void> {
    if (this.thread.alive) await this.thread.call(onCardThread("connect", this.cable.ends()));
  }
}
