// The kernel turns a function's interrupts, and its own wish to have the function back, into event descriptors.
import { BurstlineError } from "@burstline/config";
import { checkCall, Flag, sys, watchDescriptor } from "@burstline/linux/kit";
import type { InterruptKind, InterruptVector, PciInterrupts } from "@burstline/pci-function";
import { decode, encode, Vfio } from "./abi.ts";

export type DeviceIoctl = (request: number, argument: Buffer | null) => number;

export const INTERRUPT_KINDS: readonly InterruptKind[] = ["msix", "msi", "intx"];

const INDEX = {
  msix: Vfio.VFIO_PCI_MSIX_IRQ_INDEX,
  msi: Vfio.VFIO_PCI_MSI_IRQ_INDEX,
  intx: Vfio.VFIO_PCI_INTX_IRQ_INDEX,
} as const;
const { VFIO_IRQ_SET_ACTION_TRIGGER: TRIGGER, VFIO_IRQ_SET_ACTION_UNMASK: UNMASK } = Vfio;

const makeEvent = (): number => checkCall(sys.eventfd(0, Flag.O_CLOEXEC | Flag.O_NONBLOCK), "make an event descriptor");

/** No descriptors turn the index off. Above 0, the result is how many vectors the kernel could have given instead. */
function connect(ioctl: DeviceIoctl, index: number, action: number, descriptors: readonly number[]): number {
  const count = descriptors.length;
  const flags = action | (count > 0 ? Vfio.VFIO_IRQ_SET_DATA_EVENTFD : Vfio.VFIO_IRQ_SET_DATA_NONE);
  const tail = new Uint8Array(Int32Array.from(descriptors).buffer);
  return ioctl(Vfio.VFIO_DEVICE_SET_IRQS, encode("vfio_irq_set", { flags, index, count }, tail));
}

class VfioInterrupts implements PciInterrupts {
  readonly kind: InterruptKind;
  readonly vectors: InterruptVector[] = [];
  private readonly ioctl: DeviceIoctl;
  private readonly undo: (() => void)[] = [];

  constructor(ioctl: DeviceIoctl, kind: InterruptKind) {
    this.ioctl = ioctl;
    this.kind = kind;
  }

  /** False if the kernel gives none of this kind. */
  enable(count: number): boolean {
    const index = INDEX[this.kind];
    const descriptors = Array.from({ length: count }, () => this.event());
    const result = connect(this.ioctl, index, TRIGGER, descriptors);
    if (result !== 0) {
      this.disable();
      return result > 0 && result < count && this.enable(result);
    }
    this.undo.push(() => connect(this.ioctl, index, TRIGGER, []));
    const unmask = this.kind === "intx" ? this.event() : undefined;
    if (unmask !== undefined) checkCall(connect(this.ioctl, index, UNMASK, [unmask]), "set up the interrupt pin");
    this.vectors.push(...descriptors.map((descriptor) => ({ descriptor, unmask })));
    return true;
  }

  listen(vector: number, listener: () => void): void {
    if (!(vector in this.vectors)) throw new BurstlineError("EINVAL", `there is no interrupt vector ${vector}`);
    const { descriptor, unmask } = this.vectors[vector];
    const unwatch = watchDescriptor(descriptor, () => {
      sys.read(descriptor, new Int32Array(2), 8);
      listener();
      // The listener may have disabled them.
      if (unmask !== undefined && this.vectors.length > 0) sys.write(unmask, Int32Array.of(1, 0), 8);
    });
    this.undo.push(unwatch);
  }

  disable(): void {
    this.vectors.length = 0;
    for (const step of this.undo.splice(0).reverse()) step();
  }

  private event(): number {
    const descriptor = makeEvent();
    this.undo.push(() => sys.close(descriptor));
    return descriptor;
  }
}

/** As `PciFunction.enableInterrupts`. */
export function enableInterrupts(
  ioctl: DeviceIoctl,
  count: number,
  kinds: readonly InterruptKind[],
): PciInterrupts | undefined {
  if (!Number.isInteger(count) || count < 1)
    throw new BurstlineError("EINVAL", `cannot enable ${count} interrupt vectors`);
  for (const kind of kinds) {
    const info = encode("vfio_irq_info", { index: INDEX[kind] });
    const most = ioctl(Vfio.VFIO_DEVICE_GET_IRQ_INFO, info) < 0 ? 0 : decode("vfio_irq_info", info).count;
    const interrupts = new VfioInterrupts(ioctl, kind);
    try {
      if (most > 0 && interrupts.enable(Math.min(count, most))) return interrupts;
    } catch (error) {
      interrupts.disable();
      throw error;
    }
  }
  return undefined;
}

/** Calls `listener` once, when the kernel asks for the function back. Returns the function that stops listening. */
export function onRequest(ioctl: DeviceIoctl, listener: () => void): () => void {
  const descriptor = makeEvent();
  try {
    checkCall(
      connect(ioctl, Vfio.VFIO_PCI_REQ_IRQ_INDEX, TRIGGER, [descriptor]),
      "ask to hear of the function's removal",
    );
    const unwatch = watchDescriptor(descriptor, () => {
      unwatch();
      listener();
    });
    return () => {
      unwatch();
      sys.close(descriptor);
    };
  } catch (error) {
    sys.close(descriptor);
    throw error;
  }
}
