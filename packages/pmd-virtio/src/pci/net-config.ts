// A network device's own configuration: VIRTIO 1.2, 5.1.4. A field is there only if its feature is offered.
import { type MacAddress, macFromBytes } from "@burstline/config";
import { mmio } from "@burstline/pci";
import { RSS_KEY_SIZE, RSS_TABLE_SIZE } from "../net/steering.ts";
import { type Feature, hasFeature } from "../ring/features.ts";
import type { Structure } from "./capabilities.ts";
import type { CommonConfig } from "./common-config.ts";

const Field = {
  MAC: 0,
  STATUS: 6,
  MAX_VIRTQUEUE_PAIRS: 8,
  MTU: 10,
  SPEED: 12,
  DUPLEX: 16,
  RSS_MAX_KEY_SIZE: 17,
  RSS_MAX_INDIRECTION_TABLE_LENGTH: 18,
  SUPPORTED_HASH_TYPES: 20,
} as const;
const MAC_SIZE = 6;
const LINK_UP = 1;
const HALF_DUPLEX = 0;
const MAX_READINGS = 16;

export class NetConfig {
  private readonly structure: Structure;
  private readonly common: CommonConfig;
  private readonly offered: bigint;

  constructor(structure: Structure, common: CommonConfig, offered: bigint) {
    this.structure = structure;
    this.common = common;
    this.offered = offered;
  }

  /** It takes six reads, between which it may change (2.5.1). */
  get mac(): MacAddress | undefined {
    for (let reading = 0; reading < MAX_READINGS && hasFeature(this.offered, "MAC"); reading++) {
      const { generation } = this.common;
      const bytes = Uint8Array.from({ length: MAC_SIZE }, (_, at) => this.read("MAC", Field.MAC + at, 1) ?? 0);
      if (generation === this.common.generation) return macFromBytes(bytes);
    }
    return undefined;
  }

  get linkUp(): boolean {
    return ((this.read("STATUS", Field.STATUS, 2) ?? LINK_UP) & LINK_UP) !== 0;
  }

  get maxPairs(): number {
    return this.read("MQ", Field.MAX_VIRTQUEUE_PAIRS, 2) || 1;
  }

  get mtu(): number | undefined {
    return this.read("MTU", Field.MTU, 2);
  }

  /** In Mbit/s, or 0 if it is not known, which the device says with all ones. */
  get speed(): number {
    return Math.max(this.read("SPEED_DUPLEX", Field.SPEED, 4) ?? 0, 0);
  }

  get fullDuplex(): boolean {
    return this.read("SPEED_DUPLEX", Field.DUPLEX, 1) !== HALF_DUPLEX;
  }

  /** The mask of hash types, if the device has RSS with room for our key and table. */
  get hashTypes(): number | undefined {
    const keySize = this.read("RSS", Field.RSS_MAX_KEY_SIZE, 1) ?? 0;
    const tableSize = this.read("RSS", Field.RSS_MAX_INDIRECTION_TABLE_LENGTH, 2) ?? 0;
    const fits = hasFeature(this.offered, "MQ") && keySize >= RSS_KEY_SIZE && tableSize >= RSS_TABLE_SIZE;
    return fits ? this.read("RSS", Field.SUPPORTED_HASH_TYPES, 4) : undefined;
  }

  private read(feature: Feature, field: number, width: 1 | 2 | 4): number | undefined {
    const { address, length } = this.structure;
    if (!hasFeature(this.offered, feature) || field + width > length) return undefined;
    return { 1: mmio.read8, 2: mmio.read16, 4: mmio.read }[width](address + field);
  }
}
