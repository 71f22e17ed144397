import { randomMac } from "@burstline/config";
import { type Recipe, recipesFor } from "@burstline/core";
import type { Capabilities, Device, Link, RxQueue, SwitchInfo, TxQueue } from "@burstline/ethdev";
import type * as queues from "../queues/ice-queues.ts";

const queueRecipe = recipesFor<typeof queues>(new URL("./ice-queues.js", import.meta.url));

/** A port that stands for a VF in the DCF's rules. It carries no packets. See `ice_dcf_vf_repr_init`. */
export class Representor implements Device {
  readonly capabilities: Partial<Capabilities>;
  readonly switchInfo: SwitchInfo;
  readonly settings = { macAddress: randomMac() };
  /** These hold for all of its packets, since it has none. A program may then set up all of its ports alike. */
  readonly apply: Device["apply"] = { promiscuous() {}, allMulticast() {}, mtu() {}, rssTypes() {} };

  constructor(dcf: string, vf: number, capabilities: Partial<Capabilities>) {
    this.capabilities = { ...capabilities, maxMacAddresses: 1 };
    this.switchInfo = { name: dcf, domainId: 0, portId: vf };
  }

  link(): Link {
    return { up: true, speed: 0, fullDuplex: false, autonegotiated: false };
  }

  rxQueue(): Recipe<RxQueue> {
    return queueRecipe("noRx");
  }

  txQueue(): Recipe<TxQueue> {
    return queueRecipe("noTx");
  }
}
