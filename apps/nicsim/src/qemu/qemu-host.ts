import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { BurstlineError } from "@burstline/config";
import { arena, type Recipe, recipesFor } from "@burstline/core";
import type { Dma, EmulatedCard, EmulatedFunction, Emulator, ForeignHost, Model } from "@burstline/emulator";
import { isLinux, type Range } from "@burstline/linux";
import { checkCall, Flag, memoryFile, sys } from "@burstline/linux/kit";
import type { Additions } from "../program.ts";
import type { FunctionPlan } from "./card-function.ts";
import type * as calls from "./card-thread.ts";
import { completeQemuLine } from "./command-line.ts";

const onCardThread = recipesFor<typeof calls>(new URL("./card-thread.js", import.meta.url));

const PROXY = "x-pci-proxy-dev";
const AF_UNIX = 1;
const SOCK_STREAM = 1;
const FIRST_PASSED_DESCRIPTOR = 3;

function demandProxy(qemu: string): void {
  const { stdout } = spawnSync(qemu, ["-device", "help"], { encoding: "utf8" });
  if (!stdout?.includes(PROXY))
    throw new BurstlineError("ENOTSUP", `${qemu} lacks the device ${PROXY}. Debian's qemu-system-x86 has it`);
}

/** Puts cards into a QEMU guest. Each is a device whose accesses QEMU sends to the card's thread through a socket. */
export class QemuHost implements ForeignHost {
  readonly traps = true;
  private readonly arguments: string[];
  private readonly descriptors: number[] = [];
  private readonly configs = new Map<string, number>();

  constructor(line: readonly string[]) {
    if (!isLinux) throw new BurstlineError("ENOTSUP", "a guest's card needs Linux");
    this.arguments = completeQemuLine(line);
    demandProxy(line[0]);
  }

  share(address: string, name: string, length: number): Range {
    const range = { address: arena.allocate(length, { align: 4096, purpose: `${name} of ${address}` }), length };
    if (name === "config") this.configs.set(address, range.address);
    return range;
  }

  dma(): Recipe<Dma> {
    return onCardThread("guestMemory");
  }

  interrupt(address: string): Recipe<(vector?: number) => void> {
    return onCardThread("interruptOf", address);
  }

  async present({ cards }: Emulator): Promise<Additions> {
    // The proxy's own interrupt is a pin that needs KVM. With qtest a card can write its MSI-X messages itself.
    const [qtest, qemusEnd] = this.connect();
    this.arguments.push("-chardev", `socket,id=qtest,fd=${qemusEnd}`);
    this.arguments.push("-qtest", "chardev:qtest", "-qtest-log", "none");
    // Its answers say nothing, but it stops when nobody reads them.
    new Socket({ fd: qtest, writable: false })
      .on("error", () => {})
      .resume()
      .unref();
    for (const card of cards) await this.plug(card, qtest);
    for (const model of new Set(cards.map((card) => card.model))) this.offerFirmware(model);
    return { arguments: this.arguments, descriptors: this.descriptors };
  }

  private async plug(card: EmulatedCard, qtest: number): Promise<void> {
    const { model, address } = card;
    if (!model.msix) throw new BurstlineError("ENOTSUP", `--emulate ${address}: ${model.name} cannot go into a guest`);
    const [link, qemusEnd] = this.connect();
    const planOf = ({ address, identity, barSizes }: EmulatedFunction, msix: Model["msix"]): FunctionPlan => ({
      ...{ address, identity, barSizes, msix },
      config: this.configs.get(address),
    });
    const vfs = card.sriov?.vfs.map((vf) => planOf(vf, model.sriov?.msix)) ?? [];
    const firstVf = model.sriov?.firstVfOffset(0) ?? 0;
    await card.runUnder(onCardThread("serveQemu", { link, qtest, pf: planOf(card, model.msix), vfs, firstVf }));
    this.arguments.push("-device", `${PROXY},id=nicsim-${address.replaceAll(":", "-")},fd=${qemusEnd}`);
  }

  /** A guest that lacks the vendor's files finds the model's own in QEMU's fw_cfg. */
  private offerFirmware({ firmware = {} }: Model): void {
    for (const [path, make] of Object.entries(firmware)) {
      const bytes = make();
      const file = memoryFile.create("firmware", bytes.length);
      writeFileSync(file, bytes);
      this.arguments.push("-fw_cfg", `name=opt/burstline/${path},file=/proc/self/fd/${this.pass(file)}`);
    }
  }

  /** Our end of a new socket, and the number that QEMU will know the other by. */
  private connect(): [number, number] {
    const ends = new Int32Array(2);
    checkCall(sys.socketpair(AF_UNIX, SOCK_STREAM | Flag.O_CLOEXEC, 0, ends), "make a socket for QEMU");
    return [ends[0], this.pass(ends[1])];
  }

  private pass(descriptor: number): number {
    return FIRST_PASSED_DESCRIPTOR + this.descriptors.push(descriptor) - 1;
  }
}
