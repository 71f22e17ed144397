import { macBytes } from "@burstline/config";
import { EvbPort, HW_REV_ID, McdiEventValue, Register } from "@burstline/ef10-registers";
import type { CardHost, CardSetup, Dma, Wire } from "@burstline/emulator";
import { Bar } from "@burstline/model-kit";
import type { Adapter } from "./adapter.ts";
import { BOARDS, type Board, type BoardName, type Version } from "./boards.ts";
import { Datapath } from "./datapath.ts";
import { EventQueues } from "./events/event-queues.ts";
import { Firmware, type Sfboot } from "./firmware.ts";
import { announceLink } from "./link/announcement.ts";
import { Port } from "./link/port.ts";
import type { Message } from "./mcdi/message.ts";
import { demand } from "./mcdi/refusal.ts";
import { Transport } from "./mcdi/transport.ts";
import { Statistics } from "./statistics.ts";
import { Vis } from "./vis.ts";

/** The model's own arguments of `--emulate`. */
export interface Settings {
  readonly sfboot: Sfboot;
  readonly firmware: Version;
  readonly privileged: boolean;
}

export interface Setup extends CardSetup<Settings> {
  readonly board: BoardName;
}

/** The high half of the register that counts boots. */
const BOOTED = 0xb007 << 16;

/** All of the card's state. */
export class Device implements Adapter {
  readonly board: Board;
  readonly bar: Bar;
  readonly dma: Dma;
  readonly wire: Wire;
  readonly firmware: Firmware;
  /** Whether the function has the privileges ADMIN and LINK. */
  readonly privileged: boolean;
  readonly mcdi: Transport;
  readonly vis: Vis;
  readonly events: EventQueues;
  readonly port: Port;
  readonly statistics: Statistics;
  readonly counters: Float64Array;
  readonly datapath: Datapath;
  /** What the driver last told DRV_ATTACH. */
  driverState = 0;
  /** Whether the function has its v-adaptor, to which all queues and filters belong. */
  hasVadaptor = false;
  readonly workarounds = new Set<number>();
  private boots = 0;

  constructor(setup: Setup, host: CardHost, runCommand: (device: Device, code: number, request: Message) => Message) {
    this.board = BOARDS[setup.board];
    this.bar = new Bar(setup.bars[this.board.bar]);
    this.dma = host.dma;
    this.wire = host.wire;
    this.firmware = new Firmware(this.board, setup.args.sfboot, setup.args.firmware);
    this.privileged = setup.args.privileged;
    this.vis = new Vis(this.board, this.bar);
    this.events = new EventQueues(this.bar, () => host.interrupt());
    this.mcdi = new Transport(this, (code, request) => runCommand(this, code, request));
    this.port = new Port(this.board, host.wire, macBytes(setup.mac), () => announceLink(this.port, this.events));
    this.statistics = new Statistics(this);
    this.counters = this.statistics.counters;
    this.datapath = new Datapath(this);
    this.port.reset();
    this.bar.write(Register.BIU_HW_REV_ID, HW_REV_ID);
    this.countBoot();
  }

  demandVadaptor(portId: number): void {
    demand(portId === EvbPort.ASSIGNED, "NO_EVB_PORT", `the function has no port 0x${portId.toString(16)}`);
    demand(this.hasVadaptor, "NO_VADAPTOR", "VADAPTOR_ALLOC must come first");
  }

  /** With them go all queues, filters and RSS contexts. */
  freeVis(): void {
    this.datapath.reset();
    this.events.clear();
    this.vis.free();
  }

  /** What ENTITY_RESET does. */
  freeResources(): void {
    this.freeVis();
    this.statistics.stop();
    this.hasVadaptor = false;
  }

  /** A function-level reset. The port keeps its link. */
  resetFunction(): void {
    this.freeResources();
    this.events.listener = undefined;
    this.driverState = 0;
    this.mcdi.reset();
  }

  reboot(): void {
    this.resetAllFunctions();
    this.mcdi.demandNewEpoch();
  }

  /** Drivers see it as a reboot, but need not start a new epoch: Solarflare's does not when its port is stopped. */
  resetAllFunctions(): void {
    this.countBoot();
    this.events.find(this.events.listener ?? 0)?.postMcdi(McdiEventValue.CODE_MC_REBOOT, this.boots);
    this.freeResources();
    this.events.listener = undefined;
    this.driverState = 0;
    this.workarounds.clear();
    this.firmware.noTxChecksums = false;
    this.port.reset();
    this.counters.fill(0);
    this.mcdi.pauseForBoot();
  }

  private countBoot(): void {
    this.boots = (this.boots + 1) & 0xffff;
    this.bar.write(Register.BIU_MC_SFT_STATUS, BOOTED | this.boots);
  }
}
