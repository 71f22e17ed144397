import { existsSync } from "node:fs";
import { BurstlineError, within } from "@burstline/config";
import { type PinnedRange, pinArena } from "@burstline/linux/internal";
import type { PciFunction, PciIdentity } from "@burstline/pci-function";
import type { VfioCalls } from "./abi.ts";
import { type Container, IommuContainer, NoIommuContainer } from "./container.ts";
import { Group } from "./group.ts";
import type { VfioOptions } from "./options.ts";
import { VfioFunction } from "./vfio-function.ts";

const DEFAULT_PINNED_MEGABYTES = 1024;

export interface FunctionRequest {
  readonly address: string;
  readonly identity: PciIdentity;
  /** The number of its IOMMU group. */
  readonly group: string;
  /** What its driver says. */
  readonly addsDmaOffset: boolean;
}

interface OpenGroup {
  readonly group: Group;
  readonly container: Container;
  functions: number;
}

/** The groups whose functions are in use, in as few containers as the kernel allows. */
export class Groups {
  private readonly options: VfioOptions;
  private readonly calls: VfioCalls;
  private readonly pinned: PinnedRange | undefined;
  private readonly byNumber = new Map<string, OpenGroup>();

  constructor(options: VfioOptions, calls: VfioCalls) {
    const { noIommu, megabytes = DEFAULT_PINNED_MEGABYTES } = options;
    this.options = options;
    this.calls = calls;
    this.pinned = noIommu ? within("--vfio-noiommu", () => pinArena(megabytes * 2 ** 20)) : undefined;
  }

  open(request: FunctionRequest): PciFunction {
    const open = this.byNumber.get(request.group) ?? this.openGroup(request);
    if (open.container.dmaOffset !== 0 && !request.addsDmaOffset)
      throw new BurstlineError(
        "ENOTSUP",
        "another function of its IOMMU group uses bus addresses that its driver cannot",
      );
    this.byNumber.set(request.group, open);
    open.functions++;
    return new VfioFunction({ ...request, ...open, options: this.options }, () => {
      if (--open.functions > 0) return;
      this.byNumber.delete(request.group);
      open.group.close();
      if (!this.containers.includes(open.container)) open.container.close();
    });
  }

  private get containers(): Container[] {
    return [...new Set([...this.byNumber.values()].map(({ container }) => container))];
  }

  private openGroup({ group: number, addsDmaOffset }: FunctionRequest): OpenGroup {
    const unprotected = `/dev/vfio/noiommu-${number}`;
    const pinned = existsSync(unprotected) ? this.memoryWithoutIommu(addsDmaOffset) : undefined;
    const group = new Group(this.calls, number, pinned ? unprotected : `/dev/vfio/${number}`);
    try {
      const container = pinned
        ? new NoIommuContainer(group, pinned)
        : (this.containers.find((each) => each.admit(group, addsDmaOffset)) ??
          new IommuContainer(group, addsDmaOffset));
      return { group, container, functions: 0 };
    } catch (error) {
      group.close();
      throw error;
    }
  }

  private memoryWithoutIommu(addsDmaOffset: boolean): PinnedRange {
    if (!addsDmaOffset)
      throw new BurstlineError("ENOTSUP", "it has no IOMMU, and its driver needs one: it does not say addsDmaOffset");
    if (!this.pinned)
      throw new BurstlineError(
        "EPERM",
        "it has no IOMMU, so it could reach all of this machine's memory. To allow that, give the EAL option --vfio-noiommu",
      );
    return this.pinned;
  }
}
