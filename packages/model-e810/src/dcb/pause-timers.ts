import { arena, type Mbuf, mbuf, RxFlag } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import type { Device } from "../device.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import { Pause } from "../port.ts";
import { PRIORITIES } from "./dcb.ts";
import {
  At,
  ControlOpcode,
  LINK,
  PAUSE_ADDRESS,
  QUANTUM_BITS,
  REPEATED_UNTIL_XON,
  XOFF_RECEIVED,
  XON_RECEIVED,
} from "./pause-frame.ts";

const { u8, view } = arena;

const ALL_CLASSES = (1 << CLASSES) - 1;
/** How long a modelled partner's XOFF holds, if neither an XON nor a repeat comes. */
const PATIENCE_MILLISECONDS = 2000;

function isFor(address: Uint8Array, frame: number): boolean {
  for (let at = 0; at < address.length; at++) if (u8[frame + at] !== address[at]) return false;
  return true;
}

/** What the partner has paused, and until when. */
export class PauseTimers {
  private readonly device: Device;
  private readonly ends = new Float64Array(LINK + 1);
  /** A bit for each timer. */
  private running = 0;

  constructor(device: Device) {
    this.device = device;
  }

  /** Takes a MAC control frame, whose bytes are at `frame`. False if it is not a pause frame for this port. */
  take(frame: number, packet: Mbuf): boolean {
    if (!isFor(PAUSE_ADDRESS, frame) && !isFor(this.device.port.address, frame)) return false;
    const repeated = (mbuf.rxFlags(packet) & RxFlag.FDIR_ID) !== 0 && mbuf.mark(packet) === REPEATED_UNTIL_XON;
    const opcode = view.getUint16(frame + At.OPCODE);
    if (opcode === ControlOpcode.PAUSE) this.set(LINK, view.getUint16(frame + At.TIME), repeated);
    if (opcode !== ControlOpcode.PRIORITY_PAUSE) return opcode === ControlOpcode.PAUSE;
    for (let priority = 0; priority < PRIORITIES; priority++) {
      if (u8[frame + At.PRIORITIES] & (1 << priority))
        this.set(priority, view.getUint16(frame + At.TIMES + 2 * priority), repeated);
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

  private set(timer: number, quanta: number, repeated: boolean): void {
    const { bar, port } = this.device;
    const bit = 1 << timer;
    bar.count32(quanta === 0 ? XON_RECEIVED[timer] : XOFF_RECEIVED[timer], 1);
    if (quanta === 0 || (this.obeyed() & bit) === 0) {
      this.running &= ~bit;
      return;
    }
    if (timer !== LINK && (this.running & bit) === 0) bar.count32(Register.GLPRT_RXON2OFFCNT(0, timer), 1);
    const milliseconds = repeated ? PATIENCE_MILLISECONDS : (quanta * QUANTUM_BITS) / (1000 * port.speed);
    this.ends[timer] = performance.now() + milliseconds;
    this.running |= bit;
  }
}
