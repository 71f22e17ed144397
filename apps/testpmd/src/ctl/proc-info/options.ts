import {
  BurstlineError,
  custom,
  defineOptions,
  flag,
  list,
  oneOf,
  type Parameter,
  text,
  uint,
} from "@burstline/config";
import { ealOptionTable, parseBothSides } from "@burstline/config/internal";

const SEPARATOR = /^(--|[\u2010-\u2015])$/;
const MAX_EAL_WORDS = 100;

/** How they are usually typed. */
const EAL_LETTERS: Record<string, string> = {
  coremask: "c",
  "memory-size": "m",
  allow: "a",
  block: "b",
  "driver-path": "d",
};

const stretch = (side: string) =>
  custom({
    expects: "QUEUE:OFFSET:COUNT, such as 0:0:4",
    parse(given) {
      const [, queue, offset, count] = /^(\d{1,5}):(\d{1,5}):(\d{1,5})$/.exec(given.trim()) ?? [];
      return count === undefined ? undefined : { queue: Number(queue), offset: Number(offset), count: Number(count) };
    },
    placeholder: "QUEUE:OFFSET:COUNT",
    help: `${side} descriptors, from OFFSET after the next one that the driver will use`,
  });

/** An option that may come without its value. */
const orBare = <T>(option: Parameter<T, T | undefined>, bare: T): Parameter<T, T | undefined> => ({
  ...option,
  takesValue: "optional",
  bare,
});

const eventDevice = text({ placeholder: "ID", help: "Refused: there are no event devices" });

const table = {
  p: custom({
    expects: "a hexadecimal mask",
    parse: (mask) => (/^(0x)?[\da-f]+$/i.test(mask.trim()) ? BigInt(mask.trim().replace(/^(0x)?/i, "0x")) : undefined),
    placeholder: "PORTMASK",
    help: "The ports, as a hexadecimal mask (default all)",
  }),
  m: flag({ help: "The memory's segments, zones and lists, and nothing else" }),
  stats: flag({ help: "The ports' statistics. This is the default" }),
  xstats: orBare(
    oneOf({ values: ["hide_zero", "all"], placeholder: "hide_zero", help: "Their extended statistics" }),
    "all",
  ),
  metrics: flag({ help: "Bit rates and latency, if testpmd has --bitrate-stats or --latencystats" }),
  "xstats-name": text({ placeholder: "NAME", help: "The id of an extended statistic" }),
  "xstats-ids": list({ of: uint({ max: 2 ** 32 - 1 }), placeholder: "IDLIST", help: "Extended statistics, by id" }),
  "stats-reset": flag({ help: "Reset the statistics, the extended ones too" }),
  "xstats-reset": flag({ help: "Reset the extended statistics, and the others too" }),
  "collectd-format": flag({ help: "Print the extended statistics for collectd's exec plugin" }),
  "host-id": text({ placeholder: "STRING", help: "The host's name in that format" }),
  "show-port": flag({ help: "The ports' settings and queues" }),
  "show-port-private": flag({ help: "Only its headings: no driver has such a dump" }),
  "show-tm": flag({ help: "The ports' traffic management" }),
  "show-crypto": flag({ help: "Only its heading: there are no crypto devices" }),
  "show-ring": orBare(text({ placeholder: "NAME", help: "One ring, or all" }), ""),
  "show-mempool": orBare(text({ placeholder: "NAME", help: "One mempool, or all" }), ""),
  "iter-mempool": text({ placeholder: "NAME", help: "The start of every mbuf of a mempool" }),
  "dump-regs": text({ placeholder: "PREFIX", help: "Fails for each port: no driver dumps its registers" }),
  version: flag({ help: "The version of the running process" }),
  "firmware-version": flag({ help: "The ports' firmware" }),
  "show-rss-reta": flag({ help: "Their redirection tables" }),
  "show-module-eeprom": flag({ help: "The EEPROMs of their modules" }),
  "show-rx-descriptor": stretch("Receive"),
  "show-tx-descriptor": stretch("Transmit"),
  "show-edev-queue-xstats": eventDevice,
  "show-edev-port-xstats": eventDevice,
  "show-edev-device-xstats": eventDevice,
  "edev-dump-xstats": eventDevice,
  "edev-reset-xstats": eventDevice,
  help: flag({ short: "h", help: "Show this help" }),
} as const;

const options = defineOptions(table, { advice: "See testpmd ctl proc-info --help" });

export type ProcInfoOptions = ReturnType<typeof options.parse>["values"];

export interface CommandLine {
  readonly values: ProcInfoOptions;
  readonly filePrefix: string | undefined;
  /** The EAL's -v. */
  readonly showsVersion: boolean;
  /** The EAL's other options, which are about a process of its own. */
  readonly ignored: readonly string[];
}

export const help = (): string => `Usage: testpmd ctl proc-info [EAL options] -- [options]

Shows a running testpmd as dpdk-proc-info shows a DPDK process. Of the EAL options, --file-prefix chooses the process.

${options.help()}`;

export const isGiven = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : value !== undefined && value !== false;
export const spell = (name: string): string => (name.length === 1 ? `-${name}` : `--${name}`);

function fits(parse: () => unknown): boolean {
  try {
    return Boolean(parse());
  } catch (error) {
    if (error instanceof BurstlineError) return false;
    throw error;
  }
}

/** Without "--" DPDK takes every word for the EAL's. Here one is put in, if its own options follow those. */
function separated(argv: readonly string[]): readonly string[] {
  if (argv.some((word) => SEPARATOR.test(word))) return argv;
  const isEal = (count: number): boolean => fits(() => ealOptionTable.parse(argv.slice(0, count)));
  const counts = Array.from({ length: Math.min(argv.length, MAX_EAL_WORDS) + 1 }, (_, count) => count).filter(isEal);
  const count = counts.find((each) => fits(() => options.parse(argv.slice(each)))) ?? Math.max(...counts);
  return [...argv.slice(0, count), "--", ...argv.slice(count)];
}

export function parseProcInfoOptions(argv: readonly string[]): CommandLine {
  const { eal, values, ignored } = parseBothSides(separated(argv), options);
  const { "file-prefix": filePrefix, version: showsVersion, help: ealHelp, ...others } = eal.values;
  for (const [name, option] of Object.entries(table))
    if (option === eventDevice && isGiven(values[name as keyof ProcInfoOptions]))
      throw new BurstlineError("ENODEV", `--${name}: Invalid eventdev id: there are no event devices`);
  const given = Object.entries(others).flatMap(([name, value]) =>
    isGiven(value) ? spell(EAL_LETTERS[name] ?? name) : [],
  );
  const wantsHelp = values.help || ealHelp || eal.rest.length === 0;
  return {
    values: { ...values, help: wantsHelp },
    filePrefix,
    showsVersion,
    ignored: [...given, ...eal.ignored, ...ignored],
  };
}
