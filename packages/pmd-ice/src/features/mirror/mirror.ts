import { BurstlineError, bool, defineArgs, sysctlsOn } from "@burstline/config";
import type { Driver, Port } from "@burstline/ethdev";
import { Opcode } from "@burstline/ice-registers";
import type { FirmwareEvent } from "../../card/admin-queue.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { MirrorDevice } from "./mirror-device.ts";

class Mirror implements Feature {
  private readonly host: FeatureHost;
  private readonly name: string;
  private device: MirrorDevice | undefined;
  private port: Port | undefined;
  private linkChanged = (): void => {};

  constructor(host: FeatureHost) {
    this.host = host;
    this.name = `${host.name}m0`;
  }

  /** Its port can also be closed like any other. */
  get exists(): boolean {
    return this.port !== undefined && this.port.state !== "closed";
  }

  async create(): Promise<void> {
    if (this.exists) throw new BurstlineError("EEXIST", `there is a mirror interface already: ${this.name}`);
    await this.close(true);
    const driver: Driver = {
      name: "net_ice_mirror",
      args: defineArgs({}),
      probe: ({ events }) => {
        this.linkChanged = events.linkChanged;
        this.device = new MirrorDevice(this.host, events);
        return this.device;
      },
    };
    this.port = await this.host.ports.attach({ bus: "vdev", name: this.name, args: "" }, { driver });
  }

  async delete(): Promise<void> {
    if (!this.exists) throw new BurstlineError("ENOENT", "there is no mirror interface");
    await this.close(true);
  }

  async prepare(): Promise<void> {
    await this.device?.forget();
  }

  async restore(): Promise<void> {
    await this.device?.restore();
  }

  onEvent({ opcode }: FirmwareEvent): void {
    if (opcode === Opcode.GET_LINK_STATUS) this.linkChanged();
  }

  async close(usable: boolean): Promise<void> {
    const { device, port } = this;
    this.device = this.port = undefined;
    try {
      await device?.shutDown(usable);
    } finally {
      await port?.close();
    }
  }
}

const sysctl = sysctlsOn<Mirror>();

export const mirror = defineFeature({
  basic: false,
  create: (host) => new Mirror(host),
  sysctls: {
    create_interface: sysctl({
      help: "1 makes the port iceNm0, which receives a copy of all that this one receives and sends",
      type: bool(),
      get: ({ exists }) => exists,
      set: (own, wanted) => (wanted ? own.create() : undefined),
    }),
    delete_interface: sysctl({
      help: "1 closes that port",
      type: bool(),
      get: () => false,
      set: (own, wanted) => (wanted ? own.delete() : undefined),
    }),
  },
});
