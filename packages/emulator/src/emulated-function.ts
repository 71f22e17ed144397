import { BurstlineError } from "@burstline/config";
import { arena, type Lcore, type Recipe } from "@burstline/core";
import type { Serializer } from "@burstline/ethdev/kit";
import { type PciFunction, type PciIdentity, setBusMaster } from "@burstline/pci-function";
import { Command, Config } from "@burstline/pci-function/internal";
import type { Model } from "./model.ts";
import { type ForeignHost, type Slot, SlotMemory } from "./slot-memory.ts";

/** What all the functions of one card share. */
export interface Board {
  readonly model: Model;
  readonly host: ForeignHost | undefined;
  readonly thread: Lcore;
  readonly operations: Serializer;
}

/** A modelled card's PF, or one of its VFs. It shares only memory with its driver. */
export abstract class EmulatedFunction {
  readonly address: string;
  readonly identity: PciIdentity;
  readonly barSizes: readonly number[];
  readonly model: Model;
  /** It is kept for a guest, so a scan of the bus passes over it. */
  abstract readonly passthrough: boolean;
  /** @internal */
  protected readonly board: Board;
  /** @internal In a reset that its driver has not asked for. */
  protected readonly losesBusMastering: boolean = false;
  private readonly slot: Slot;
  /** Set while it is plugged in. */
  private memory: SlotMemory | undefined;
  /** Set while a driver has the function. */
  private user: { readonly memory: SlotMemory; onRemoved?: () => void } | undefined;

  /** @internal */
  constructor(board: Board, slot: Omit<Slot, "host">) {
    this.address = slot.address;
    this.identity = slot.identity;
    this.barSizes = slot.barSizes;
    this.model = board.model;
    this.board = board;
    this.slot = { ...slot, host: board.host?.leavesOut?.(slot.address) ? undefined : board.host };
  }

  get plugged(): boolean {
    return this.memory !== undefined;
  }

  /** For people: the model, and what its wire is. */
  abstract get description(): string;

  /** Powers it on, with nothing left of its last life. */
  plug(): Promise<void> {
    return this.board.operations.run(() => this.insert());
  }

  /** Pulls it out, with no warning to its driver. */
  unplug(): Promise<void> {
    return this.board.operations.run(() => this.pull());
  }

  /** A function-level reset, which its driver has not asked for. */
  reset(): Promise<void> {
    return this.resetIf(() => this.plugged, true);
  }

  /** @internal As `plug`, for a caller that has its turn among the card's operations. */
  async insert(): Promise<void> {
    if (this.memory) return;
    const memory = new SlotMemory(this.slot);
    try {
      await this.board.thread.call(this.powerOn(memory));
    } catch (error) {
      memory.free();
      throw error;
    }
    this.memory = memory;
  }

  /** @internal The same for `unplug`. */
  async pull(): Promise<void> {
    const { memory, board } = this;
    if (!memory) return;
    this.memory = undefined;
    if (board.thread.alive) await board.thread.call(this.powerOff());
    if (this.user?.memory === memory) {
      // Filling a large BAR takes many milliseconds, in which the lcores would go on feeding a card that has gone.
      this.user.onRemoved?.();
      memory.float();
    } else {
      memory.free();
    }
  }

  /** @internal The bus gives the function to a driver. */
  open(addsDmaOffset = false): PciFunction {
    const { memory } = this;
    if (!memory) throw new BurstlineError("ENODEV", "there is no such PCI device");
    if (this.user) throw new BurstlineError("EBUSY", "its last driver has not let go of it yet");
    const user: NonNullable<EmulatedFunction["user"]> = { memory };
    const present = (): boolean => this.memory === memory;
    const pci: PciFunction = {
      address: this.address,
      identity: this.identity,
      readConfig: (offset) => arena.i32[(memory.config.address + offset) >> 2],
      writeConfig(offset, value) {
        // Of all that is modelled, only the command register can be written.
        if (present() && offset === Config.COMMAND_AND_STATUS) arena.u16[(memory.config.address + offset) >> 1] = value;
      },
      bar: (index) => memory.bars[index],
      dmaOffset: memory.dma.setOffset(addsDmaOffset),
      mapDma: (range) => memory.dma.map(range),
      reset: () => this.resetIf(present),
      onRemoved(listener) {
        user.onRemoved = listener;
        if (!present()) setImmediate(listener);
      },
      release: async () => {
        user.onRemoved = undefined;
        setBusMaster(pci, false);
        await pci.reset();
        await this.board.operations.run(() => {
          this.user = undefined;
          if (present()) memory.dma.clear();
          else memory.free();
        });
      },
    };
    this.user = user;
    return pci;
  }

  /** @internal Each of these gives the call for the card's thread. */
  protected abstract powerOn(memory: SlotMemory): Recipe<unknown>;
  /** @internal */
  protected abstract powerOff(): Recipe<unknown>;
  /** @internal */
  protected abstract functionReset(): Recipe<unknown>;

  private async resetIf(present: () => boolean, unasked = false): Promise<void> {
    const { operations, thread } = this.board;
    await operations.run(() => {
      const { memory } = this;
      if (!memory || !present()) return;
      // The kernel puts the command register back only after a reset that it has made for the driver.
      if (unasked && this.losesBusMastering)
        arena.u16[(memory.config.address + Config.COMMAND_AND_STATUS) >> 1] &= ~Command.BUS_MASTER;
      return thread.call(this.functionReset());
    });
  }
}
