import { BurstlineError, defineOptions, flag, oneOf, quote, text } from "@burstline/config";
import type { DeviceKind } from "@burstline/pci";
import { TITLES } from "./status.ts";

const ADVICE = "See testpmd devbind --help";
const KINDS = Object.keys(TITLES) as DeviceKind[];

const options = defineOptions(
  {
    status: flag({ short: "s", help: "List the devices of every kind, after any change" }),
    "status-dev": oneOf({ values: KINDS, placeholder: "KIND", help: "List those of one kind" }),
    bind: text({ short: "b", placeholder: "DRIVER", help: "Give the devices to this driver, or to none" }),
    unbind: flag({
      short: "u",
      help: "Leave the devices with no driver. The name dpdk stands for all that vfio-pci or UIO has",
    }),
    force: flag({ help: "Take even a device that the host uses. That may cut off your own login" }),
    "noiommu-mode": flag({ help: "With no IOMMU, turn on VFIO's unsafe mode, in which a card can reach all memory" }),
    help: flag({ short: "h", help: "Show this help" }),
  },
  { advice: ADVICE },
);

export const help = (): string => `Usage: testpmd devbind [options] [DEVICE...]

Lists PCI devices, and moves them between Linux's drivers and vfio-pci. A device is named by its address (0000:18:00.0
or 18:00.0), a pattern (18:00.*) or its interface (eth1). For example: testpmd devbind --bind=vfio-pci eth1

${options.help()}

Exit status: 0 success, 1 a device was refused or failed, 2 wrong options`;

export interface Request {
  readonly help: boolean;
  /** The kinds to list. */
  readonly kinds: readonly DeviceKind[];
  /** "none" unbinds. */
  readonly driver: string | undefined;
  readonly devices: readonly string[];
  readonly force: boolean;
  readonly noIommu: boolean;
}

/** Of -b, also at the end of a cluster, and of --bind and --status-dev under any abbreviation. */
const takesNextWord = (word: string): boolean => /^\p{Pd}+([su]*b|bi|bind?|status-(d|dev?)?)$/u.test(word);

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", `${problem}. ${ADVICE}`);
}

/** Devices may stand anywhere among the options. */
export function parseRequest(argv: readonly string[]): Request {
  const isOption = (word: string, at: number): boolean => /^\p{Pd}/u.test(word) || takesNextWord(argv[at - 1] ?? "");
  const { values, rest } = options.parse(argv.filter(isOption));
  const devices = [...argv.filter((word, at) => !isOption(word, at)), ...rest];
  const kinds = values.status ? KINDS : values["status-dev"] ? [values["status-dev"]] : [];
  const driver = values.unbind || values.bind?.toLowerCase() === "none" ? "none" : values.bind;
  const request = { help: values.help, kinds, driver, devices, force: values.force, noIommu: values["noiommu-mode"] };
  if (values.help) return request;
  if (values.unbind && values.bind !== undefined) refuse("give --bind or --unbind, not both");
  if (driver === undefined && kinds.length === 0) refuse("No action specified: give --bind, --unbind or --status");
  if (driver === undefined && devices.length > 0) refuse(`${quote(devices[0])} needs --bind or --unbind`);
  if (driver !== undefined && devices.length === 0) refuse("No devices specified");
  return request;
}
