// An IOMMU cannot use every bus address: some are the interrupt controller's, the firmware's or a bridge's.
import { CAPABILITIES, decode, encode, Vfio, type VfioCalls } from "./abi.ts";
import type { Span } from "./dma-mappings.ts";

const EVERYTHING: readonly Span[] = [{ start: 0, end: Number.MAX_SAFE_INTEGER }];
/** An offset that is a multiple of this keeps the arena's alignments, and gives all of it one high word. */
const OFFSET_ALIGNMENT = 2 ** 31;

/** The bus addresses that a container can map, given the groups that it has now. Kernels before 5.4 do not say. */
export function usableRanges(calls: VfioCalls, container: number): readonly Span[] {
  const short = encode("vfio_iommu_type1_info");
  if (calls.ioctl(container, Vfio.VFIO_IOMMU_GET_INFO, short) < 0) return EVERYTHING;
  // The kernel has put the size that it needs in `argsz`.
  const info = encode("vfio_iommu_type1_info", {}, new Uint8Array(short.readUInt32LE()));
  if (calls.ioctl(container, Vfio.VFIO_IOMMU_GET_INFO, info) < 0) return EVERYTHING;
  const { flags, cap_offset: first } = decode("vfio_iommu_type1_info", info);
  for (let at = flags & Vfio.VFIO_IOMMU_INFO_CAPS ? first : 0; at !== 0; ) {
    const { id, next } = decode("vfio_info_cap_header", info.subarray(at));
    if (id === Vfio.VFIO_IOMMU_TYPE1_INFO_CAP_IOVA_RANGE) return rangesIn(info.subarray(at));
    at = next;
  }
  return EVERYTHING;
}

function rangesIn(capability: Buffer): Span[] {
  const { nr_iovas: length } = decode("vfio_iommu_type1_info_cap_iova_range", capability);
  return Array.from({ length }, (_, index) => {
    const at = CAPABILITIES.vfio_iommu_type1_info_cap_iova_range.size + index * CAPABILITIES.vfio_iova_range.size;
    const { start, end: last } = decode("vfio_iova_range", capability.subarray(at));
    return { start, end: last + 1 };
  });
}

export const isUsable = (ranges: readonly Span[], { start, end }: Span): boolean =>
  ranges.some((range) => range.start <= start && end <= range.end);

/** The lowest offset at which `size` bytes are all usable, or else 0. */
export function offsetFor(ranges: readonly Span[], size: number): number {
  const offsets = ranges.map(({ start }) => Math.ceil(start / OFFSET_ALIGNMENT) * OFFSET_ALIGNMENT);
  return offsets.find((start) => isUsable(ranges, { start, end: start + size })) ?? 0;
}
