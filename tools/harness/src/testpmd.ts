import type { SpawnOptionsWithoutStdio } from "node:child_process";
import { fileURLToPath } from "node:url";
import { isInstalled, Program } from "./program.ts";

const PROMPT = "testpmd> ";
const EVENT = /\nPort \d+: [\w ]+ event\n/g;
/** DPDK writes its prompt a letter at a time, while another thread may be printing. */
const SPLIT_PROMPT = new RegExp([...PROMPT].join(`(?:${EVENT.source})*`), "g");
const TIDIED_LENGTH = 1000;

export const ROOT: string = fileURLToPath(new URL("../../../", import.meta.url));
export const TESTPMD: string = `${ROOT}apps/testpmd/bin/testpmd.js`;
/** Why DPDK cannot take part, if it cannot. */
export const NO_DPDK: string | false =
  (!isInstalled("dpdk-testpmd") && "dpdk-testpmd is not installed (Debian has it in dpdk-dev)") ||
  (process.getuid?.() !== 0 && "dpdk-testpmd needs root, to lock its memory");

export interface Launch extends SpawnOptionsWithoutStdio {
  readonly dpdk?: boolean;
  readonly vdevs?: readonly string[];
  /** A map for `--lcores`. The default is 0-1. */
  readonly lcores?: string;
  readonly eal?: readonly string[];
  readonly app?: readonly string[];
  /** Options for Node itself. */
  readonly node?: readonly string[];
  /** A command that runs the rest, such as `ip netns exec NAME`. */
  readonly wrapper?: readonly string[];
  /** Lets it look for cards, which is only safe in a guest. */
  readonly pci?: boolean;
  /** Seconds to wait for each prompt. */
  readonly patience?: number;
}

export function commandLine({
  dpdk,
  vdevs = [],
  lcores = "0-1",
  eal = [],
  app = [],
  node = [],
  wrapper = [],
  pci = false,
}: Launch): string[] {
  const program = dpdk
    ? ["stdbuf", "-o0", "dpdk-testpmd", "--no-huge", "--no-shconf"]
    : [process.execPath, ...node, TESTPMD];
  // Without huge pages DPDK puts each mbuf on a page of its own, and loses half its speed. These pack them again.
  const fullSpeed = dpdk ? ["--mp-alloc=anon", "--no-iova-contig"] : [];
  const devices = vdevs.map((device) => `--vdev=${device}`);
  return [
    ...wrapper,
    ...program,
    ...["-m", "512", ...(pci ? [] : ["--no-pci"])],
    `--lcores=${lcores}`,
    ...eal,
    ...devices,
    "--",
    "--total-num-mbufs=16384",
    ...fullSpeed,
    ...app,
  ];
}

/** An interactive testpmd on pipes. */
export class Testpmd extends Program {
  /** Seconds to wait for each answer. */
  patience: number | undefined;

  static async start(launch: Launch): Promise<Testpmd> {
    const testpmd = new Testpmd(commandLine({ ...launch, app: ["-i", ...(launch.app ?? [])] }), launch);
    testpmd.patience = launch.patience;
    await testpmd.prints(PROMPT, 0, launch.patience);
    return testpmd;
  }

  /**
   * Types each line, and returns what they printed, without prompts and echoes. Ports' events come when they like, even
   * between two lines of an answer, so they are only in `output`.
   */
  async run(...lines: string[]): Promise<string> {
    let answers = "";
    for (const line of lines) {
      const mark = this.output.length;
      this.child.stdin.write(`${line}\n`);
      await this.prints(PROMPT, mark, this.patience);
      answers += this.output.slice(mark).replace(EVENT, "").replace(`${line}\n`, "").replace(PROMPT, "");
    }
    return answers;
  }

  /** A counter of `show port stats`, such as "TX-packets", added up over the ports. */
  async count(counter: string, port: number | "all" = "all"): Promise<number> {
    const found = (await this.run(`show port stats ${port}`)).matchAll(new RegExp(`${counter}:\\s+(\\d+)`, "g"));
    return [...found].reduce((total, [, value]) => total + Number(value), 0);
  }

  protected override tidy(): void {
    const end = this.output.slice(-TIDIED_LENGTH);
    const mended = end.replace(SPLIT_PROMPT, (prompt) => (prompt.match(EVENT) ?? []).join("") + PROMPT);
    if (mended !== end) this.output = this.output.slice(0, -end.length) + mended;
  }

  quit(): Promise<number | string> {
    this.child.stdin.write("quit\n");
    return this.exited;
  }
}
