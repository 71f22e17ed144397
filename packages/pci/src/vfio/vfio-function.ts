import { readSync, writeSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { mapIntoArena, type Range, unmapFromArena } from "@burstline/linux";
import { checkCall } from "@burstline/linux/kit";
import {
  type InterruptKind,
  type PciFunction,
  type PciIdentity,
  type PciInterrupts,
  setBusMaster,
} from "@burstline/pci-function";
import { loadDeviceBarrier } from "@burstline/pci-function/internal";
import { decode, encode, type Fields, Vfio } from "./abi.ts";
import type { Container } from "./container.ts";
import type { Group } from "./group.ts";
import { type DeviceIoctl, enableInterrupts, INTERRUPT_KINDS, onRequest } from "./interrupts.ts";
import type { VfioOptions } from "./options.ts";

interface Parts {
  readonly address: string;
  readonly identity: PciIdentity;
  readonly group: Group;
  readonly container: Container;
  readonly options: VfioOptions;
}

/** A real function, through the kernel's vfio-pci. */
export class VfioFunction implements PciFunction {
  readonly address: string;
  readonly identity: PciIdentity;
  readonly dmaOffset: number;
  readonly physicalAddresses: boolean;
  private readonly container: Container;
  private readonly group: Group;
  private readonly options: VfioOptions;
  private readonly fd: number;
  private readonly canReset: boolean;
  private readonly configOffset: number;
  private readonly bars = new Map<number, Range>();
  /** What `release` has to undo, in the order in which it was done. */
  private readonly undo = new Set<() => void>();
  private readonly ioctl: DeviceIoctl = (request, argument) => this.group.calls.ioctl(this.fd, request, argument);
  private interrupts: PciInterrupts | undefined;

  constructor({ address, identity, group, container, options }: Parts, onRelease: () => void) {
    this.address = address;
    this.identity = identity;
    this.dmaOffset = container.dmaOffset;
    this.physicalAddresses = container.physicalAddresses ?? false;
    this.container = container;
    this.group = group;
    this.options = options;
    this.undo.add(onRelease);
    try {
      loadDeviceBarrier();
      const fd = group.openDevice(address, options.vfToken);
      this.fd = fd;
      this.undo.add(() => group.calls.close(fd)).add(() => this.interrupts?.disable());
      const info = encode("vfio_device_info");
      checkCall(this.ioctl(Vfio.VFIO_DEVICE_GET_INFO, info), "ask VFIO about the function");
      this.canReset = (decode("vfio_device_info", info).flags & Vfio.VFIO_DEVICE_FLAGS_RESET) !== 0;
      this.configOffset = this.region(Vfio.VFIO_PCI_CONFIG_REGION_INDEX).offset;
    } catch (error) {
      this.undoAll();
      throw error;
    }
  }

  readConfig(offset: number): number {
    const word = Int32Array.of(-1);
    try {
      readSync(this.fd, word, 0, 4, this.configOffset + offset);
    } catch {
      // Past the end of a short configuration space, or gone: all ones, as on the bus.
    }
    return word[0];
  }

  writeConfig(offset: number, value: number): void {
    try {
      writeSync(this.fd, Int32Array.of(value), 0, 4, this.configOffset + offset);
    } catch {
      // On the bus too, a write to a card that has gone is lost.
    }
  }

  bar(index: number): Range {
    const known = this.bars.get(index);
    if (known) return known;
    const { flags, size, offset } = this.region(index);
    if (size === 0 || !(flags & Vfio.VFIO_REGION_INFO_FLAG_MMAP))
      throw new BurstlineError("ENOTSUP", `its BAR ${index} cannot be mapped`);
    const range = mapIntoArena(this.fd, offset, size, `BAR ${index} of ${this.address}`);
    this.bars.set(index, range);
    this.undo.add(() => unmapFromArena(range));
    return range;
  }

  mapDma(range: Range): () => void {
    const unmap = this.container.map(range);
    this.undo.add(unmap);
    return () => this.undo.delete(unmap) && unmap();
  }

  async reset(): Promise<void> {
    if (!this.canReset) throw new BurstlineError("ENOTSUP", "the kernel has no way to reset this function alone");
    checkCall(this.ioctl(Vfio.VFIO_DEVICE_RESET, null), "reset the function");
  }

  /** The kernel asks for the function back when its card is pulled, or someone unbinds it. */
  onRemoved(listener: () => void): void {
    this.undo.add(onRequest(this.ioctl, listener));
  }

  enableInterrupts(count: number, kinds: readonly InterruptKind[] = INTERRUPT_KINDS): PciInterrupts | undefined {
    const allowed = kinds.filter((kind) => kind === (this.options.interrupts ?? kind));
    this.interrupts?.disable();
    this.interrupts = enableInterrupts(this.ioctl, count, allowed);
    return this.interrupts;
  }

  /** The kernel resets the function as its descriptor closes. */
  async release(): Promise<void> {
    if (this.undo.size > 0) setBusMaster(this, false);
    this.undoAll();
  }

  private undoAll(): void {
    for (const step of [...this.undo].reverse()) step();
    this.undo.clear();
  }

  private region(index: number): Fields<"vfio_region_info"> {
    const info = encode("vfio_region_info", { index });
    checkCall(this.ioctl(Vfio.VFIO_DEVICE_GET_REGION_INFO, info), `ask VFIO about region ${index}`);
    return decode("vfio_region_info", info);
  }
}
