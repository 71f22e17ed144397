// The kernel's uevents, which udev hears too: ACTION@PATH and then KEY=VALUE pairs, each ending in a zero.
import { checkCall, Flag, sys, watchDescriptor } from "@burstline/linux/kit";

const AF_NETLINK = 16;
const NETLINK_KOBJECT_UEVENT = 15;
const KERNEL_GROUP = 1;
const UEVENT_BUFFER_SIZE = 8192;

/** Tells of each PCI function that is plugged into the machine. Returns the function that ends that. */
export function watchArrivals(listener: (address: string) => void): () => void {
  const type = Flag.SOCK_RAW | Flag.O_CLOEXEC | Flag.O_NONBLOCK;
  const fd = checkCall(sys.socket(AF_NETLINK, type, NETLINK_KOBJECT_UEVENT), "open a socket for device events");
  const buffer = Buffer.alloc(UEVENT_BUFFER_SIZE);
  const take = (): void => {
    const fields = buffer.toString("latin1", 0, Math.max(0, sys.recv(fd, buffer, buffer.length, 0))).split("\0");
    const address = fields.find((field) => field.startsWith("PCI_SLOT_NAME="))?.split("=")[1];
    if (address && fields.includes("ACTION=add") && fields.includes("SUBSYSTEM=pci")) listener(address);
  };
  let unwatch: (() => void) | undefined;
  try {
    checkCall(sys.bind(fd, Int32Array.of(AF_NETLINK, 0, KERNEL_GROUP), 12), "listen for device events");
    unwatch = watchDescriptor(fd, take);
  } catch (error) {
    sys.close(fd);
    throw error;
  }
  return () => {
    if (!unwatch) return;
    unwatch();
    unwatch = undefined;
    sys.close(fd);
  };
}
