// <linux/vfio.h>. A test holds each number and offset here to the kernel's header.

import type { sys } from "@burstline/linux/kit";

const request = (number: number): number => (";".charCodeAt(0) << 8) | (100 + number);

export const Vfio = {
  VFIO_GET_API_VERSION: request(0),
  VFIO_CHECK_EXTENSION: request(1),
  VFIO_SET_IOMMU: request(2),
  VFIO_GROUP_GET_STATUS: request(3),
  VFIO_GROUP_SET_CONTAINER: request(4),
  VFIO_GROUP_UNSET_CONTAINER: request(5),
  VFIO_GROUP_GET_DEVICE_FD: request(6),
  VFIO_DEVICE_GET_INFO: request(7),
  VFIO_DEVICE_GET_REGION_INFO: request(8),
  VFIO_DEVICE_GET_IRQ_INFO: request(9),
  VFIO_DEVICE_SET_IRQS: request(10),
  VFIO_DEVICE_RESET: request(11),
  VFIO_IOMMU_GET_INFO: request(12),
  VFIO_IOMMU_MAP_DMA: request(13),
  VFIO_IOMMU_UNMAP_DMA: request(14),

  VFIO_API_VERSION: 0,
  VFIO_TYPE1v2_IOMMU: 3,
  VFIO_NOIOMMU_IOMMU: 8,
  VFIO_IOMMU_INFO_CAPS: 2,
  VFIO_IOMMU_TYPE1_INFO_CAP_IOVA_RANGE: 1,
  VFIO_GROUP_FLAGS_VIABLE: 1,
  VFIO_DEVICE_FLAGS_RESET: 1,
  VFIO_REGION_INFO_FLAG_MMAP: 4,
  VFIO_PCI_CONFIG_REGION_INDEX: 7,
  VFIO_PCI_INTX_IRQ_INDEX: 0,
  VFIO_PCI_MSI_IRQ_INDEX: 1,
  VFIO_PCI_MSIX_IRQ_INDEX: 2,
  VFIO_PCI_REQ_IRQ_INDEX: 4,
  VFIO_IRQ_SET_DATA_NONE: 1,
  VFIO_IRQ_SET_ACTION_UNMASK: 16,
  VFIO_IRQ_SET_DATA_EVENTFD: 4,
  VFIO_IRQ_SET_ACTION_TRIGGER: 32,
  VFIO_DMA_MAP_FLAG_READ: 1,
  VFIO_DMA_MAP_FLAG_WRITE: 2,
} as const;

/** Each structure's size, and the offset and width of the fields that we use. All begin with `argsz`. */
export const STRUCTURES = {
  vfio_group_status: { size: 8, fields: { flags: [4, 4] } },
  // Later kernels add fields, and take the size that it had first.
  vfio_device_info: { size: 16, fields: { flags: [4, 4], num_regions: [8, 4], num_irqs: [12, 4] } },
  vfio_region_info: { size: 32, fields: { flags: [4, 4], index: [8, 4], size: [16, 8], offset: [24, 8] } },
  vfio_irq_info: { size: 16, fields: { flags: [4, 4], index: [8, 4], count: [12, 4] } },
  // Descriptors follow it.
  vfio_irq_set: { size: 20, fields: { flags: [4, 4], index: [8, 4], start: [12, 4], count: [16, 4] } },
  // A chain of capabilities follows it.
  vfio_iommu_type1_info: { size: 24, fields: { flags: [4, 4], cap_offset: [16, 4] } },
  vfio_iommu_type1_dma_map: { size: 32, fields: { flags: [4, 4], vaddr: [8, 8], iova: [16, 8], size: [24, 8] } },
  vfio_iommu_type1_dma_unmap: { size: 24, fields: { flags: [4, 4], iova: [8, 8], size: [16, 8] } },
} as const;

/** The same for what lies in a chain of capabilities, which has no `argsz`. */
export const CAPABILITIES = {
  vfio_info_cap_header: { size: 8, fields: { id: [0, 2], next: [4, 4] } },
  // The ranges follow it.
  vfio_iommu_type1_info_cap_iova_range: { size: 16, fields: { nr_iovas: [8, 4] } },
  vfio_iova_range: { size: 16, fields: { start: [0, 8], end: [8, 8] } },
} as const;

const LAYOUTS = { ...STRUCTURES, ...CAPABILITIES };

type Name = keyof typeof LAYOUTS;
export type Fields<Structure extends Name> = Record<keyof (typeof LAYOUTS)[Structure]["fields"], number>;

const fieldsOf = (name: Name): [string, readonly [offset: number, width: number]][] =>
  Object.entries(LAYOUTS[name].fields);

/** `tail` is what follows the structure, and counts in its `argsz`. */
export function encode<Structure extends keyof typeof STRUCTURES>(
  name: Structure,
  values: Partial<Fields<Structure>> = {},
  tail: Uint8Array = new Uint8Array(),
): Buffer {
  const bytes = Buffer.alloc(LAYOUTS[name].size + tail.length);
  bytes.set(tail, LAYOUTS[name].size);
  bytes.writeUInt32LE(bytes.length);
  for (const [field, [offset, width]] of fieldsOf(name)) {
    const value = (values as Record<string, number | undefined>)[field] ?? 0;
    if (width === 8) bytes.writeBigUInt64LE(BigInt(value), offset);
    else bytes.writeUInt32LE(value, offset);
  }
  return bytes;
}

export function decode<Structure extends Name>(name: Structure, bytes: Buffer): Fields<Structure> {
  const read = (offset: number, width: number): number =>
    width === 8 ? Number(bytes.readBigUInt64LE(offset)) : bytes.readUIntLE(offset, width);
  return Object.fromEntries(
    fieldsOf(name).map(([field, [offset, width]]) => [field, read(offset, width)]),
  ) as Fields<Structure>;
}

/** The calls that reach the kernel's VFIO, so that tests can stand in for it. */
export type VfioCalls = Pick<typeof sys, "open" | "ioctl" | "close">;
