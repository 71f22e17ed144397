import { isDeepStrictEqual } from "node:util";
import { macFromBytes } from "@burstline/config";
import { LogLevel, Opcode, Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { type EventChannel, postEvent } from "../admin-events.ts";
import type { FirmwareLog } from "../diagnostics/firmware-log.ts";
import type { Outbox } from "../link/outbox.ts";
import type { Port } from "../link/port.ts";
import type { Nvm } from "../nvm/nvm.ts";
import { writeCee } from "./cee.ts";
import { type DcbSettings, writeIeee } from "./dcbx.ts";
import { type Lldpdu, readLldpdu, writeLldpdu } from "./lldpdu.ts";
import { type Agreement, NO_AGREEMENT, negotiate } from "./negotiation.ts";

/** 802.1AB's defaults. The credit allows a few frames in a row, and then one a second. */
const INTERVAL_MS = 30_000;
const TIME_TO_LIVE = 120;
const MAX_CREDIT = 5;
const CREDIT_MS = 1000;

/** PRTDCB_GENS: Intel's `ICE_DCBX_STATUS_` names. */
const Status = { IN_PROGRESS: 1, DONE: 2, DIS: 7 } as const;
export const Mib = { LOCAL: 0, REMOTE: 1, BOTH: 2 } as const;
const DIALECT_BITS = { CEE: 1 << 6, IEEE: 2 << 6 } as const;

const speaksDcbx = (lldpdu: Lldpdu | undefined): boolean => Boolean(lldpdu?.ieee ?? lldpdu?.cee);

/** The parts of the card that the agent works with. */
interface AgentHost extends EventChannel {
  readonly bar: Bar;
  readonly port: Port;
  readonly outbox: Outbox;
  readonly nvm: Nvm;
  readonly firmwareLog: FirmwareLog;
  readonly dcb: { readonly settings: DcbSettings; configure(settings: DcbSettings): void };
  readonly function: { readonly mibEvents: boolean };
}

/** The firmware's LLDP agent and its DCBX agent, which is always willing. It knows one partner at a time. */
export class LldpAgent {
  running = false;
  dcbxRunning = false;
  partner: Lldpdu | undefined;
  agreement: Agreement = NO_AGREEMENT;
  private readonly device: AgentHost;
  private partnerEnds = 0;
  private nextSending = 0;
  /** When all of the credit will be back. */
  private creditFull = 0;
  /** CEE numbers the versions of what a station says. */
  private sequence = 1;
  private eventsDue: number[] = [];

  constructor(device: AgentHost) {
    this.device = device;
  }

  /** With the settings in force as IEEE's TLVs, whichever dialect is on the wire. */
  get localMib(): Buffer {
    const { port, dcb } = this.device;
    return writeLldpdu(port.permanentAddress, TIME_TO_LIVE, writeIeee(dcb.settings));
  }

  /** As the firmware starts. */
  boot(): void {
    this.stop(false);
    if (this.device.nvm.settings.lldpAgent) this.start();
    this.showStatus();
  }

  start(): void {
    this.running = true;
    this.device.firmwareLog.note("lldp", LogLevel.NORMAL, "the agent has started");
    this.setDcbx(true);
  }

  stop(sayFarewell: boolean): void {
    if (!this.running) return;
    const { outbox, port, firmwareLog } = this.device;
    if (sayFarewell) outbox.send(writeLldpdu(port.permanentAddress, 0));
    this.partner = undefined;
    this.setDcbx(false);
    this.running = false;
    this.eventsDue = [];
    firmwareLog.note("lldp", LogLevel.NORMAL, "the agent has stopped");
  }

  setDcbx(running: boolean): void {
    if (running === this.dcbxRunning) return;
    this.dcbxRunning = running;
    this.adopt(running ? negotiate(this.partner, this.device.port.permanentAddress) : NO_AGREEMENT);
  }

  /** For when a reset has cleared the card's settings. */
  restore(): void {
    if (this.dcbxRunning) this.device.dcb.configure(this.agreement.settings);
  }

  /** It keeps the frame. */
  receive(frame: Buffer): void {
    const { firmwareLog, port } = this.device;
    const lldpdu = readLldpdu(frame);
    if (typeof lldpdu === "string") {
      firmwareLog.note("lldp", LogLevel.WARNING, `discarded a frame: ${lldpdu}`);
      return;
    }
    if (lldpdu.source.equals(port.permanentAddress)) return;
    const sender = macFromBytes([...lldpdu.source]);
    firmwareLog.note("lldp", LogLevel.VERBOSE, `heard ${sender}, with a time to live of ${lldpdu.timeToLive} s`);
    const known = lldpdu.station === this.partner?.station;
    if (lldpdu.timeToLive === 0) {
      if (known) this.forgetPartner("it has shut down");
      return;
    }
    // Another station on the link, such as a telephone, must not undo what the switch has asked for.
    if (!known && speaksDcbx(this.partner) && !speaksDcbx(lldpdu)) return;
    this.partnerEnds = performance.now() + 1000 * lldpdu.timeToLive;
    if (this.partner?.frame.equals(frame)) return;
    if (!known) firmwareLog.note("lldp", LogLevel.NORMAL, `the partner is ${sender}`);
    if (!known || lldpdu.cee?.sequence !== this.partner?.cee?.sequence) this.nextSending = 0;
    this.setPartner(lldpdu);
  }

  /** Only while it is running. */
  poll(): void {
    const now = performance.now();
    if (!this.device.port.linkUp) {
      this.forgetPartner("the link is down");
      this.nextSending = 0;
    } else if (now >= this.partnerEnds) {
      this.forgetPartner("its time to live has ended");
    }
    if (this.device.port.linkUp && now >= this.nextSending && now >= this.creditFull - (MAX_CREDIT - 1) * CREDIT_MS)
      this.advertise(now);
    if (this.eventsDue.length > 0) this.tellDriver();
  }

  private forgetPartner(reason: string): void {
    if (!this.partner) return;
    this.device.firmwareLog.note("lldp", LogLevel.NORMAL, `the partner is forgotten: ${reason}`);
    this.setPartner(undefined);
  }

  private setPartner(partner: Lldpdu | undefined): void {
    this.partner = partner;
    this.changed(Mib.REMOTE);
    if (!this.dcbxRunning) return;
    const agreement = negotiate(partner, this.device.port.permanentAddress);
    if (!isDeepStrictEqual(agreement, this.agreement)) this.adopt(agreement);
  }

  private adopt(agreement: Agreement): void {
    const { dcb, firmwareLog } = this.device;
    const { dialect, settings, problem } = agreement;
    this.agreement = agreement;
    dcb.configure(settings);
    this.sequence++;
    this.nextSending = 0;
    this.showStatus();
    this.changed(Mib.LOCAL);
    const values = `classes ${settings.classOf}, shares ${settings.shares}, PFC 0x${settings.pfc.toString(16)}`;
    if (problem) firmwareLog.note("dcbx", LogLevel.ERROR, `the partner's ETS tables are refused: ${problem}`);
    firmwareLog.note("dcbx", LogLevel.NORMAL, `${dialect ? `agreed by ${dialect}` : "the defaults apply"}: ${values}`);
  }

  private showStatus(): void {
    const running = this.agreement.dialect ? Status.DONE : Status.IN_PROGRESS;
    this.device.bar.write(Register.PRTDCB_GENS, this.dcbxRunning ? running : Status.DIS);
  }

  private advertise(now: number): void {
    const { outbox, port, firmwareLog } = this.device;
    const { dialect, settings } = this.agreement;
    const cee = dialect === "CEE" ? this.partner?.cee : undefined;
    const tlvs = cee ? writeCee(settings, this.sequence, cee.sequence) : writeIeee(settings);
    outbox.send(writeLldpdu(port.permanentAddress, TIME_TO_LIVE, this.dcbxRunning ? tlvs : undefined));
    this.nextSending = now + INTERVAL_MS;
    this.creditFull = Math.max(now, this.creditFull) + CREDIT_MS;
    firmwareLog.note("lldp", LogLevel.VERBOSE, "sent an LLDPDU");
  }

  private changed(mib: number): void {
    if (this.device.function.mibEvents && !this.eventsDue.includes(mib)) this.eventsDue.push(mib);
  }

  /** Changes merge while the driver is behind, so a flood from the wire neither fills its ring nor hides the last. */
  private tellDriver(): void {
    const { device, agreement } = this;
    if (!device.function.mibEvents) this.eventsDue = [];
    while (this.eventsDue.length > 0 && device.adminQueue.hasSpareRoom) {
      const mib = this.eventsDue.shift() as number;
      const data = mib === Mib.LOCAL ? this.localMib : (this.partner?.frame ?? Buffer.of());
      const dialect = agreement.dialect ? DIALECT_BITS[agreement.dialect] : 0;
      postEvent(device, Opcode.LLDP_SET_MIB_CHANGE, data, Uint8Array.of(mib | dialect));
    }
  }
}
