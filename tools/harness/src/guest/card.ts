// One of QEMU's network cards, in a slot of a guest.
import { sh } from "../network.ts";

export interface CardOptions {
  readonly model: "virtio-net-pci" | "e1000" | "e1000e" | "vmxnet3";
  /** A vhost-user socket to connect to. Without one, its wire is a tap. */
  readonly vhostUser?: string;
  readonly queues?: number;
  /** Leaves it to Linux's driver, as the interface `name`. Otherwise it is bound to vfio-pci. */
  readonly kernel?: boolean;
  /** For QEMU's `-device`, such as `{ packed: true }`. */
  readonly properties?: Readonly<Record<string, string | number | boolean>>;
}

export class Card {
  readonly options: CardOptions;
  /** What the monitor calls it. */
  readonly name: string;
  readonly address: string;
  readonly mac: string;
  /** The far end of its wire, in this private network. */
  readonly tap: string;
  /** The arguments of `-device` and of `device_add`. */
  readonly device: Readonly<Record<string, unknown>>;
  private readonly slot: number;

  /** Slots count from 1. Each is a bus of its own, and so an IOMMU group. */
  constructor(options: CardOptions, slot: number, guest: number, iommu: boolean) {
    const { model, queues = 1, vhostUser, properties } = options;
    this.options = options;
    this.slot = slot;
    this.name = `card${slot}`;
    this.address = `0000:0${slot}:00.0`;
    this.mac = `52:54:00:00:${guest.toString(16).padStart(2, "0")}:0${slot}`;
    this.tap = `guest${guest}card${slot}`;
    this.device = {
      ...{ driver: model, id: this.name, bus: `slot${slot}`, netdev: `wire${slot}`, mac: this.mac, romfile: "" },
      ...(model === "virtio-net-pci" && { "disable-legacy": "on", iommu_platform: iommu, ats: iommu, mq: queues > 1 }),
      // Under emulation QEMU 7.2 crashes if a vhost-user card has MSI-X.
      ...(vhostUser && { vectors: 0 }),
      ...properties,
    };
  }

  /** Makes its tap, if it has one, and gives the rest of its part of QEMU's command line. */
  prepare(): string[] {
    const { slot, options } = this;
    const wire = `id=wire${slot},queues=${options.queues ?? 1}`;
    const card = ["-device", `pcie-root-port,id=slot${slot},chassis=${slot},addr=${slot + 1}`];
    card.push("-device", JSON.stringify(this.device));
    if (!options.vhostUser) return [...card, "-netdev", makeTap(this.tap, wire, (options.queues ?? 1) > 1)];
    const socket = `socket,id=socket${slot},path=${options.vhostUser},reconnect=1`;
    return [...card, "-chardev", socket, "-netdev", `vhost-user,${wire},chardev=socket${slot}`];
  }
}

/** Returns the argument of `-netdev` that opens it. */
export function makeTap(name: string, netdev: string, multiQueue = false): string {
  sh(`ip tuntap add dev ${name} mode tap ${multiQueue ? "multi_queue" : ""} && ip link set dev ${name} up`);
  return `tap,${netdev},ifname=${name},script=no,downscript=no`;
}
