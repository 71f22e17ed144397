import { Config } from "@burstline/pci-function/internal";
import type { CardFunction } from "./card-function.ts";
import type { Region } from "./pci-device.ts";

const START = 0x160;
const At = {
  CONTROL: START + 0x08,
  INITIAL_AND_TOTAL: START + 0x0c,
  NUM_VFS: START + 0x10,
  OFFSET_AND_STRIDE: START + 0x14,
  DEVICE_ID: START + 0x18,
  SUPPORTED_PAGES: START + 0x1c,
  SYSTEM_PAGE: START + 0x20,
  BARS: START + 0x24,
} as const;
/** Its id, and version 1. */
const HEADER = 0x1_0010;
const Control = { VFS_ENABLED: 1 << 0, MEMORY_SPACE: 1 << 3, ARI: 1 << 4 } as const;
const PAGES_OF_4_KB = 1;

/** A PF's SR-IOV capability, by which the guest turns its VFs on and gives them addresses. */
export class SriovCapability {
  readonly pf: CardFunction;
  /** The VFs'. */
  readonly regions: Region[] = [];
  /** The routing id after the last VF's, counted from the PF's. */
  readonly end: number;
  private readonly vfs: readonly CardFunction[];
  private readonly firstVf: number;
  private enabled = 0;

  constructor(pf: CardFunction, vfs: readonly CardFunction[], firstVf: number) {
    const { config } = pf;
    [this.pf, this.vfs, this.firstVf, this.end] = [pf, vfs, firstVf, firstVf + vfs.length];
    // It follows the serial number.
    config.set(Config.EXTENDED_CAPABILITIES, config.readConfig(Config.EXTENDED_CAPABILITIES) | (START << 20));
    config.set(START, HEADER);
    config.set(At.INITIAL_AND_TOTAL, (vfs.length << 16) | vfs.length);
    config.set(At.OFFSET_AND_STRIDE, (1 << 16) | firstVf);
    config.set(At.DEVICE_ID, vfs[0].plan.identity.device << 16);
    config.set(At.SUPPORTED_PAGES, PAGES_OF_4_KB);
    config.allow(At.CONTROL, Control.VFS_ENABLED | Control.MEMORY_SPACE | Control.ARI);
    config.allow(At.NUM_VFS, 0xffff);
    config.allow(At.SYSTEM_PAGE, PAGES_OF_4_KB);
    for (const [id, vf] of vfs.entries()) {
      for (const [index, bar] of vf.bars) {
        const base = At.BARS + 4 * index;
        const answers = (): boolean =>
          id < this.enabled && (config.readConfig(At.CONTROL) & Control.MEMORY_SPACE) !== 0;
        config.allow(base, -bar.size);
        this.regions.push({
          ...bar,
          start: () => (answers() ? (config.readConfig(base) >>> 0) + id * bar.size : undefined),
        });
      }
    }
    config.listeners.push(() => this.followControl());
  }

  /** By its routing id, counted from the PF's. */
  functionAt(id: number): CardFunction | undefined {
    if (id === 0) return this.pf;
    return id - this.firstVf < this.enabled ? this.vfs[id - this.firstVf] : undefined;
  }

  private followControl(): void {
    const { config } = this.pf;
    const wanted = config.readConfig(At.CONTROL) & Control.VFS_ENABLED ? config.read(At.NUM_VFS, 2) : 0;
    const gone = this.vfs.slice(wanted, this.enabled);
    this.enabled = Math.min(wanted, this.vfs.length);
    for (const vf of gone) vf.reset();
  }
}
