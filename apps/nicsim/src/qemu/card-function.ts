import type { Model, RegisterTraps } from "@burstline/emulator";
import { findCapability } from "@burstline/pci-function";
import { Config } from "@burstline/pci-function/internal";
import { ConfigSpace } from "./config-space.ts";
import { type MessageWriter, Msix } from "./msix.ts";
import { NOTHING, type PciDevice, type Region, wordAccess } from "./pci-device.ts";

const Express = { ID: 0x10, DEVICE_CAPABILITIES: 4, DEVICE_CONTROL: 8 } as const;
const CAN_RESET_FUNCTION = 1 << 28;
const RESET_FUNCTION = 1 << 15;

/** Plain data, for the card's thread. */
export interface FunctionPlan extends Pick<Model, "identity" | "barSizes" | "msix"> {
  readonly address: string;
  /** Where its configuration space lies in the arena. Undefined for a VF whose driver is outside the guest. */
  readonly config: number | undefined;
}

interface CardSide {
  /** Undefined for the PF. */
  readonly vf: number | undefined;
  readonly traps: RegisterTraps;
  readonly writeMessage: MessageWriter;
  reset(): void;
}

/** A PF or a VF, as the guest sees it. */
export class CardFunction implements PciDevice {
  readonly plan: FunctionPlan;
  readonly config: ConfigSpace;
  readonly msix: Msix;
  /** By the number of the BAR. A VF's get their addresses from its PF. */
  readonly bars = new Map<number, Omit<Region, "start">>();
  readonly regions: Region[] = [];
  private readonly card: CardSide;

  constructor(plan: FunctionPlan, card: CardSide) {
    const { bar = 0, vectors = 1 } = plan.msix ?? {};
    const { traps, vf } = card;
    const config = new ConfigSpace(plan.config);
    const msix = new Msix(config, bar, vectors, card.writeMessage);
    [this.plan, this.card, this.config, this.msix] = [plan, card, config, msix];
    const registers = wordAccess(
      (offset) => (this.isOutside ? NOTHING : traps.read(vf, offset)),
      (offset, value) => this.isOutside || traps.write(vf, offset, value),
    );
    this.bars.set(0, { size: plan.barSizes[0], ...registers });
    this.bars.set(bar, { size: msix.barSize, ...wordAccess(msix.read.bind(msix), msix.write.bind(msix)) });
    if (vf !== undefined) config.set(Config.ID, NOTHING);
    else for (const [index, each] of this.bars) this.regions.push({ ...each, start: config.addBar(index, each.size) });
    if (this.isOutside) config.set(Config.CLASS_AND_REVISION, plan.identity.class << 8);
    else this.offerFunctionReset();
  }

  reset(): void {
    this.config.reset();
    this.msix.reset();
    this.card.reset();
  }

  private get isOutside(): boolean {
    return this.plan.config === undefined;
  }

  private offerFunctionReset(): void {
    const { config } = this;
    const express = findCapability(config, Express.ID) as number;
    config.set(express + Express.DEVICE_CAPABILITIES, CAN_RESET_FUNCTION);
    config.allow(express + Express.DEVICE_CONTROL, 0xffff);
    config.listeners.push(() => config.readConfig(express + Express.DEVICE_CONTROL) & RESET_FUNCTION && this.reset());
  }
}
