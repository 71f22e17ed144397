// What a user's QEMU line must be for x-pci-proxy-dev to work, and what it lacks.
import { basename } from "node:path";
import { BurstlineError, quote } from "@burstline/config";

const DEFAULT_MEMORY = "128M";
const MEMORY_ID = "nicsim-memory";
const CPU_COUNTS = ["cpus", "maxcpus", "sockets", "dies", "clusters", "cores", "threads"];

type Properties = Readonly<Record<string, string | undefined>>;

export const isQemu = (program: string): boolean => /^(qemu-system-.+|qemu-kvm|kvm)$/.test(basename(program));

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", `QEMU's line: ${problem}`);
}

const isOn = (value: string | undefined): boolean => /^(on|yes|true|y)$/.test(value ?? "");

/** From `first,key=value,flag` or JSON. The first word may leave out its key, `implied`. */
function propertiesOf(text: string, implied: string): Properties {
  if (!text.startsWith("{")) {
    const pairs = text.split(",").map((pair, index) => {
      if (pair.includes("=")) return pair.split(/=(.*)/s, 2);
      return index === 0 ? [implied, pair] : [pair, "on"];
    });
    return Object.fromEntries(pairs);
  }
  try {
    return Object.fromEntries(Object.entries(JSON.parse(text)).map(([key, value]) => [key, String(value)]));
  } catch {
    // QEMU says what is wrong with it.
    return {};
  }
}

class QemuLine {
  private readonly words: readonly string[];

  constructor(words: readonly string[]) {
    this.words = words.map((word) => word.replace(/^--/, "-"));
  }

  has(option: string): boolean {
    return this.words.includes(option);
  }

  /** The value of each use of an option. */
  each(implied: string, ...options: string[]): Properties[] {
    const { words } = this;
    return words.filter((_, index) => options.includes(words[index - 1])).map((text) => propertiesOf(text, implied));
  }

  /** For an option whose uses add up. */
  merged(implied: string, ...options: string[]): Properties {
    return Object.assign({}, ...this.each(implied, ...options));
  }
}

/** The proxy lets go of QEMU's big lock while it waits for the card, and a second thread that comes then hangs QEMU. */
function acceleratorArguments(line: QemuLine, program: string): string[] {
  const counts = line.merged("cpus", "-smp");
  if (!CPU_COUNTS.some((key) => Number(counts[key]) > 1)) return [];
  const accelerators = line.each("accel", "-accel");
  const namedElsewhere = line.has("-enable-kvm") || line.merged("type", "-machine", "-M").accel || /kvm$/.test(program);
  if (!namedElsewhere && accelerators.every(({ accel, thread }) => accel === "tcg" && thread === "single"))
    return accelerators.length === 0 ? ["-accel", "tcg,thread=single"] : [];
  return refuse("only one thread may use the card. Give -smp 1, or -accel tcg,thread=single as the only accelerator");
}

/** The card reaches the guest's memory through its file. */
function memoryArguments(line: QemuLine): string[] {
  if (line.has("-mem-path")) refuse("the card cannot reach -mem-path. Leave it out, or give a shared memory backend");
  const backends = line.each("qom-type", "-object").filter((each) => each["qom-type"]?.startsWith("memory-backend-"));
  const nodes = line.each("type", "-numa").filter(({ type }) => type === "node");
  const named = line.merged("type", "-machine", "-M")["memory-backend"];
  const used = named === undefined ? nodes.map(({ memdev }) => memdev) : [named];
  for (const id of used) {
    if (id === undefined) refuse("give each -numa node a memdev, with share=on");
    const backend = backends.find((each) => each.id === id);
    if (!backend) continue;
    const isMemfd = backend["qom-type"] === "memory-backend-memfd";
    if (backend["qom-type"] === "memory-backend-ram" || !isOn(backend.share ?? String(isMemfd)))
      refuse(`the card cannot reach the memory ${quote(id)}. Make it a memory-backend-memfd or -file, with share=on`);
  }
  if (used.length > 0) return [];
  const size = (line.merged("size", "-m").size ?? DEFAULT_MEMORY).replace(/\d$/, "$&M");
  const backend = `memory-backend-memfd,id=${MEMORY_ID},size=${size},share=on`;
  return ["-object", backend, "-machine", `memory-backend=${MEMORY_ID}`];
}

/** Returns the arguments to add. It throws for a line that cannot work. */
export function completeQemuLine([program, ...words]: readonly string[]): string[] {
  const line = new QemuLine(words);
  const machine = line.merged("type", "-machine", "-M").type ?? "pc";
  const iommu = line.each("driver", "-device").find(({ driver }) => /^(intel|amd|virtio)-iommu/.test(driver ?? ""));
  if (!/(x86_64|i386|kvm)$/.test(program)) refuse(`the card needs an x86 guest, not ${basename(program)}`);
  if (!/^(pc|q35|ubuntu)\b/.test(machine)) refuse(`the card needs the machine pc or q35, not ${quote(machine)}`);
  if (iommu) refuse(`QEMU does not pass the card's DMA through an IOMMU. Leave out -device ${iommu.driver}`);
  if (line.has("-daemonize")) refuse("the card ends with the process that nicsim starts. Leave out -daemonize");
  if (line.has("-qtest")) refuse("the card's interrupts need qtest, and QEMU has only one. Leave out -qtest");
  for (const option of ["-incoming", "-loadvm"])
    if (line.has(option)) refuse(`the card's state cannot be saved or migrated. Leave out ${option}`);
  return [...acceleratorArguments(line, program), ...memoryArguments(line)];
}
