// Linux under QEMU, for what this machine's kernel may lack: VFIO, an IOMMU, and cards that we did not write.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NO_NETWORK, sh } from "../network.ts";
import { isInstalled, Program, waitFor } from "../program.ts";
import { scratchFolder } from "../scratch.ts";
import { type Launch, ROOT, Testpmd } from "../testpmd.ts";
import { Card, type CardOptions, makeTap } from "./card.ts";
import { BUSYBOX, HAS_KERNEL, initramfs, KERNEL, MODULES } from "./kernel.ts";
import { Monitor } from "./monitor.ts";

const QEMU = "qemu-system-x86_64";
/** Commands reach the guest through a card of their own, at this place on the first bus. */
const CONTROL_SLOT = "1c";
const CONTROL_PORT = 2000;
/** The CPUs are emulated, and everything takes ten times as long or more. */
const PATIENCE_SECONDS = 180;
const LINUX_DRIVERS = { "virtio-net-pci": "virtio_net", e1000: "e1000", e1000e: "e1000e", vmxnet3: "vmxnet3" };

/** Why no guest can run here, if none can. */
export const NO_GUEST: string | false =
  NO_NETWORK ||
  (process.arch !== "x64" && "the guest runs this machine's programs, so it needs x86-64") ||
  (!isInstalled(QEMU) && "QEMU is not installed (Debian has it in qemu-system-x86)") ||
  (!existsSync(BUSYBOX) && "busybox-static is not installed") ||
  (!HAS_KERNEL && "the guest has no kernel: run tools/harness/guest/fetch-kernel");

export interface GuestOptions {
  /** Up to eight. */
  readonly cards?: readonly CardOptions[];
  /** Without it, a card that is not left to the kernel has no driver. */
  readonly iommu?: boolean;
  readonly megabytes?: number;
  /** More of QEMU's command line. */
  readonly qemu?: readonly string[];
  /** QEMU gets them as 3, 4 and so on. */
  readonly descriptors?: readonly number[];
  /** A command that runs QEMU, and lasts as long as it does. */
  readonly launcher?: readonly string[];
}

let guests = 0;

/**
 * It sees this machine's files as they were when it first read them, and what it writes is lost. Only `folder` is shared
 * both ways. It ends with `killAll`, unless it is shared. Call `enterPrivateNetwork` first.
 */
export class Guest {
  readonly cards: readonly Card[];
  /** Where its commands start. */
  readonly folder: string = scratchFolder();
  /** Runs a command there. Ending the wrapper ends the command's input, and sends it no signal. */
  readonly wrapper: readonly string[];
  /** Its output is the guest's console. */
  readonly qemu: Program;
  monitor!: Monitor;
  private readonly iommu: boolean;

  private constructor(options: GuestOptions) {
    const { cards = [], iommu = true, megabytes = 2048, qemu = [], launcher = [], descriptors = [] } = options;
    const number = ++guests;
    const [control, address] = [`guest${number}`, `198.19.${128 + number}.2`];
    this.iommu = iommu;
    this.cards = cards.map((card, index) => new Card(card, index + 1, number, iommu));
    writeFileSync(join(this.folder, ".initramfs"), initramfs());
    const kernelLine = [
      "console=ttyS0 quiet panic=-1 intel_iommu=on mitigations=off no_timer_check cryptomgr.notests",
      `FOLDER=${this.folder} MODULES=${MODULES} CONTROL=0000:00:${CONTROL_SLOT}.0 ADDRESS=${address} PORT=${CONTROL_PORT}`,
      `VFIO=${this.cards.flatMap((card) => (card.options.kernel ? [] : [card.address]))}`,
    ];
    const files = "security_model=none,multidevs=remap";
    const line = [
      // A test runner's process may be ended without an exit event.
      ...["setpriv", "--pdeathsig=KILL", ...launcher],
      ...`${QEMU} -nodefaults -display none -no-reboot -serial stdio -cpu Nehalem -smp 2`.split(" "),
      // With a thread for each CPU, QEMU 7.2 can go on running code that the other has changed. Linux patches itself as
      // devices come and go, and then locks up for good.
      ...["-accel", "tcg,thread=single"],
      ...["-machine", "q35,memory-backend=memory", "-m", `${megabytes}`],
      ...["-object", `memory-backend-memfd,id=memory,size=${megabytes}M,share=on`],
      ...(iommu
        ? ["-device", JSON.stringify({ driver: "intel-iommu", intremap: "on", "device-iotlb": true, "aw-bits": 48 })]
        : []),
      ...this.cards.flatMap((card) => card.prepare()),
      ...["-netdev", makeTap(control, "id=control")],
      ...["-device", `virtio-net-pci,netdev=control,addr=${CONTROL_SLOT},romfile=`],
      ...["-fsdev", `local,id=host,path=/,readonly=on,${files}`],
      ...["-device", "virtio-9p-pci,fsdev=host,mount_tag=host,addr=1d"],
      ...["-fsdev", `local,id=folder,path=${this.folder},${files}`],
      ...["-device", "virtio-9p-pci,fsdev=folder,mount_tag=folder,addr=1e"],
      ...["-kernel", KERNEL, "-initrd", join(this.folder, ".initramfs"), "-append", kernelLine.join(" ")],
      ...["-qmp", `unix:${join(this.folder, ".monitor")},server=on,wait=off`, ...qemu],
    ];
    this.qemu = new Program(line, { stdio: ["pipe", "pipe", "pipe", ...descriptors] as "pipe"[] });
    const relay = [`${ROOT}tools/harness/guest/relay.js`, `${this.qemu.child.pid}`, address, `${CONTROL_PORT}`];
    this.wrapper = [process.execPath, ...relay, this.folder];
    sh(`ip address add 198.19.${128 + number}.1/30 dev ${control}`);
  }

