import { BurstlineError, custom, defineOptions, flag, parseEalOptions, text, uint } from "@burstline/config";

/** RTE_MBUF_DEFAULT_BUF_SIZE. */
export const DEFAULT_SNAP_LENGTH = 2176;
const MAX_SNAP_LENGTH = 262144;
/** A file's options have a length of 16 bits. */
const MAX_TEXT_BYTES = 65000;
const KILOBYTE = 1024;

/** When a capture ends, or a file of a ring does. 0 is no limit. */
export interface Limits {
  /** In seconds. */
  readonly duration?: number;
  /** In bytes. */
  readonly filesize?: number;
  readonly packets?: number;
  readonly files?: number;
}

const limit = (short: string, help: string) =>
  custom<Limits>({
    expects: "one of duration:SECONDS, filesize:KB, packets:N and files:N",
    parse(given) {
      const [, name, number] = /^(duration|filesize|packets|files):(.*)$/.exec(given.trim().toLowerCase()) ?? [];
      if (name === undefined) return undefined;
      if (name !== "duration") return { [name]: uint().parse(number) * (name === "filesize" ? KILOBYTE : 1) };
      return Number(number) > 0 && Number.isFinite(Number(number)) ? { duration: Number(number) } : undefined;
    },
    repeat: true,
    short,
    placeholder: "KIND:NUM",
    help,
  });

const label = {
  expects: `text of ${MAX_TEXT_BYTES} bytes at most`,
  parse: (given: string) => (Buffer.byteLength(given) <= MAX_TEXT_BYTES ? given : undefined),
  repeat: true,
  placeholder: "TEXT",
} as const;

const table = {
  interface: text({
    short: "i",
    repeat: true,
    placeholder: "PORT",
    help: "A port's name or number, or * (default the first)",
  }),
  f: text({ repeat: true, placeholder: "FILTER", help: "One of tcpdump's expressions" }),
  "snapshot-length": uint({
    short: "s",
    repeat: true,
    placeholder: "BYTES",
    help: `How much of each frame to keep, or 0 for all (default ${DEFAULT_SNAP_LENGTH})`,
  }),
  "no-promiscuous-mode": flag({ short: "p", help: "Do not make the port promiscuous" }),
  ifname: custom({ ...label, help: "The port's name in the file" }),
  ifdescr: custom({ ...label, help: "Its description there" }),
  "list-interfaces": flag({ short: "D", help: "List the ports" }),
  "list-data-link-types": flag({ short: "L", help: "List the link types, of which there is one" }),
  d: flag({ help: "Print the filter's BPF code" }),
  S: flag({ help: "Print each port's counts once a second, and capture nothing" }),
  c: uint({ placeholder: "N", help: "Stop after N packets" }),
  autostop: limit("a", "Stop at duration:SECONDS, filesize:KB, packets:N or files:N"),
  "ring-buffer": limit("b", "Begin a new file at each duration:, filesize: or packets:, and keep the last files:N"),
  "output-file": text({
    short: "w",
    placeholder: "FILE",
    help: "The file, or - for standard output (default a new one)",
  }),
  "temp-dir": text({ placeholder: "FOLDER", help: "Where that new file goes (default /tmp)" }),
  g: flag({ help: "Let the file's group read it" }),
  n: flag({ help: "Write pcapng, as is the default" }),
  P: flag({ help: "Write pcap" }),
  "capture-comment": custom({ ...label, help: "A comment for the file" }),
  N: uint({ min: 1, placeholder: "PACKETS", help: "How many packets may wait to be written (default 16 MiB of them)" }),
  "file-prefix": text({ placeholder: "NAME", help: "The one that testpmd was given" }),
  q: flag({ help: "Do not show the count of packets as it grows" }),
  version: flag({ short: "v", help: "Show the version" }),
  help: flag({ short: "h", help: "Show this help" }),
  lcore: text({ placeholder: "CORE", help: "No effect: taskset can pin this program" }),
};

