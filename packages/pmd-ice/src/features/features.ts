import type { SysctlTree } from "@burstline/config";
import type { Ports } from "@burstline/ethdev";
import type { Firmware } from "@burstline/pci";
import type { AdminQueue } from "../card/admin-queue.ts";
import { dcbFeatures } from "./dcb/features.ts";
import { diagnosticFeatures } from "./diagnostics/features.ts";
import type { Feature, FeatureDevice, FeatureHost, FeatureKind } from "./feature.ts";
import { identity } from "./identity.ts";
import { linkFeatures } from "./link/features.ts";
import { macStatistics } from "./mac-statistics.ts";
import { mirror } from "./mirror/mirror.ts";
import { rdma } from "./rdma.ts";
import { transmitFeatures } from "./transmit/features.ts";

const DRIVER = "hw.ice";

const KINDS: readonly FeatureKind[] = [
  identity,
  // Balancing may reset the card, which would undo what others have prepared.
  ...transmitFeatures,
  ...linkFeatures,
  ...dcbFeatures,
  mirror,
  rdma,
  ...diagnosticFeatures,
  macStatistics,
];

export function declareSysctls(tree: SysctlTree): void {
  for (const { driverTunables = {}, deviceTunables = {}, sysctls = {} } of KINDS) {
    tree.environment.declare(DRIVER, driverTunables);
    tree.environment.declare("dev.ice.#", sysctls);
    tree.environment.declare("dev.ice.#", deviceTunables);
    tree.load(DRIVER, driverTunables);
  }
}

/** All of a physical function's features, and their part of the tree. */
export class Features {
  private readonly tree: SysctlTree;
  private readonly prefix: string;
  private readonly host: { name: string; admin: AdminQueue; ports: Ports; firmware: Firmware; device: FeatureDevice };
  private all: { readonly kind: FeatureKind; readonly feature: Feature }[];

  constructor(tree: SysctlTree, unit: number, admin: AdminQueue, ports: Ports, firmware: Firmware) {
    this.tree = tree;
    this.prefix = `dev.ice.${unit}`;
    this.host = { name: `ice${unit}`, admin, ports, firmware, device: undefined as never };
    const early = (name: string): string | undefined =>
      tree.environment.get(name.startsWith(`${DRIVER}.`) ? name : `${this.prefix}.${name}`)?.value;
    this.all = KINDS.map((kind) => {
      const { driverTunables = {}, deviceTunables = {} } = kind;
      const tunables = { ...tree.load(DRIVER, driverTunables), ...tree.load(this.prefix, deviceTunables) };
      return { kind, feature: kind.create(this.host, tunables, early) };
    });
  }

  attach(device: FeatureDevice, safeMode: boolean): void {
    this.host.device = device;
    for (const { kind, feature } of this.all) {
      const absent = Object.entries(kind.sysctls ?? {}).map(([name, node]) => [name, { ...node, exists: () => false }]);
      const table = safeMode && !kind.basic ? Object.fromEntries(absent) : (kind.sysctls ?? {});
      this.tree.mount(this.prefix, table, feature, (work) => device.operate(work));
    }
    this.all = this.all.filter(({ kind }) => kind.basic || !safeMode);
  }

  /** Sets what `kenv` or a file has for this device. */
  applyEnvironment(): Promise<void> {
    return this.tree.applyEnvironment(this.prefix);
  }

  async each(call: (feature: Feature) => Promise<void> | void): Promise<void> {
    for (const { feature } of this.all) await call(feature);
  }

  /** Undefined for one that Safe Mode lacks. */
  find<Own extends Feature>(type: new (host: FeatureHost) => Own): Own | undefined {
    return this.all.map(({ feature }) => feature).find((feature) => feature instanceof type) as Own | undefined;
  }

  get holdLinkDown(): boolean {
    return this.all.some(({ feature }) => feature.holdsLinkDown);
  }

  removeSysctls(): void {
    this.tree.remove(this.prefix);
  }
}