  static async boot(options: GuestOptions = {}): Promise<Guest> {
    const guest = new Guest(options);
    await guest.qemu.prints("The guest is ready", 0, PATIENCE_SECONDS);
    guest.monitor = await Monitor.at(join(guest.folder, ".monitor"));
    await waitFor("the guest's shell", async () => (await guest.start("true").exited) === 0, PATIENCE_SECONDS);
    for (const card of guest.cards) if (card.options.kernel) await guest.giveToLinux(card);
    return guest;
  }

  /** Lets it outlive a test, so that the next ones can use it too. */
  share(): this {
    this.qemu.share();
    return this;
  }

  /** A line of shell, as root. Where this machine lacks a program, such as modprobe, the guest has busybox's. */
  start(command: string): Program {
    return new Program([...this.wrapper, "sh", "-c", command]);
  }

  /** Returns the output, and throws it if the command fails. */
  async run(command: string): Promise<string> {
    const program = this.start(command);
    const status = await program.exited;
    if (status !== 0) throw new Error(`"${command}" gave ${status} in the guest:\n${program.output}`);
    return program.output;
  }

  /** An interactive testpmd that probes PCI. DPDK's own needs `eal: ["--iova-mode=va"]`, since it has no huge pages. */
  testpmd(launch: Launch): Promise<Testpmd> {
    const wrapper = [...this.wrapper, ...(launch.wrapper ?? [])];
    return Testpmd.start({ patience: PATIENCE_SECONDS, pci: true, ...launch, wrapper });
  }

  async setLink(card: Card, up: boolean): Promise<void> {
    await this.monitor.ask("set_link", { name: card.name, up });
  }

  /** Asks for the card as a slot's button does, and waits until Linux has let it go. */
  async unplug(card: Card): Promise<void> {
    const { events } = this.monitor;
    const seen = events.length;
    await this.monitor.ask("device_del", { id: card.name });
    const gone = (): boolean =>
      events.slice(seen).some(({ event, data }) => event === "DEVICE_DELETED" && data?.device === card.name);
    await waitFor(`${card.name} to be let go`, gone, PATIENCE_SECONDS);
  }

  /** Puts a card back, and binds it as it was bound at first. */
  async plug(card: Card): Promise<void> {
    const device = `/sys/bus/pci/devices/${card.address}`;
    await this.monitor.ask("device_add", { ...card.device });
    await this.run(`until [ -e ${device} ]; do sleep 0.1; done`);
    if (card.options.kernel) return this.giveToLinux(card);
    if (!this.iommu) return;
    await this.run(`echo vfio-pci >${device}/driver_override
      until readlink ${device}/driver | grep -q vfio-pci; do
        [ -e ${device}/driver ] && echo ${card.address} >${device}/driver/unbind
        echo ${card.address} >/sys/bus/pci/drivers_probe
        sleep 0.1
      done`);
  }

  private async giveToLinux({ options, address, name }: Card): Promise<void> {
    await this.run(`modprobe ${LINUX_DRIVERS[options.model]}
      until found=$(find /sys/bus/pci/devices/${address}/ -path '*/net/*' -prune | grep .); do sleep 0.1; done
      ip link set dev "$(basename "$found")" name ${name}`);
  }
}
