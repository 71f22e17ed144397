// /dev/net/tun, as the kernel's tuntap.rst describes it.
import { BurstlineError } from "@burstline/config";
import { TxOffload } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { checkCall, type ErrnoHints, Flag, links, missingCapabilities, sys } from "@burstline/linux/kit";
import type { Framing } from "./layout.ts";
import { describeTun, type TunState } from "./tun-links.ts";

const DEVICE = "/dev/net/tun";
const MAX_QUEUES = 16;
/** The largest that virtio defines has 24 bytes. */
const MAX_VNET_HEADER = 64;
const IFNAMSIZ = 16;
const IFREQ_SIZE = 40;

enum Ioctl {
  SetInterface = 0x4004_54ca,
  SetPersist = 0x4004_54cb,
  SetOffload = 0x4004_54d0,
  GetInterface = 0x8004_54d2,
  GetVnetHeaderSize = 0x8004_54d7,
  SetVnetHeaderSize = 0x4004_54d8,
  SetQueue = 0x4004_54d9,
  GetNamespace = 0x54e3,
}

enum Iff {
  Tun = 0x1,
  Tap = 0x2,
  MultiQueue = 0x100,
  AttachQueue = 0x200,
  DetachQueue = 0x400,
  NoPacketInfo = 0x1000,
  VnetHeader = 0x4000,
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

const NO_DRIVER = "this kernel has no CONFIG_TUN; try `modprobe tun`";
const OPEN_HINTS: ErrnoHints = {
  ENOENT: `it is missing: try \`modprobe tun\` or \`mknod ${DEVICE} c 10 200\`, or a container's --device ${DEVICE}`,
  ENODEV: NO_DRIVER,
  ENXIO: NO_DRIVER,
  EACCES: `this user may not: run as root, or allow it with \`chmod 666 ${DEVICE}\``,
  EPERM: `the container may not: give it --device ${DEVICE}`,
};

export type Mode = TunState["mode"];
type Shape = Pick<TunState, "mode" | "packetInfo" | "vnetHeader" | "multiQueue">;

function interfaceRequest(name: string, flags: number): Buffer {
  const request = Buffer.alloc(IFREQ_SIZE);
  request.write(name, 0, IFNAMSIZ - 1);
  request.writeUInt16LE(flags, IFNAMSIZ);
  return request;
}

const nameIn = (request: Buffer): string => request.toString("utf8", 0, request.indexOf(0));

function flagsOf({ mode, packetInfo, vnetHeader, multiQueue }: Shape): number {
  const framing = (packetInfo ? 0 : Iff.NoPacketInfo) | (vnetHeader ? Iff.VnetHeader : 0);
  return (mode === "tap" ? Iff.Tap : Iff.Tun) | framing | (multiQueue ? Iff.MultiQueue : 0);
}

/** An interface that is there already keeps its shape. */
function existingShape(name: string, mode: Mode): Shape | undefined {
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
        this.setQueue(this.all.length - 1, Iff.DetachQueue);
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
    const request = interfaceRequest("", 0);
    return sys.ioctl(this.all[0], Ioctl.GetInterface, request) < 0 ? undefined : nameIn(request);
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
    for (; this.receiving < count; this.receiving++) this.setQueue(this.receiving, Iff.AttachQueue);
    for (; this.receiving > Math.max(1, count); this.receiving--) this.setQueue(this.receiving - 1, Iff.DetachQueue);
  }

  close(): void {
    for (const fd of this.all.splice(0).reverse()) sys.close(fd);
  }

  private open(name: string, shape: Shape, attempt: string): string {
    const flags = Flag.O_RDWR | Flag.O_NONBLOCK | Flag.O_CLOEXEC;
    const fd = checkCall(sys.open(DEVICE, flags), `open ${DEVICE}`, OPEN_HINTS);
    this.all.push(fd);
    const request = interfaceRequest(name, flagsOf(shape));
    const otherwise = `Or have root make one for you: \`ip tuntap add NAME mode ${shape.mode} multi_queue user USER\``;
    const hints = { EPERM: `${missingCapabilities("CAP_NET_ADMIN")}. ${otherwise}`, EBUSY: "it is in use" };
    checkCall(sys.ioctl(fd, Ioctl.SetInterface, request), attempt, hints);
    return nameIn(request);
  }

  /** As many as this kernel knows. */
  private enableOffloads(): number {
    const [fd] = this.all;
    const enable = (features: number): number => sys.ioctl(fd, Ioctl.SetOffload, BigInt(features));
    const setHeaderSize = (size: number): number => sys.ioctl(fd, Ioctl.SetVnetHeaderSize, Int32Array.of(size));
    if (setHeaderSize(virtioNetHeader.TUNNEL_SIZE) === 0 && enable(Feature.Tcp | Feature.Udp | Feature.Tunnels) === 0)
      return UDP_OFFLOADS | TxOffload.UDP_TNL_TSO;
    setHeaderSize(virtioNetHeader.SIZE);
    if (enable(Feature.Tcp | Feature.Udp) === 0) return UDP_OFFLOADS;
    checkCall(enable(Feature.Tcp), `set the offloads of ${this.firstName}`);
    return BASIC_OFFLOADS;
  }

  private setQueue(id: number, flag: Iff): void {
    checkCall(
      sys.ioctl(this.all[id], Ioctl.SetQueue, interfaceRequest("", flag)),
      `switch queue ${id} of ${this.firstName}`,
    );
  }

  private vnetHeaderSize(): number {
    const size = new Int32Array(1);
    checkCall(sys.ioctl(this.all[0], Ioctl.GetVnetHeaderSize, size), `read the header size of ${this.firstName}`);
    if (size[0] <= MAX_VNET_HEADER) return size[0];
    const problem = `${this.firstName} has virtio-net headers of ${size[0]} bytes: the most is ${MAX_VNET_HEADER}`;
    throw new BurstlineError("ENOTSUP", problem);
  }
}
