import { arena, type Recipe } from "@burstline/core";
import type { Range } from "@burstline/linux";
import { CONFIG_SIZE, Config } from "@burstline/pci-function/internal";
import { DmaTable } from "./dma-table.ts";
import type { Dma, FunctionShape } from "./model.ts";
import type { FunctionAccess } from "./on-card-thread.ts";
import { onCardThread } from "./recipes.ts";

/** Where a card's registers lie and what its DMA reaches, when its driver is in another process. */
export interface ForeignHost {
  /** Returns zeroed memory in the arena that the driver can see too. `name` is "config", "resource0" and so on. */
  share(address: string, name: string, length: number): Range;
  dma(address: string): Recipe<Dma>;
  interrupt(address: string): Recipe<(vector?: number) => void>;
  /** It sees every access to a register, as a hypervisor does, and passes them on with `EmulatedCard.runUnder`. */
  readonly traps?: boolean;
  /** What the driver finds at this path under the firmware folder, unless that is the model's own file. */
  firmware?(path: string): Uint8Array | undefined;
  /** True for a function that stays with the drivers of this process. */
  leavesOut?(address: string): boolean;
}

export interface ExpressLink {
  /** 1 is 2.5 GT/s, and 4 is 16 GT/s. */
  readonly generation: number;
  readonly lanes: number;
}

export interface Slot extends FunctionShape {
  readonly address: string;
  /** Sixteen hexadecimal digits. A VF has none. */
  readonly serial?: string;
  readonly pcie?: ExpressLink;
  readonly host: ForeignHost | undefined;
}

const NO_BAR: Range = { address: 0, length: 0 };
const HAS_CAPABILITIES = 0x10_0000;
const EXPRESS_CAPABILITY = 0xa0;
/** Its id, and version 2 of an endpoint. */
const EXPRESS_HEADER = 0x0002_0010;
const DEVICE_SERIAL_NUMBER = 0x0003;
const CARD_LINK: ExpressLink = { generation: 4, lanes: 16 };

/** What the card and a slot train to, as both the link's capabilities and its status encode it. */
const linkIn = ({ generation, lanes }: ExpressLink): number =>
  (lanes << 4) | Math.min(generation, CARD_LINK.generation);

function fillConfig(config: number, { identity, serial, pcie = CARD_LINK }: Slot): void {
  const words = {
    [Config.ID]: (identity.device << 16) | identity.vendor,
    [Config.COMMAND_AND_STATUS]: HAS_CAPABILITIES,
    [Config.CLASS_AND_REVISION]: (identity.class << 8) | 2,
    [Config.SUBSYSTEM]: (identity.subsystemDevice << 16) | identity.subsystemVendor,
    [Config.CAPABILITIES]: EXPRESS_CAPABILITY,
    [EXPRESS_CAPABILITY]: EXPRESS_HEADER,
    [EXPRESS_CAPABILITY + 0x0c]: linkIn(CARD_LINK),
    [EXPRESS_CAPABILITY + 0x10]: linkIn(pcie) << 16,
    // A bit for each generation that it has.
    [EXPRESS_CAPABILITY + 0x2c]: (2 << CARD_LINK.generation) - 2,
    ...(serial && {
      [Config.EXTENDED_CAPABILITIES]: (1 << 16) | DEVICE_SERIAL_NUMBER,
      [Config.EXTENDED_CAPABILITIES + 4]: Number.parseInt(serial.slice(8), 16),
      [Config.EXTENDED_CAPABILITIES + 8]: Number.parseInt(serial.slice(0, 8), 16),
    }),
  };
  for (const [offset, value] of Object.entries(words)) arena.i32[(config + Number(offset)) >> 2] = value;
}

/** A function's configuration space, BARs and DMA table, from one power-on until its driver has let go of them. */
export class SlotMemory {
  readonly config: Range;
  readonly bars: readonly Range[];
  readonly dma = new DmaTable();
  private readonly slot: Slot;

  constructor(slot: Slot) {
    const { address, barSizes, host } = slot;
    const share = (name: string, length: number): Range =>
      host?.share(address, name, length) ?? {
        address: arena.allocate(length, { align: 4096, purpose: `the registers of ${address}` }),
        length,
      };
    this.slot = slot;
    this.config = share("config", CONFIG_SIZE);
    this.bars = barSizes.map((length, index) => (length === 0 ? NO_BAR : share(`resource${index}`, length)));
    fillConfig(this.config.address, slot);
  }

  get access(): FunctionAccess {
    const { address, host } = this.slot;
    const dma = host?.dma(address) ?? onCardThread("mappedDma", this.dma.address);
    return { dma, interrupt: host?.interrupt(address), config: this.config.address };
  }

  /** A read from a card that is not there gives all ones. */
  float(): void {
    for (const { address, length } of [this.config, ...this.bars]) arena.u8.fill(0xff, address, address + length);
  }

  free(): void {
    arena.free(this.dma.address);
    if (this.slot.host) return;
    for (const range of [this.config, ...this.bars]) if (range !== NO_BAR) arena.free(range.address);
  }
}
