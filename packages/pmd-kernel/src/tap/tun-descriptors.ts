import { BurstlineError } from "@burstline/config";
import { TxOffload } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { checkCall, links, missingCapabilities, sys, type TunShape, tunQueue } from "@burstline/linux/kit";
import type { Framing } from "./layout.ts";
import { describeTun, type TunState } from "./tun-links.ts";

const MAX_QUEUES = 16;
/** The largest that virtio defines has 24 bytes. */
const MAX_VNET_HEADER = 64;

enum Ioctl {
  SetPersist = 0x4004_54cb,
  GetVnetHeaderSize = 0x8004_54d7,
  GetNamespace = 0x54e3,
}

/** TUN_F_*. With these, one read or write carries up to 64 kB. */
enum Feature {
  /** CSUM, TSO4, TSO6 and TSO_ECN. */
  Tcp = 0xf,
  /** USO4 and USO6, since Linux 6.2. */
  Udp = 0x60,
  /** UDP_TUNNEL_GSO and UDP_TUNNEL_GSO_CSUM, since Linux 6.17. */
  Tunnels = 0x180,
}

/** Any kernel takes these from a writer, whatever the interface's features. */
const BASIC_OFFLOADS = TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_TSO;
const UDP_OFFLOADS = BASIC_OFFLOADS | TxOffload.UDP_TSO;

export type Mode = TunState["mode"];

/** An interface that is there already keeps its shape. */
function existingShape(name: string, mode: Mode): TunShape | undefined {
  if (!links.find(name)) return undefined;
  const state = describeTun(name);
  if (state?.mode !== mode) {
    throw new BurstlineError("EEXIST", `${name} exists, and is not a ${mode} interface: choose another name for iface`);
  }
  if (state.openQueues > 0) throw new BurstlineError("EBUSY", `cannot attach to ${name}: it is in use`);
  return state;
}

/**
 * The descriptors of one interface, which exists for as long as they are open. There is one for every queue that it
 * may ever have, because a new one could not find the interface once that has moved to another namespace.
 */
export class TunDescriptors {
  readonly all: number[] = [];
  /** False if the interface was there before. */
  readonly created: boolean;
  readonly queueCount: number;
  readonly framing: Framing;
  /** The `TxOffload` work that a frame may have pending when it is written. */
  readonly offloads: number;
  /** With any %d filled in. */
  readonly firstName: string;
  /** The kernel shares its frames among this many. The others can only send. */
  private receiving = 1;

  constructor(name: string, mode: Mode, persist: boolean) {
    const existing = existingShape(name, mode);
    // Offloads would outlast a crash on an interface that persists, and break its next reader.
    const offloads = !existing && !persist && mode === "tap";
    const shape = existing ?? { mode, packetInfo: mode === "tun", vnetHeader: offloads, multiQueue: true };
    this.created = !existing;
    this.queueCount = shape.multiQueue ? MAX_QUEUES : 1;
    try {
      this.firstName = this.open(name, shape, this.created ? `create interface ${name}` : `attach to ${name}`);
      while (this.all.length < this.queueCount) {
        this.open(this.firstName, shape, `add a queue to ${this.firstName}`);
        this.setQueue(this.all.length - 1, false);
      }
      if (offloads) this.offloads = this.enableOffloads();
      else this.offloads = shape.vnetHeader && mode === "tap" ? BASIC_OFFLOADS : 0;
      const vnetHeaderSize = shape.vnetHeader ? this.vnetHeaderSize() : 0;
      this.framing = { ethernet: mode === "tap", packetInfo: shape.packetInfo, vnetHeaderSize };
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Its name now, wherever it is. Undefined once it has been deleted. */
  name(): string | undefined {
    return tunQueue.nameOf(this.all[0]);
  }

  /** A new descriptor of the network namespace that it is in. */
  openNamespace(): number {
    return checkCall(sys.ioctl(this.all[0], Ioctl.GetNamespace, null), `find the namespace of ${this.firstName}`, {
      EPERM: missingCapabilities("CAP_NET_ADMIN"),
      EINVAL: "it needs Linux 5.2 or later",
    });
  }

  persist(): void {
    checkCall(sys.ioctl(this.all[0], Ioctl.SetPersist, 1n), `make ${this.firstName} persist`);
  }

  /** The first queue always receives. */
  setReceiving(count: number): void {
    for (; this.receiving < count; this.receiving++) this.setQueue(this.receiving, true);
    for (; this.receiving > Math.max(1, count); this.receiving--) this.setQueue(this.receiving - 1, false);
  }

  close(): void {
    for (const fd of this.all.splice(0).reverse()) sys.close(fd);
  }

  private open(name: string, shape: TunShape, attempt: string): string {
    const otherwise = `Or have root make one for you: \`ip tuntap add NAME mode ${shape.mode} multi_queue user USER\``;
    const queue = tunQueue.open(name, shape, attempt, {
      EPERM: `${missingCapabilities("CAP_NET_ADMIN")}. ${otherwise}`,
    });
    this.all.push(queue.fd);
    return queue.name;
  }

  /** As many as this kernel knows. */
  private enableOffloads(): number {
    const [fd] = this.all;
    const enable = (features: number): number => tunQueue.setOffloads(fd, features);
    const setHeaderSize = (size: number): number => tunQueue.setHeaderSize(fd, size);
    if (setHeaderSize(virtioNetHeader.TUNNEL_SIZE) === 0 && enable(Feature.Tcp | Feature.Udp | Feature.Tunnels) === 0)
      return UDP_OFFLOADS | TxOffload.UDP_TNL_TSO;
    setHeaderSize(virtioNetHeader.SIZE);
    if (enable(Feature.Tcp | Feature.Udp) === 0) return UDP_OFFLOADS;
    checkCall(enable(Feature.Tcp), `set the offloads of ${this.firstName}`);
    return BASIC_OFFLOADS;
  }

  private setQueue(id: number, attached: boolean): void {
    checkCall(tunQueue.setAttached(this.all[id], attached), `switch queue ${id} of ${this.firstName}`);
  }

  private vnetHeaderSize(): number {
    const size = new Int32Array(1);
    checkCall(sys.ioctl(this.all[0], Ioctl.GetVnetHeaderSize, size), `read the header size of ${this.firstName}`);
    if (size[0] <= MAX_VNET_HEADER) return size[0];
    const problem = `${this.firstName} has virtio-net headers of ${size[0]} bytes: the most is ${MAX_VNET_HEADER}`;
    throw new BurstlineError("ENOTSUP", problem);
  }
}
