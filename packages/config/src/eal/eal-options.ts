import type { Options } from "../command-line/options.ts";
import { DevargsList } from "../devices/devargs-list.ts";
import { BurstlineError, invalid, quote, within } from "../errors.ts";
import { type LcoreMapping, MAX_CORES } from "./cores.ts";
import type { LogRule } from "./log-rule.ts";
import { ealOptionTable } from "./option-table.ts";

/** DPDK's EAL options, those before `--`, as `parseEalOptions` has read them. */
export interface EalOptions {
  /** In order of id. Undefined when the command line leaves the choice open. */
  readonly lcores: LcoreMapping[] | undefined;
  readonly mainLcore: number | undefined;
  readonly memoryMb: number | undefined;
  readonly devices: DevargsList;
  readonly noPci: boolean;
  /** `--vfio-intr`, `--vfio-vf-token` and `--vfio-noiommu`. */
  readonly vfio?: {
    readonly interrupts?: "intx" | "msi" | "msix";
    readonly vfToken?: string;
    readonly noIommu?: boolean;
  };
  /** Each `--emulate`, for @burstline/emulator to parse. */
  readonly emulate: string[];
  readonly firmwareDirectory: string | undefined;
  /** Each `--sysctl-file`. */
  readonly sysctlFiles?: string[];
  /** Packages or modules named by `-d`. */
  readonly drivers: string[];
  readonly logLevels: LogRule[];
  readonly maxSimdBitwidth: number | undefined;
  readonly poolOps: "ring_mp_mc" | "bucket" | undefined;
  readonly filePrefix: string | undefined;
  readonly telemetry: boolean;
  readonly control: boolean;
  readonly help: boolean;
  readonly version: boolean;
  /** The options given that have no effect here. */
  readonly ignored: string[];
  /** The application's options: the words after `--`. */
  readonly rest: string[];
}

type Parsed = ReturnType<typeof ealOptionTable.parse>;
type Values = Parsed["values"];

/** A shared object, or a folder in which an installation or a build of DPDK keeps them. */
const DPDK_DRIVER_PATHS = [
  /\.(so[.\d]*|dll)$/,
  /(^|\/)(pmds(-[\d.]+)?|dpdk-pmds|dpdk[\d.-]*-drivers)\/?$/,
  /(build|-linux(app)?-(gcc|clang|icc))\/(lib|drivers)\/?$/,
  /^\/usr(\/local)?\/lib(64)?(\/\w+-linux-gnu)?\/?$/,
];

function isDpdkDriver(path: string): boolean {
  return DPDK_DRIVER_PATHS.some((pattern) => pattern.test(path));
}

function chosenLcores({ coremask, l, lcores }: Values): LcoreMapping[] | undefined {
  const given = [coremask?.map((id) => ({ id, cpus: [id] })), l, lcores].filter((each) => each !== undefined);
  if (given.length > 1) throw invalid("-c, -l and --lcores each choose the cores; give only one of them");
  if (coremask?.length === 0) throw invalid("-c: the mask selects no core");
  return given[0];
}

function remapped(lcores: LcoreMapping[] | undefined, first: number): LcoreMapping[] | undefined {
  if (lcores?.some(({ id, cpus }) => cpus.length > 1 || cpus[0] !== id)) {
    throw invalid('--remap-lcore-ids needs a plain list of cores, without "@" or groups');
  }
  if (first + (lcores?.length ?? 0) > MAX_CORES) throw invalid(`--remap-lcore-ids goes past lcore ${MAX_CORES - 1}`);
  return lcores?.map(({ cpus }, index) => ({ id: first + index, cpus }));
}

function lcoresOf(values: Values): LcoreMapping[] | undefined {
  const { "remap-lcore-ids": firstId, "main-lcore": main } = values;
  const lcores = firstId === undefined ? chosenLcores(values) : remapped(chosenLcores(values), firstId);
  if (lcores && main !== undefined && !lcores.some(({ id }) => id === main)) {
    throw invalid(`--main-lcore: ${main} is not among the lcores (${lcores.map(({ id }) => id).join(",")})`);
  }
  return lcores;
}

