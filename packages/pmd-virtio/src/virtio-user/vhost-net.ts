// The device in Linux, whose wire is a tap: linux/vhost.h. Each queue pair has a descriptor of each.
import { BurstlineError, type MacAddress, quote } from "@burstline/config";
import {
  checkCall,
  Flag,
  links,
  missingCapabilities,
  type Pointer,
  pointerTo,
  sys,
  tunQueue,
} from "@burstline/linux/kit";
import { headerSizeOf } from "../net/negotiation.ts";
import { DeviceStatus, type QueueSignals, type SharedMemory } from "../net/transport.ts";
import type { RingLayout } from "../ring/driver/ring-layout.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import { memoryRegion, memoryTable, vringAddresses, vringState, word } from "../vhost-user/messages.ts";
import { type BackEnd, type BackEndListener, type BackEndSource, MAX_QUEUE_SIZE } from "./back-ends.ts";
import { Descriptors, shareFile } from "./sharing.ts";

enum Ioctl {
  VHOST_GET_FEATURES = 0x8008_af00,
  VHOST_SET_FEATURES = 0x4008_af00,
  VHOST_SET_OWNER = 0xaf01,
  VHOST_SET_MEM_TABLE = 0x4008_af03,
  VHOST_SET_VRING_NUM = 0x4008_af10,
  VHOST_SET_VRING_ADDR = 0x4028_af11,
  VHOST_SET_VRING_BASE = 0x4008_af12,
  VHOST_SET_VRING_KICK = 0x4008_af20,
  VHOST_SET_VRING_CALL = 0x4008_af21,
  VHOST_NET_SET_BACKEND = 0x4008_af30,
}

const IFNAMSIZ = 16;
const OPEN_FLAGS = Flag.O_RDWR | Flag.O_NONBLOCK | Flag.O_CLOEXEC;
const RETRY_MS = 1000;

/** In the order of their TUN_F_ bits. */
const TAP_OFFLOADS = ["GUEST_CSUM", "GUEST_TSO4", "GUEST_TSO6", "GUEST_ECN"] as const;
const TAP_FEATURES = featureMask(...TAP_OFFLOADS, "CSUM", "HOST_TSO4", "HOST_TSO6", "HOST_ECN");
/** No others: to vhost-net the bit of ANY_LAYOUT means that the tap gets no headers. */
const RING_FEATURES = featureMask("VERSION_1", "MRG_RXBUF");

function control(fd: number, request: Ioctl, argument: Pointer): void {
  checkCall(sys.ioctl(fd, request, argument), `set up vhost-net (${Ioctl[request]})`);
}

class VhostNetBackEnd implements BackEnd {
  readonly ownFeatures = 0n;
  private readonly tap: VhostNet;
  private readonly descriptors = new Descriptors();
  /** By queue pair. Closing one is what stops it. */
  private devices: number[] = [];
  private features = 0n;
  private table: Buffer = Buffer.alloc(0);

  constructor(tap: VhostNet) {
    this.tap = tap;
  }

  setStatus(status: number): void {
    if (status === DeviceStatus.Reset) {
      this.devices = [];
      this.descriptors.close();
    }
    if ((status & DeviceStatus.DriverOk) === 0) return;
    this.tap.prepare(this.features, this.devices.length);
    this.devices.forEach((device, pair) => {
      const num = this.tap.queues[pair];
      for (const index of [0, 1]) control(device, Ioctl.VHOST_NET_SET_BACKEND, vringState.encode({ index, num }));
    });
  }

  deviceFeatures(): bigint {
    const features = Buffer.alloc(word.size);
    control(this.descriptors.keep(this.tap.openDevice()), Ioctl.VHOST_GET_FEATURES, features);
    return (word.decode(features).value & RING_FEATURES) | TAP_FEATURES;
  }

  setFeatures(features: bigint): void {
    this.features = features;
  }

  maxPairs(): number {
    return this.tap.queues.length;
  }

  maxQueueSize(): number {
    return MAX_QUEUE_SIZE;
  }

  share(length: number): SharedMemory {
    const file = shareFile(length);
    const [guestAddress, size, userAddress] = [BigInt(file.address), BigInt(file.length), pointerTo(file.address)];
    const region = memoryRegion.encode({ guestAddress, size, userAddress, fileOffset: 0n });
    this.table = Buffer.concat([memoryTable.encode({ regions: 1, padding: 0 }), region]);
    return file;
  }

