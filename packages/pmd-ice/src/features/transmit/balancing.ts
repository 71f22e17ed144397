// With nine layers a node has eight children, so a ninth queue gets as much as the first eight together.
import { bool, sysctlsOn, tunable } from "@burstline/config";
import { serialNumber } from "../../card/config-space.ts";
import { discoverFunction } from "../../card/discovery.ts";
import { log } from "../../card/hardware.ts";
import { resetCore } from "../../card/reset.ts";
import { searchPackages } from "../../ddp/files.ts";
import { parsePackage } from "../../ddp/package.ts";
import { resetAndInitAdminQueue } from "../../init.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { changeTopology, nvmAsksForBalancing, readLayers } from "./topology.ts";

const BALANCED_LAYERS = 5;

class Balancing implements Feature {
  layers = 0;
  reason = "";
  private readonly host: FeatureHost;
  private readonly allowed: boolean;
  /** Found once, as a reset brings the same package back. */
  private packaged: Promise<Uint8Array | undefined> | undefined;

  constructor(host: FeatureHost, allowed: boolean) {
    this.host = host;
    this.allowed = allowed;
  }

  async prepare(): Promise<void> {
    const { admin, name } = this.host;
    const { topology, reason } = await this.choose();
    this.layers = await readLayers(admin);
    this.reason = reason;
    if ((this.layers === BALANCED_LAYERS) === (topology !== undefined)) return;
    const result = await this.change(topology);
    this.layers = await readLayers(admin);
    if (result === "OK") return log.notice(`${name}: the transmit scheduler now has ${this.describe()}`);
    this.reason += result
      ? `, but the firmware has refused the change with ${result}`
      : ", but another function has set the card up already";
    log.warning(`${name}: the transmit scheduler keeps its ${this.describe()}`);
  }

  describe(): string {
    return `${this.layers} layers: ${this.reason}`;
  }

  private async choose(): Promise<{ topology?: Uint8Array; reason: string }> {
    const asked = await nvmAsksForBalancing(this.host.admin);
    if (asked === undefined) return { reason: "the firmware has no transmit balancing" };
    if (!asked) return { reason: "transmit balancing is off in the NVM" };
    if (!this.allowed) return { reason: "hw.ice.debug.ice_tx_balance_en is 0" };
    this.packaged ??= this.findTopology();
    const topology = await this.packaged;
    if (!topology) return { reason: "there is no DDP package with a topology for transmit balancing" };
    return { topology, reason: "the NVM, the DDP package and the tunable all allow transmit balancing" };
  }

  private async findTopology(): Promise<Uint8Array | undefined> {
    const { pci, family } = this.host.admin.hardware;
    const search = await searchPackages(this.host.firmware, serialNumber(pci), (bytes) => parsePackage(bytes, family));
    return search.found?.topology;
  }

  private async change(topology: Uint8Array | undefined): Promise<string | undefined> {
    const { admin } = this.host;
    const result = await changeTopology(admin, topology);
    if (result || (await discoverFunction(admin)).functions > 1) return result;
    // The package is left from an earlier driver of this function, and there is no other function to disturb.
    await resetCore(admin.hardware);
    await resetAndInitAdminQueue(admin);
    return changeTopology(admin, topology);
  }
}

export const balancing = defineFeature({
  basic: true,
  driverTunables: {
    "debug.ice_tx_balance_en": tunable({
      type: bool(),
      default: true,
      help: "Use the transmit scheduler's tree of five layers, if the NVM asks for it and the DDP package has it",
    }),
  },
  create: (host, tunables) => new Balancing(host, tunables["debug.ice_tx_balance_en"]),
  sysctls: {
    tx_balancing: sysctlsOn<Balancing>()({
      help: "How many layers the transmit scheduler has, and why. With five, the queues share the link equally",
      get: (feature) => feature.describe(),
    }),
  },
});
