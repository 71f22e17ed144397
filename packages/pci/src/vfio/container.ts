import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { onFree } from "@burstline/core/internal";
import type { Range } from "@burstline/linux";
import { onPagesReplaced, type PinnedRange } from "@burstline/linux/internal";
import { checkCall, pageSize, pointerTo } from "@burstline/linux/kit";
import { memlockAdvice, UNSAFE_INTERRUPTS_ADVICE } from "../advice/advice.ts";
import { encode, Vfio, type VfioCalls } from "./abi.ts";
import { DmaMappings, type Span } from "./dma-mappings.ts";
import { type Group, openNode } from "./group.ts";
import { isUsable, offsetFor, usableRanges } from "./iova-ranges.ts";

/** One view of memory, which the functions of its groups share. */
export interface Container {
  readonly dmaOffset: number;
  readonly physicalAddresses?: boolean;
  /** Takes a further group in, if the kernel lets it and its driver can work at this offset. */
  admit(group: Group, addsDmaOffset: boolean): boolean;
  map(range: Range): () => void;
  /** Every range must have been unmapped. */
  close(): void;
}

const hex = (address: number): string => `0x${address.toString(16)}`;

/** A new container with the group in it. */
function openContainer(group: Group, type: number, ifLacking: string): number {
  const { calls } = group;
  const fd = openNode(calls, "/dev/vfio/vfio", { ENOENT: "this kernel has no VFIO loaded; try `modprobe vfio-pci`" });
  try {
    const version = calls.ioctl(fd, Vfio.VFIO_GET_API_VERSION, null);
    if (version !== Vfio.VFIO_API_VERSION || calls.ioctl(fd, Vfio.VFIO_CHECK_EXTENSION, BigInt(type)) <= 0)
      throw new BurstlineError("ENOTSUP", ifLacking);
    checkCall(group.enter(fd), "put the group in a container");
    checkCall(calls.ioctl(fd, Vfio.VFIO_SET_IOMMU, BigInt(type)), "turn the IOMMU on for the group", {
      EPERM: UNSAFE_INTERRUPTS_ADVICE,
    });
    return fd;
  } catch (error) {
    calls.close(fd);
    throw error;
  }
}

/** The kernel locks, and charges for, each page once for each container. */
export class IommuContainer implements Container {
  readonly dmaOffset: number;
  private readonly calls: VfioCalls;
  private readonly fd: number;
  private readonly mappings: DmaMappings;
  private readonly stopListening: (() => void)[];

  constructor(group: Group, addsDmaOffset: boolean) {
    const ifLacking = "this kernel's VFIO has no type 1 IOMMU; try `modprobe vfio_iommu_type1`";
    this.calls = group.calls;
    this.fd = openContainer(group, Vfio.VFIO_TYPE1v2_IOMMU, ifLacking);
    this.dmaOffset = addsDmaOffset ? offsetFor(usableRanges(this.calls, this.fd), arena.u8.length) : 0;
    const iommu = { map: (span: Span) => this.mapPages(span), unmap: (span: Span) => this.unmapPages(span) };
    this.mappings = new DmaMappings(iommu, pageSize());
    this.stopListening = [
      onFree((start, end) => this.mappings.revoke({ start, end })),
      onPagesReplaced(({ address, length }) => this.mappings.refresh({ start: address, end: address + length })),
    ];
  }

  admit(group: Group, addsDmaOffset: boolean): boolean {
    const whole = { start: 0, end: arena.u8.length };
    const wasWhole = this.canMap(whole);
    if (addsDmaOffset ? !wasWhole : this.dmaOffset !== 0) return false;
    if (group.enter(this.fd) < 0) return false;
    // The group brings its reserved addresses with it, which must not cost the others any of theirs.
    if (!wasWhole || this.canMap(whole)) return true;
    group.leave();
    return false;
  }

  map(range: Range): () => void {
    return this.mappings.hold(range);
  }

  close(): void {
    for (const stop of this.stopListening) stop();
    this.calls.close(this.fd);
  }

  private canMap({ start, end }: Span): boolean {
    return isUsable(usableRanges(this.calls, this.fd), { start: start + this.dmaOffset, end: end + this.dmaOffset });
  }

  private mapPages(span: Span): void {
    const [iova, size] = [span.start + this.dmaOffset, span.end - span.start];
    if (!this.canMap(span)) {
      const reserved = `the IOMMU reserves bus addresses between ${hex(iova)} and ${hex(iova + size)}`;
      throw new BurstlineError(
        "ENOTSUP",
        `${reserved}, and the driver can use no others: a smaller mempool may end below them`,
      );
    }
    const flags = Vfio.VFIO_DMA_MAP_FLAG_READ | Vfio.VFIO_DMA_MAP_FLAG_WRITE;
    const request = encode("vfio_iommu_type1_dma_map", { flags, vaddr: Number(pointerTo(span.start)), iova, size });
    checkCall(
      this.calls.ioctl(this.fd, Vfio.VFIO_IOMMU_MAP_DMA, request),
      `lock ${Math.ceil(size / 2 ** 20)} MB for DMA`,
      {
        get ENOMEM() {
          return memlockAdvice();
        },
        ENOSPC: "there are too many mappings; see vfio_iommu_type1's dma_entry_limit",
      },
    );
  }

  private unmapPages({ start, end }: Span): void {
    const request = encode("vfio_iommu_type1_dma_unmap", { iova: start + this.dmaOffset, size: end - start });
    checkCall(this.calls.ioctl(this.fd, Vfio.VFIO_IOMMU_UNMAP_DMA, request), "take memory back from the card");
  }
}

/** Without an IOMMU a bus address is a physical one, and there is nothing to map, or to take back. */
export class NoIommuContainer implements Container {
  readonly physicalAddresses = true;
  readonly dmaOffset: number;
  private readonly calls: VfioCalls;
  private readonly fd: number;
  private readonly pinned: PinnedRange;

  constructor(group: Group, pinned: PinnedRange) {
    this.calls = group.calls;
    this.fd = openContainer(
      group,
      Vfio.VFIO_NOIOMMU_IOMMU,
      "VFIO's no-IOMMU mode is off; see vfio's enable_unsafe_noiommu_mode",
    );
    this.pinned = pinned;
    this.dmaOffset = pinned.physical - pinned.address;
  }

  /** Nothing is locked for it, so there is nothing to save by sharing it. */
  admit(): boolean {
    return false;
  }

  map({ address, length }: Range): () => void {
    const { pinned } = this;
    if (address < pinned.address || address + length > pinned.address + pinned.length)
      throw new BurstlineError(
        "EFAULT",
        "without an IOMMU, a card can use only memory that was allocated after the PCI bus was made",
      );
    return () => {};
  }

  close(): void {
    this.calls.close(this.fd);
  }
}
