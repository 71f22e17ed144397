import type { InterruptKind } from "@burstline/pci-function";

/** How the machine's own functions are used. */
export interface VfioOptions {
  /** Drivers get no other kind. One that cannot use this kind polls. */
  readonly interrupts?: InterruptKind;
  /** A UUID. The kernel asks for it while a PF that is bound to vfio-pci has VFs in use, and for those VFs. */
  readonly vfToken?: string;
  /**
   * Allows functions that have no IOMMU, and so can reach all of the machine's memory. When the bus is made, the arena
   * becomes huge pages for good, so make it before any mempool. It needs root.
   */
  readonly noIommu?: boolean;
  /** The most that `noIommu` takes of huge pages. The default is 1,024. */
  readonly megabytes?: number;
}
