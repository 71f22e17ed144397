import { BurstlineError } from "@burstline/config";
import { checkCall, Errno, type ErrnoHints, errno, Flag } from "@burstline/linux/kit";
import { decode, encode, Vfio, type VfioCalls } from "./abi.ts";

export function openNode(calls: VfioCalls, path: string, hints: ErrnoHints): number {
  return checkCall(calls.open(path, Flag.O_RDWR | Flag.O_CLOEXEC), `open ${path}`, {
    EACCES: `run as root, or \`chown\` ${path} to this user`,
    EBUSY: "another process has it",
    ...hints,
  });
}

/** The functions that an IOMMU cannot tell apart, and which one process therefore has together. */
export class Group {
  readonly calls: VfioCalls;
  private readonly fd: number;

  constructor(calls: VfioCalls, number: string, path: string) {
    this.calls = calls;
    this.fd = openNode(calls, path, {
      ENOENT: "/dev/vfio lacks it: in a container, pass that device in",
      EPERM: "without an IOMMU it needs root, or CAP_SYS_RAWIO",
    });
    try {
      const status = encode("vfio_group_status");
      checkCall(calls.ioctl(this.fd, Vfio.VFIO_GROUP_GET_STATUS, status), `read the status of IOMMU group ${number}`);
      if (!(decode("vfio_group_status", status).flags & Vfio.VFIO_GROUP_FLAGS_VIABLE)) {
        throw new BurstlineError(
          "EBUSY",
          `bind every function in /sys/kernel/iommu_groups/${number}/devices to vfio-pci, or to nothing`,
        );
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Negative if the kernel refuses. */
  enter(container: number): number {
    return this.calls.ioctl(this.fd, Vfio.VFIO_GROUP_SET_CONTAINER, Int32Array.of(container));
  }

  leave(): void {
    checkCall(this.calls.ioctl(this.fd, Vfio.VFIO_GROUP_UNSET_CONTAINER, null), "take the group out of its container");
  }

  openDevice(address: string, vfToken: string | undefined): number {
    const open = (name: string): number =>
      this.calls.ioctl(this.fd, Vfio.VFIO_GROUP_GET_DEVICE_FD, Buffer.from(`${name}\0`));
    let fd = open(vfToken ? `${address} vf_token=${vfToken}` : address);
    // The token is for all functions, and the kernel refuses it for one that has no use for it.
    if (fd < 0 && vfToken && errno() === Errno.EINVAL) fd = open(address);
    return checkCall(fd, "open the function", {
      EACCES: `a PF on vfio-pci and its VFs need the same --vfio-vf-token, and ${vfToken ? "this is not theirs" : "none is given"}`,
    });
  }

  close(): void {
    this.calls.close(this.fd);
  }
}
