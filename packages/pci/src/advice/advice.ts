// Why a function cannot be opened, and the commands that mend it. It only looks: probing never changes the machine.
import { accessSync, constants, existsSync } from "node:fs";
import { BurstlineError, type ErrorCode } from "@burstline/config";
import { entriesOf, Sysfs, textOf, VFIO_PCI } from "../sysfs/sysfs.ts";

const NO_IOMMU_OPTION = "--vfio-noiommu";
const CONTAINER = "/dev/vfio/vfio";
const NETWORK_CLASS = 2;

export const LACKS_NO_IOMMU_MODE: string =
  "this kernel was built without VFIO's no-IOMMU mode. Boot one that has CONFIG_VFIO_NOIOMMU, or leave the card " +
  "to Linux and use net_af_xdp or net_af_packet";

/** Drivers that start no DMA of their own, which Linux lets share a group with a function of ours. */
const isHarmless = (driver: string): boolean => /vfio|^pci-stub$|^pcieport$/.test(driver);

function advise(code: ErrorCode, problem: string, commands: readonly string[]): BurstlineError {
  return new BurstlineError(code, `${problem}, run as root:\n  ${commands.join(" &&\n  ")}`);
}

/** The firmware describes an IOMMU in one of these ACPI tables, whether Linux uses it or not. */
function howToGetIommu(sysfs: Sysfs): string {
  const has = (table: string): boolean => existsSync(sysfs.path("firmware/acpi/tables", table));
  if (has("DMAR")) return "The machine's IOMMU is off: add intel_iommu=on to the kernel's command line, and reboot";
  if (has("IVRS")) return "The machine's IOMMU is off: take amd_iommu=off and iommu=off from the kernel's command line";
  return "The machine shows no IOMMU: turn on VT-d or AMD-Vi in its firmware, or give QEMU -device intel-iommu";
}

/** The other members of its IOMMU group that keep VFIO from it. */
function rivalsOf(sysfs: Sysfs, address: string): string[] {
  const members = entriesOf(sysfs.file(address, "iommu_group/devices"));
  return members.filter((member) => member !== address && !isHarmless(sysfs.driver(member) ?? VFIO_PCI));
}

function describeRivals(sysfs: Sysfs, address: string, rivals: readonly string[]): string {
  const list = rivals.map((rival) => `${rival} (${sysfs.driver(rival)})`).join(", ");
  return `shares IOMMU group ${sysfs.iommuGroup(address)} with ${list}, which the host must give up too`;
}

/** Only cards get a command: the loss of a disk controller or a bridge is for the user to weigh. */
function unbindRivals(sysfs: Sysfs, address: string, rivals: readonly string[]): BurstlineError {
  const problem = `it ${describeRivals(sysfs, address, rivals)}`;
  if (rivals.every((rival) => sysfs.number(rival, "class") >> 16 === NETWORK_CLASS))
    return advise("EBUSY", `${problem}. For that`, [`testpmd devbind --unbind ${rivals.join(" ")}`]);
  const remedy =
    "move the card to another slot or, if the host can do without them, use testpmd devbind --force --unbind";
  return new BurstlineError("EBUSY", `${problem}. Not all are network cards: ${remedy}`);
}

function bind(sysfs: Sysfs, address: string): BurstlineError {
  const problem = `it is bound to ${sysfs.driver(address) ?? "no driver"}, not to ${VFIO_PCI}`;
  const isLoaded = sysfs.drivers().includes(VFIO_PCI);
  const cause = isLoaded ? problem : `${problem}, which is not loaded`;
  const load = isLoaded ? [] : [`modprobe ${VFIO_PCI}`];
  if (sysfs.iommuGroup(address) !== undefined)
    return advise("EBUSY", `${cause}. To take it from the host`, [
      ...load,
      `testpmd devbind --bind=${VFIO_PCI} ${address}`,
    ]);
  if (isLoaded && !sysfs.hasNoIommuMode)
    return new BurstlineError("EBUSY", `${cause}. ${howToGetIommu(sysfs)}. As it is, ${LACKS_NO_IOMMU_MODE}`);
  const otherwise = `To do without one, which lets the card reach all memory, give the EAL option ${NO_IOMMU_OPTION} and first`;
  return advise("EBUSY", `${cause}. ${howToGetIommu(sysfs)}. ${otherwise}`, [
    ...load,
    `testpmd devbind --noiommu-mode --bind=${VFIO_PCI} ${address}`,
  ]);
}

function reach(path: string): BurstlineError | undefined {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EACCES")
      return advise("EPERM", `this user may not open ${path}. To allow it`, [
        path === CONTAINER ? `chmod 666 ${path}` : `chown ${process.getuid?.()} ${path}`,
      ]);
    const remedy = `A container needs to be given it, as with docker run --device=${path}`;
    return code === "ENOENT" ? new BurstlineError("ENOENT", `${path} is not there. ${remedy}`) : undefined;
  }
}

/** The first thing that the machine lacks for a function which has failed to open. Undefined if it seems to lack nothing. */
function diagnose(sysfs: Sysfs, address: string): BurstlineError | undefined {
  if (!existsSync(sysfs.file(address))) return undefined;
  if (sysfs.driver(address) !== VFIO_PCI) return bind(sysfs, address);
  const group = sysfs.iommuGroup(address);
  if (group === undefined) return new BurstlineError("ENOTSUP", `it is in no IOMMU group. ${howToGetIommu(sysfs)}`);
  const rivals = rivalsOf(sysfs, address);
  if (rivals.length > 0) return unbindRivals(sysfs, address, rivals);
  if (textOf(sysfs.file(address, "iommu_group/name")) === "vfio-noiommu") return undefined;
  if (!existsSync(sysfs.path("module/vfio_iommu_type1")))
    return advise("ENOTSUP", "VFIO's driver for the IOMMU is not loaded. To load it", ["modprobe vfio_iommu_type1"]);
  return reach(CONTAINER) ?? reach(`/dev/vfio/${group}`);
}

/** If opening the function fails, the error names what the machine lacks, where that can be seen. */
export function explained<T>(address: string, open: () => T): T {
  try {
    return open();
  } catch (error) {
    throw diagnose(new Sysfs(), address) ?? error;
  }
}

/** For when the kernel will not lock memory for DMA. */
export function memlockAdvice(): string {
  const limit = Number(/^Max locked memory +(\d+)/m.exec(textOf("/proc/self/limits") ?? "")?.[1]);
  if (Number.isNaN(limit)) return "the machine has too little memory: lower --total-num-mbufs";
  return (
    `this process may lock ${Math.floor(limit / 1024)} kB in all (ulimit -l). Lower --total-num-mbufs, or lift the limit of your shell with ` +
    `\`sudo prlimit --pid=$$ --memlock=unlimited\`, a service's with LimitMEMLOCK=infinity, or a container's with --ulimit memlock=-1`
  );
}

/** For when the kernel will not use an IOMMU that cannot remap interrupts. */
export const UNSAFE_INTERRUPTS_ADVICE: string =
  "it cannot remap interrupts. Give QEMU's intel-iommu intremap=on or, to let a card forge interrupts, run as root:\n" +
  "  echo 1 >/sys/module/vfio_iommu_type1/parameters/allow_unsafe_interrupts";
