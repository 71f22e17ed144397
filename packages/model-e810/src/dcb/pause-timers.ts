import { arena, type Mbuf } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import { type Bar, ControlAt, ControlOpcode, isControlFor, Pause, pauseMilliseconds } from "@burstline/model-kit";
import type { Port } from "../link/port.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import { type Dcb, PRIORITIES } from "./dcb.ts";
import { LINK, XOFF_RECEIVED, XON_RECEIVED } from "./pause-counters.ts";

const { u8, view } = arena;

const ALL_CLASSES = (1 << CLASSES) - 1;

interface TimersHost {
  readonly bar: Bar;
  readonly port: Port;
  readonly dcb: Dcb;
}

/** What the partner has paused, and until when. */
export class PauseTimers {
  private readonly device: TimersHost;
  private readonly ends = new Float64Array(LINK + 1);
  /** A bit for each timer. */
  private running = 0;

  constructor(device: TimersHost) {
    this.device = device;
  }

  /** Takes a MAC control frame, whose bytes are at `frame`. False if it is not a pause frame for this port. */
  take(frame: number, packet: Mbuf): boolean {
    if (!isControlFor(this.device.port.address, frame)) return false;
    const opcode = view.getUint16(frame + ControlAt.OPCODE);
    if (opcode === ControlOpcode.PAUSE) this.set(LINK, view.getUint16(frame + ControlAt.TIME), packet);
    if (opcode !== ControlOpcode.PRIORITY_PAUSE) return opcode === ControlOpcode.PAUSE;
    for (let priority = 0; priority < PRIORITIES; priority++) {
      if (u8[frame + ControlAt.PRIORITIES] & (1 << priority))
        this.set(priority, view.getUint16(frame + ControlAt.TIMES + 2 * priority), packet);
    }
    return true;
  }

  /** A bit for each traffic class that must not send now. */
  haltedClasses(): number {
    if (this.running === 0) return 0;
    const now = performance.now();
    let halted = 0;
    this.running &= this.obeyed();
    for (let timer = 0; timer <= LINK; timer++) {
      if (this.ends[timer] <= now) this.running &= ~(1 << timer);
      if (this.running & (1 << timer)) halted |= timer === LINK ? ALL_CLASSES : 1 << this.device.dcb.classOf[timer];
    }
    return halted;
  }

  private obeyed(): number {
    const { port, dcb } = this.device;
    if (!port.linkUp) return 0;
    return dcb.pfc || (port.pause & Pause.RX ? 1 << LINK : 0);
  }

  private set(timer: number, quanta: number, packet: Mbuf): void {
    const { bar, port } = this.device;
    const bit = 1 << timer;
    bar.count32(quanta === 0 ? XON_RECEIVED[timer] : XOFF_RECEIVED[timer], 1);
    if (quanta === 0 || (this.obeyed() & bit) === 0) {
      this.running &= ~bit;
      return;
    }
    if (timer !== LINK && (this.running & bit) === 0) bar.count32(Register.GLPRT_RXON2OFFCNT(0, timer), 1);
    this.ends[timer] = performance.now() + pauseMilliseconds(packet, quanta, port.speed);
    this.running |= bit;
  }
}
