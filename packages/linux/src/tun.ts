// /dev/net/tun, as the kernel's tuntap.rst describes it.
import { checkCall, type ErrnoHints } from "./errors.ts";
import { Flag, sys } from "./sys.ts";

const DEVICE = "/dev/net/tun";
const IFNAMSIZ = 16;
const IFREQ_SIZE = 40;

enum Ioctl {
  SetInterface = 0x4004_54ca,
  SetOffload = 0x4004_54d0,
  GetInterface = 0x8004_54d2,
  SetVnetHeaderSize = 0x4004_54d8,
  SetQueue = 0x4004_54d9,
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

const NO_DRIVER = "this kernel has no CONFIG_TUN; try `modprobe tun`";
const OPEN_HINTS: ErrnoHints = {
  ENOENT: `it is missing: try \`modprobe tun\` or \`mknod ${DEVICE} c 10 200\`, or a container's --device ${DEVICE}`,
  ENODEV: NO_DRIVER,
  ENXIO: NO_DRIVER,
  EACCES: `this user may not: run as root, or allow it with \`chmod 666 ${DEVICE}\``,
  EPERM: `the container may not: give it --device ${DEVICE}`,
};

/** What all queues of one interface must agree on. */
export interface TunShape {
  readonly mode: "tun" | "tap";
  readonly packetInfo: boolean;
  readonly vnetHeader: boolean;
  readonly multiQueue: boolean;
}

function interfaceRequest(name: string, flags: number): Buffer {
  const request = Buffer.alloc(IFREQ_SIZE);
  request.write(name, 0, IFNAMSIZ - 1);
  request.writeUInt16LE(flags, IFNAMSIZ);
  return request;
}

const nameIn = (request: Buffer): string => request.toString("utf8", 0, request.indexOf(0));

function flagsOf({ mode, packetInfo, vnetHeader, multiQueue }: TunShape): number {
  const framing = (packetInfo ? 0 : Iff.NoPacketInfo) | (vnetHeader ? Iff.VnetHeader : 0);
  return (mode === "tap" ? Iff.Tap : Iff.Tun) | framing | (multiQueue ? Iff.MultiQueue : 0);
}

/** The descriptor of one queue of a tun or tap interface. Each `set` returns -1 and sets `errno()` when it fails. */
export const tunQueue = {
  /** Makes the interface, unless it is there. Gives its name with any %d filled in, or throws "cannot ATTEMPT: REASON". */
  open(name: string, shape: TunShape, attempt: string, hints?: ErrnoHints): { fd: number; name: string } {
    const flags = Flag.O_RDWR | Flag.O_NONBLOCK | Flag.O_CLOEXEC;
    const fd = checkCall(sys.open(DEVICE, flags), `open ${DEVICE}`, OPEN_HINTS);
    const request = interfaceRequest(name, flagsOf(shape));
    try {
      checkCall(sys.ioctl(fd, Ioctl.SetInterface, request), attempt, { EBUSY: "it is in use", ...hints });
    } catch (error) {
      sys.close(fd);
      throw error;
    }
    return { fd, name: nameIn(request) };
  },

  /** The interface's name now, wherever it is. Undefined once it has been deleted. */
  nameOf(fd: number): string | undefined {
    const request = interfaceRequest("", 0);
    return sys.ioctl(fd, Ioctl.GetInterface, request) < 0 ? undefined : nameIn(request);
  },

  /** The kernel shares its frames among the queues that are attached, as a new one is. */
  setAttached(fd: number, attached: boolean): number {
    return sys.ioctl(fd, Ioctl.SetQueue, interfaceRequest("", attached ? Iff.AttachQueue : Iff.DetachQueue));
  },

  /** For the whole interface: the TUN_F_ bits of the work that its reader takes on. */
  setOffloads(fd: number, features: number): number {
    return sys.ioctl(fd, Ioctl.SetOffload, BigInt(features));
  },

  /** For the whole interface: the bytes in each frame's virtio-net header. */
  setHeaderSize(fd: number, size: number): number {
    return sys.ioctl(fd, Ioctl.SetVnetHeaderSize, Int32Array.of(size));
  },
} as const;
