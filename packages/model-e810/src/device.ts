import { macBytes } from "@burstline/config";
import type { CardHost, CardSetup, Dma, Wire } from "@burstline/emulator";
import { Field, LogLevel, Register } from "@burstline/ice-registers";
import { Bar } from "@burstline/model-kit";
import { Clock } from "./clock.ts";
import { ControlRings } from "./control-rings.ts";
import { Dcb } from "./dcb/dcb.ts";
import { PauseTimers } from "./dcb/pause-timers.ts";
import { FirmwareLog } from "./diagnostics/firmware-log.ts";
import { Trace } from "./diagnostics/trace.ts";
import { FunctionState } from "./function-state.ts";
import { Guest } from "./guest/guest.ts";
import { Interrupts } from "./interrupts.ts";
import { QUEUES, VSIS } from "./limits.ts";
import { Faults } from "./link/faults.ts";
import { Outbox } from "./link/outbox.ts";
import { Port } from "./link/port.ts";
import { LldpAgent } from "./lldp/agent.ts";
import { type NvmChip, newChip } from "./nvm/chip.ts";
import { Nvm } from "./nvm/nvm.ts";
import { Pipeline } from "./package/pipeline.ts";
import type { QueueOwner } from "./ring.ts";
import { CLOCK } from "./scheduler/rate-profiles.ts";
import { Topology } from "./scheduler/topology.ts";

const SHADOW_RAM_POWER = 5;
const QUEUE_RANGE = Field.PFLAN_RX_QALLOC_VALID_M | ((QUEUES - 1) << Field.PFLAN_RX_QALLOC_LASTQ_S);

const FIXED_REGISTERS = [
  [Register.GLNVM_GENS, SHADOW_RAM_POWER << Field.GLNVM_GENS_SR_SIZE_S],
  [Register.GLNVM_FLA, Field.GLNVM_FLA_LOCKED_M],
  [Register.PFLAN_RX_QALLOC, QUEUE_RANGE],
  [Register.PFLAN_TX_QALLOC, QUEUE_RANGE],
  [Register.GLGEN_CLKSTAT_SRC, CLOCK.SOURCE << Field.GLGEN_CLKSTAT_SRC_PSM_CLK_SRC_S],
  // Intel's driver does not attach to a card whose flow director has no room: 2,048 filters, and 14,336 shared ones.
  [Register.GLQF_FD_SIZE, (14_336 << 16) | 2048],
] as const;

const MAILBOX_REGISTERS = Object.entries(Register).flatMap(([name, offset]) =>
  /^PF_MBX_A/.test(name) ? [offset as number] : [],
);
const INTERRUPT_REGISTERS = [
  Register.PFINT_OICR_ENA,
  Register.PFINT_OICR_CTL,
  Register.PFINT_FW_CTL,
  Register.PFINT_MBX_CTL,
];
const QUEUE_REGISTERS = [
  Register.QINT_RQCTL,
  Register.QINT_TQCTL,
  Register.QRX_CTRL,
  Register.QRX_TAIL,
  Register.QRXFLXP_CNTXT,
  Register.QTX_COMM_DBELL,
  Register.QTX_COMM_HEAD,
];

/** The state of the card and its PF, in three parts by the reset that clears each. */
export class Device {
  readonly bar: Bar;
  readonly clock: Clock;
  readonly dma: Dma;
  readonly wire: Wire;
  readonly interrupts: Interrupts;
  readonly adminQueue: ControlRings;
  readonly firmwareLog = new FirmwareLog();
  readonly nvm: Nvm;
  readonly faults = new Faults();
  readonly topology = new Topology();
  readonly dcb = new Dcb();
  readonly pauses: PauseTimers = new PauseTimers(this);
  readonly outbox: Outbox = new Outbox(this);
  readonly lldp: LldpAgent = new LldpAgent(this);
  readonly traceFile: string | undefined;
  readonly trace: Trace | undefined;
  readonly guest: Guest | undefined;
  port: Port;
  pipeline: Pipeline;
  function: FunctionState;

  constructor(setup: CardSetup, host: CardHost) {
    this.bar = new Bar(setup.bars[0]);
    this.clock = new Clock(this.bar);
    this.nvm = new Nvm((setup.kept as NvmChip | undefined) ?? newChip(), this.firmwareLog);
    this.traceFile = (setup.args as { trace?: string } | undefined)?.trace;
    this.trace = Trace.to(this.traceFile, setup.bars[0]);
    this.dma = host.dma;
    this.wire = host.wire;
    this.guest = setup.trapped ? new Guest(this, host) : undefined;
    this.interrupts = new Interrupts(this.bar, () => host.interrupt(), this.guest);
    this.adminQueue = new ControlRings(this.bar, this.dma, (name) => Register[`PF_FW_${name}`]);
    this.port = new Port(host.wire, macBytes(setup.mac), this.faults);
    this.pipeline = new Pipeline(this.bar);
    this.function = new FunctionState(this.topology.fanOuts);
    for (const [register, value] of FIXED_REGISTERS) this.bar.write(register, value);
    this.lldp.boot();
  }

  /** For a queue that the PF's driver starts. */
  ownerOf(direction: "rx" | "tx", queue: number): QueueOwner {
    const { bar, dma, interrupts, guest } = this;
    const tail = direction === "rx" ? Register.QRX_TAIL(queue) : Register.QTX_COMM_DBELL(queue);
    const owner = { dma, bar, tail, report: (mddEvent: number) => interrupts.report(direction, queue, mddEvent) };
    return guest?.adopt(direction, queue, owner) ?? owner;
  }

  /** A queue's QINT_RQCTL or QINT_TQCTL, with its vector numbered among all of the card's. */
  causeOf(direction: "rx" | "tx", queue: number): number {
    const control = this.bar.read(direction === "rx" ? Register.QINT_RQCTL(queue) : Register.QINT_TQCTL(queue));
    return control + (this.guest?.firstVectorOf(direction, queue) ?? 0);
  }

  resetFunction(): void {
    const { bar } = this;
    this.guest?.resetFunction();
    this.firmwareLog.note("xlr", LogLevel.NORMAL, "the function is reset");
    const resources = this.function.resources.afterFunctionReset(this.pipeline.tables);
    this.function = new FunctionState(this.topology.fanOuts, resources);
    this.pipeline.forgetFunction();
    this.port.permanentAddress.copy(this.port.address);
    this.port.setLoopback(false);
    this.interrupts.forget();
    this.adminQueue.disable();
    for (const register of [...MAILBOX_REGISTERS, ...INTERRUPT_REGISTERS]) bar.clear(register);
    for (const array of QUEUE_REGISTERS) bar.clear(array(0), QUEUES);
    bar.clear(Register.VSIQF_HASH_CTL(0), VSIS);
  }

  /** The package is lost too. */
  resetCore(): void {
    this.firmwareLog.note("xlr", LogLevel.WARNING, "the core is reset");
    this.topology.reset();
    this.resetFunction();
    this.function.resources.afterCoreReset();
    this.clock.reset();
    this.dcb.reset();
    this.lldp.restore();
    this.pipeline = new Pipeline(this.bar);
  }

  resetPort(): void {
    this.firmwareLog.note("xlr", LogLevel.WARNING, "the MAC and the PHY are reset");
    this.port = new Port(this.wire, this.port.permanentAddress, this.faults);
  }
}