const ADVICE = "See testpmd ctl dumpcap --help";
const options = defineOptions(table, { advice: ADVICE });

export interface InterfaceOptions {
  /** As it was typed. Without one, the first port. */
  readonly port?: string;
  filter?: string;
  snapLength: number;
  promiscuous: boolean;
  name?: string;
  description?: string;
}

type Values = ReturnType<typeof options.parse>["values"];

export interface DumpcapOptions extends Values {
  readonly interfaces: readonly InterfaceOptions[];
  readonly format: "pcap" | "pcapng";
  readonly stop: Limits;
  readonly ring: Limits | undefined;
  readonly ignored: readonly string[];
}

export const help = (): string => `Usage: testpmd ctl dumpcap [options]

Captures what the ports of a running testpmd receive and send, as dpdk-dumpcap does, until Ctrl-C.
-f, -s and -p are for the port of the -i before them, or for all if there is none.

${options.help()}`;

function refuse(message: string): never {
  throw new BurstlineError("EINVAL", message);
}

/** `order` has each option's key, as they were given. */
function interfacesOf(values: Values, order: readonly string[]): InterfaceOptions[] {
  const left = structuredClone(values);
  const common: InterfaceOptions = { snapLength: DEFAULT_SNAP_LENGTH, promiscuous: true };
  const all: InterfaceOptions[] = [];
  for (const key of order) {
    const last = all.at(-1) ?? common;
    if (last === common && (key === "ifname" || key === "ifdescr"))
      refuse(`--${key} must be specified after a -i option`);
    if (key === "interface") all.push({ ...common, port: left.interface.shift() });
    if (key === "f") last.filter = left.f.shift();
    if (key === "snapshot-length") last.snapLength = Math.min(left[key].shift() || MAX_SNAP_LENGTH, MAX_SNAP_LENGTH);
    if (key === "no-promiscuous-mode") last.promiscuous = false;
    if (key === "ifname") last.name = left.ifname.shift();
    if (key === "ifdescr") last.description = left.ifdescr.shift();
  }
  return all.length > 0 ? all : [common];
}

function limitsOf(values: Values): Pick<DumpcapOptions, "stop" | "ring"> {
  const stop: Limits = Object.assign({ packets: values.c }, ...values.autostop);
  if (values["ring-buffer"].length === 0)
    return stop.files ? refuse("-a files: needs -b, which says when a new file begins") : { stop, ring: undefined };
  // As in Wireshark's dumpcap, the size that would end the only file ends each of several.
  const ring: Limits = Object.assign({ filesize: stop.filesize }, ...values["ring-buffer"]);
  if (!(ring.duration || ring.filesize || ring.packets))
    refuse("-b needs duration:, filesize: or packets:, to say when a new file begins");
  if ((values["output-file"] ?? "-") === "-") refuse("-b needs a file's name, after -w");
  return { stop: { ...stop, filesize: undefined }, ring };
}

export function parseDumpcapOptions(argv: readonly string[]): DumpcapOptions {
  const { values, rest } = options.parse(argv);
  if (rest.length > 0) refuse(`dumpcap has no EAL options, and so no "--". ${ADVICE}`);
  if (values["file-prefix"] !== undefined) parseEalOptions([`--file-prefix=${values["file-prefix"]}`]);
  const order = options.keysIn(argv);
  const format = order.lastIndexOf("P") > order.lastIndexOf("n") ? "pcap" : "pcapng";
  const idle = [
    "lcore",
    ...(format === "pcap" ? ["capture-comment", "ifname", "ifdescr"] : []),
    ...(values["output-file"] === undefined ? [] : ["temp-dir"]),
  ].flatMap((key) => (order.includes(key) ? `--${key}` : []));
  if (values.g && values["output-file"] === "-") idle.push("-g");
  return {
    ...values,
    ...limitsOf(values),
    interfaces: interfacesOf(values, order),
    format,
    ignored: idle,
  };
}