function devicesOf({ allow, block, vdev }: Values): DevargsList {
  if (allow.length > 0 && block.length > 0) throw invalid("-a (allow) and -b (block) cannot be used together");
  const devices = new DevargsList();
  // DPDK creates a virtual device that is named by -a, and some guides rely on that.
  for (const devargs of allow) devices.insert(devargs.bus === "vdev" ? "virtual" : "allowed", devargs);
  for (const devargs of block) {
    if (devargs.bus !== "pci") throw invalid(`-b: ${quote(devargs.name)} is not a PCI address`);
    devices.insert("blocked", devargs);
  }
  for (const text of vdev) within("--vdev", () => devices.add("virtual", text));
  return devices;
}

function ealOptionsOf({ values, ignored, rest }: Parsed): EalOptions {
  if (values["proc-type"] === "secondary") {
    throw new BurstlineError(
      "ENOTSUP",
      "--proc-type=secondary is not supported: packet memory belongs to one process, and no other can attach to it",
    );
  }
  const lcores = lcoresOf(values);
  const paths = [...new Set(values["driver-path"])];
  if (values["remap-lcore-ids"] !== undefined && !lcores) ignored.push("--remap-lcore-ids");
  if (values["no-pci"])
    for (const name of ["vfio-intr", "vfio-vf-token", "vfio-noiommu"] as const)
      if (values[name]) ignored.push(`--${name}`);
  const poolOps = (["ring_mp_mc", "bucket"] as const).find((name) => name === values["mbuf-pool-ops-name"]);
  if (values["mbuf-pool-ops-name"] !== undefined && !poolOps) ignored.push("--mbuf-pool-ops-name");
  return {
    lcores,
    poolOps,
    mainLcore: values["main-lcore"],
    // To DPDK, 0 means "no limit" for both.
    memoryMb: values["memory-size"] || undefined,
    maxSimdBitwidth: values["force-max-simd-bitwidth"] || undefined,
    devices: devicesOf(values),
    noPci: values["no-pci"],
    vfio: {
      interrupts: values["vfio-intr"] === "legacy" ? "intx" : values["vfio-intr"],
      vfToken: values["vfio-vf-token"],
      noIommu: values["vfio-noiommu"],
    },
    emulate: values.emulate,
    firmwareDirectory: values["firmware-dir"],
    sysctlFiles: values["sysctl-file"],
    drivers: paths.filter((path) => !isDpdkDriver(path)),
    logLevels: values["log-level"].filter((rule) => rule !== "help"),
    filePrefix: values["file-prefix"],
    telemetry: !values["no-telemetry"],
    control: !values["no-control"],
    help: values.help || values["log-level"].includes("help"),
    version: values.version,
    ignored: [
      ...ignored,
      ...paths.filter(isDpdkDriver).map((path) => `-d ${/^[\w./-]+$/.test(path) ? path : quote(path)}`),
    ],
    rest,
  };
}

/** Reads DPDK's command line, without the program's name, as far as `--`. */
export function parseEalOptions(argv: readonly string[]): EalOptions {
  return ealOptionsOf(ealOptionTable.parse(argv));
}

/** Reads both sides of `--`, and so can say of an option that it is on the wrong one. The EAL's are as they were typed. */
export function parseBothSides<Own>(
  argv: readonly string[],
  application: Options<Own>,
): { eal: ReturnType<typeof ealOptionTable.parse>; values: Own; ignored: string[] } {
  const after = { names: application.names, kind: "an application option", place: 'after "--"' };
  const before = { names: ealOptionTable.names, kind: "an EAL option", place: 'before "--"' };
  const eal = ealOptionTable.parseBeside(after, argv);
  const { values, ignored, rest } = application.parseBeside(before, eal.rest);
  const unread = rest.length > 0 ? [`${quote(rest.join(" "))} (after a second "--")`] : [];
  return { eal, values, ignored: [...ignored, ...unread] };
}

/** The same, for a program that has an EAL of its own. */
export function parseCommandLine<Own>(
  argv: readonly string[],
  application: Options<Own>,
): { eal: EalOptions; values: Own; ignored: string[] } {
  const sides = parseBothSides(argv, application);
  const eal = ealOptionsOf(sides.eal);
  return { eal, values: sides.values, ignored: [...eal.ignored, ...sides.ignored] };
}

/** The EAL's part of `--help`, without a heading. */
export function ealHelp(): string {
  return ealOptionTable.help();
}