  setUpQueue(queue: number, ring: RingLayout): QueueSignals {
    this.devices[queue >> 1] ??= this.newDevice();
    const [device, index] = [this.devices[queue >> 1], queue % 2];
    const [call, kick] = [this.descriptors.newEvent(), this.descriptors.newEvent()];
    const [descriptors, available, used] = [ring.descriptors, ring.driverArea, ring.deviceArea].map(pointerTo);
    control(device, Ioctl.VHOST_SET_VRING_NUM, vringState.encode({ index, num: ring.size }));
    control(device, Ioctl.VHOST_SET_VRING_BASE, vringState.encode({ index, num: 0 }));
    control(
      device,
      Ioctl.VHOST_SET_VRING_ADDR,
      vringAddresses.encode({ index, flags: 0, descriptors, used, available, log: 0n }),
    );
    control(device, Ioctl.VHOST_SET_VRING_CALL, vringState.encode({ index, num: call }));
    control(device, Ioctl.VHOST_SET_VRING_KICK, vringState.encode({ index, num: kick }));
    return { notifier: { eventfd: kick }, interrupt: call };
  }

  close(): void {}

  private newDevice(): number {
    const device = this.descriptors.keep(this.tap.openDevice());
    control(device, Ioctl.VHOST_SET_OWNER, null);
    control(device, Ioctl.VHOST_SET_FEATURES, word.encode({ value: this.features & RING_FEATURES }));
    control(device, Ioctl.VHOST_SET_MEM_TABLE, this.table);
    return device;
  }
}

/** Owns the tap, which lasts as long as the port. */
export class VhostNet implements BackEndSource {
  readonly queues: number[] = [];
  private readonly path: string;
  private attached = 0;
  private retry: NodeJS.Timeout | undefined;

  constructor(path: string, name: string, queues: number, mac: MacAddress | undefined) {
    this.path = path;
    if (name === "" || Buffer.byteLength(name) >= IFNAMSIZ) {
      throw new BurstlineError("EINVAL", `iface: a name has 1 to ${IFNAMSIZ - 1} bytes, and ${quote(name)} does not`);
    }
    sys.close(this.openDevice());
    const shape = { mode: "tap", packetInfo: false, vnetHeader: true, multiQueue: queues > 1 } as const;
    const hints = {
      EPERM: missingCapabilities("CAP_NET_ADMIN"),
      EINVAL: `the name is not valid, or is taken by anything but a tap ${queues > 1 ? "with" : "without"} multi_queue`,
    };
    try {
      const first = tunQueue.open(name, shape, `open tap ${quote(name)}`, hints);
      this.queues.push(first.fd);
      while (this.queues.length < queues)
        this.queues.push(tunQueue.open(first.name, shape, `add a queue to ${first.name}`, hints).fd);
      this.attached = queues;
      if (mac) links.change(links.get(first.name), { mac });
    } catch (error) {
      for (const fd of this.queues) sys.close(fd);
      throw error;
    }
  }

  open(listener: BackEndListener): void {
    listener.arrived(new VhostNetBackEnd(this));
  }

  next(listener: BackEndListener): void {
    this.retry = setTimeout(() => this.open(listener), RETRY_MS);
  }

  close(): void {
    clearTimeout(this.retry);
    // On a tap that persists, offloads would break its next reader.
    tunQueue.setOffloads(this.queues[0], 0);
    for (const fd of this.queues) sys.close(fd);
  }

  openDevice(): number {
    const missing = `try \`modprobe vhost_net\`, or a container's --device ${this.path}`;
    const hints = { ENOENT: missing, ENODEV: missing, EACCES: "this user may not: run as root, or join its group" };
    return checkCall(sys.open(this.path, OPEN_FLAGS), `open ${this.path}`, hints);
  }

  /** The kernel shares its frames among the first `pairs` queues. */
  prepare(features: bigint, pairs: number): void {
    const offloads = TAP_OFFLOADS.reduce(
      (all, feature, bit) => all | (Number(hasFeature(features, feature)) << bit),
      0,
    );
    checkCall(tunQueue.setHeaderSize(this.queues[0], headerSizeOf(features)), "set the tap's header size");
    checkCall(tunQueue.setOffloads(this.queues[0], offloads), "set the tap's offloads");
    const switchQueue = (id: number, attached: boolean): number =>
      checkCall(tunQueue.setAttached(this.queues[id], attached), `switch queue ${id} of the tap`);
    for (; this.attached < pairs; this.attached++) switchQueue(this.attached, true);
    for (; this.attached > pairs; this.attached--) switchQueue(this.attached - 1, false);
  }
}
