import { arena, type Recipe } from "@burstline/core";
import type { Range } from "@burstline/linux";
import { CONFIG_SIZE, Config, DEVICE_SERIAL_NUMBER } from "../bus/config-space.ts";
import type { Dma } from "./model.ts";
import type { CardSpecification } from "./specification.ts";

/** Where a card's registers lie and what its DMA reaches, when its driver is in another process. */
export interface ForeignHost {
  /** Returns zeroed memory in the arena that the driver can see too. `name` is "config", "resource0" and so on. */
  share(address: string, name: string, length: number): Range;
  dma(address: string): Recipe<Dma>;
  interrupt(address: string): Recipe<() => void>;
}

const HAS_CAPABILITIES = 0x10_0000;
const EXPRESS_CAPABILITY = 0xa0;
/** Its id, and version 2 of an endpoint. */
const EXPRESS_HEADER = 0x0002_0010;
/** 16 GT/s on 16 lanes, in both the link's capabilities and its status. */
const EXPRESS_LINK = 0x104;

function fillConfig(config: number, { model: { identity }, serial }: CardSpecification): void {
  const words = {
    [Config.ID]: (identity.device << 16) | identity.vendor,
    [Config.COMMAND_AND_STATUS]: HAS_CAPABILITIES,
    [Config.CLASS_AND_REVISION]: (identity.class << 8) | 2,
    [Config.SUBSYSTEM]: (identity.subsystemDevice << 16) | identity.subsystemVendor,
    [Config.CAPABILITIES]: EXPRESS_CAPABILITY,
    [EXPRESS_CAPABILITY]: EXPRESS_HEADER,
    [EXPRESS_CAPABILITY + 0x0c]: EXPRESS_LINK,
    [EXPRESS_CAPABILITY + 0x10]: EXPRESS_LINK << 16,
    [Config.EXTENDED_CAPABILITIES]: (1 << 16) | DEVICE_SERIAL_NUMBER,
    [Config.EXTENDED_CAPABILITIES + 4]: Number.parseInt(serial.slice(8), 16),
    [Config.EXTENDED_CAPABILITIES + 8]: Number.parseInt(serial.slice(0, 8), 16),
  };
  for (const [offset, value] of Object.entries(words)) arena.i32[(config + Number(offset)) >> 2] = value;
}

/** The configuration space and the BARs of a card, from one power-on until its driver has let go of them. */
export class SlotMemory {
  readonly config: Range;
  readonly bars: readonly Range[];
  private readonly foreign: boolean;

  constructor(specification: CardSpecification, host: ForeignHost | undefined) {
    const { address, model } = specification;
    const share = (name: string, length: number): Range =>
      host?.share(address, name, length) ?? {
        address: arena.allocate(length, { align: 4096, purpose: `the registers of ${address}` }),
        length,
      };
    this.foreign = host !== undefined;
    this.config = share("config", CONFIG_SIZE);
    this.bars = model.barSizes.map((length, index) => share(`resource${index}`, length));
    fillConfig(this.config.address, specification);
  }

  /** A read from a card that is not there gives all ones. */
  float(): void {
    for (const { address, length } of [this.config, ...this.bars]) arena.u8.fill(0xff, address, address + length);
  }

  free(): void {
    if (!this.foreign) for (const { address } of [this.config, ...this.bars]) arena.free(address);
  }
}
