import { BurstlineError } from "@burstline/config";
import type { Range } from "@burstline/linux";
import { checkCall, Flag, missingCapabilities, pageSize, pointerTo, type sys } from "@burstline/linux/kit";
import { decode, encode, Vfio } from "./abi.ts";

/** The calls that reach the kernel's VFIO, so that tests can stand in for it. */
export type VfioCalls = Pick<typeof sys, "open" | "ioctl" | "close">;

interface Mapping {
  readonly start: number;
  readonly end: number;
  users: number;
}

/** One IOMMU group in a container of its own: the functions in it share one view of memory. */
export class Container {
  readonly calls: VfioCalls;
  private readonly descriptors: number[] = [];
  private readonly container: number;
  private readonly group: number;
  private mappings: Mapping[] = [];

  constructor(group: string, calls: VfioCalls) {
    this.calls = calls;
    try {
      this.container = this.open("/dev/vfio/vfio", "this kernel has no VFIO loaded; try `modprobe vfio-pci`");
      const version = calls.ioctl(this.container, Vfio.VFIO_GET_API_VERSION, null);
      if (
        version !== Vfio.VFIO_API_VERSION ||
        calls.ioctl(this.container, Vfio.VFIO_CHECK_EXTENSION, BigInt(Vfio.VFIO_TYPE1v2_IOMMU)) <= 0
      ) {
        throw new BurstlineError("ENOTSUP", "this kernel's VFIO has no type 1 IOMMU; try `modprobe vfio_iommu_type1`");
      }
      this.group = this.open(`/dev/vfio/${group}`, "the IOMMU is off, and VFIO's no-IOMMU mode is not supported");
      const status = encode("vfio_group_status");
      checkCall(calls.ioctl(this.group, Vfio.VFIO_GROUP_GET_STATUS, status), `read the status of IOMMU group ${group}`);
      if (!(decode("vfio_group_status", status).flags & Vfio.VFIO_GROUP_FLAGS_VIABLE)) {
        throw new BurstlineError(
          "EBUSY",
          `bind every function in /sys/kernel/iommu_groups/${group}/devices to vfio-pci, or to nothing`,
        );
      }
      checkCall(
        calls.ioctl(this.group, Vfio.VFIO_GROUP_SET_CONTAINER, Int32Array.of(this.container)),
        "put the group in a container",
      );
      checkCall(
        calls.ioctl(this.container, Vfio.VFIO_SET_IOMMU, BigInt(Vfio.VFIO_TYPE1v2_IOMMU)),
        "turn the IOMMU on for the group",
        {
          EPERM: "the platform cannot remap interrupts; see vfio_iommu_type1's allow_unsafe_interrupts",
        },
      );
    } catch (error) {
      this.close();
      throw error;
    }
  }

  openDevice(address: string): number {
    return checkCall(
      this.calls.ioctl(this.group, Vfio.VFIO_GROUP_GET_DEVICE_FD, Buffer.from(`${address}\0`)),
      "open the function",
    );
  }

  /** The kernel maps whole pages, and each only once, so ranges that share a page share its mapping. */
  map({ address, length }: Range): () => void {
    const [start, end] = [
      Math.floor(address / pageSize()) * pageSize(),
      Math.ceil((address + length) / pageSize()) * pageSize(),
    ];
    const used = this.mappings.filter((each) => each.start < end && start < each.end).sort((a, b) => a.start - b.start);
    const gaps = [start, ...used.map((each) => each.end)].map((from, index) => ({
      start: from,
      end: used[index]?.start ?? end,
      users: 1,
    }));
    for (const each of used) each.users++;
    const release = (): void => {
      for (const each of used.splice(0)) if (--each.users === 0) this.unmap(each);
    };
    try {
      for (const gap of gaps.filter((each) => each.start < each.end)) used.push(this.add(gap));
    } catch (error) {
      release();
      throw error;
    }
    return release;
  }

  close(): void {
    this.mappings = [];
    for (const fd of this.descriptors.splice(0).reverse()) this.calls.close(fd);
  }

  private open(path: string, ifMissing: string): number {
    const hints = {
      ENOENT: ifMissing,
      EACCES: `run as root, or \`chown\` ${path} to this user`,
      EBUSY: "another process has it",
    };
    const fd = checkCall(this.calls.open(path, Flag.O_RDWR | Flag.O_CLOEXEC), `open ${path}`, hints);
    this.descriptors.push(fd);
    return fd;
  }

  private add(mapping: Mapping): Mapping {
    const size = mapping.end - mapping.start;
    const flags = Vfio.VFIO_DMA_MAP_FLAG_READ | Vfio.VFIO_DMA_MAP_FLAG_WRITE;
    const request = encode("vfio_iommu_type1_dma_map", {
      flags,
      vaddr: Number(pointerTo(mapping.start)),
      iova: mapping.start,
      size,
    });
    checkCall(
      this.calls.ioctl(this.container, Vfio.VFIO_IOMMU_MAP_DMA, request),
      `lock ${Math.ceil(size / 2 ** 20)} MB for DMA`,
      {
        ENOMEM: `lower --total-num-mbufs, or have root raise \`ulimit -l\`; or else ${missingCapabilities("CAP_IPC_LOCK")}`,
      },
    );
    this.mappings.push(mapping);
    return mapping;
  }

  private unmap(mapping: Mapping): void {
    if (!this.mappings.includes(mapping)) return;
    this.mappings = this.mappings.filter((each) => each !== mapping);
    const request = encode("vfio_iommu_type1_dma_unmap", { iova: mapping.start, size: mapping.end - mapping.start });
    this.calls.ioctl(this.container, Vfio.VFIO_IOMMU_UNMAP_DMA, request);
  }
}
