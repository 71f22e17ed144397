import { Field, Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { log } from "./log.ts";

const { PFINT_OICR_INTEVENT_M: EVENT, GLINT_DYN_CTL_INTENA_M: ARMED } = Field;
const VECTOR = Register.GLINT_DYN_CTL(0);

export const Cause = {
  /** The admin receive queue has an event. It has no bit of its own in PFINT_OICR. */
  FIRMWARE: EVENT,
  LINK: Field.PFINT_OICR_LINK_STAT_CHANGE_M,
  MALICIOUS: Field.PFINT_OICR_MAL_DETECT_M,
  RESET: Field.PFINT_OICR_GRST_M,
} as const;

/** What a transmit queue can do wrong. The numbers, which GL_MDET_TX_TCLAN shows, are the model's own. */
export const MddEvent = {
  OWN_ADDRESS: 1,
  TAIL_OUTSIDE_RING: 2,
  UNMAPPED_MEMORY: 3,
  DESCRIPTOR_TYPE: 4,
  EMPTY_BUFFER: 5,
  TOO_MANY_BUFFERS: 6,
  FRAME_LENGTH: 7,
  HEADER_LENGTHS: 8,
  TSO_PARAMETERS: 9,
} as const;

export const MDD_EVENT_NAMES = ["", ...Object.keys(MddEvent)];

const MDD_REGISTERS = {
  rx: { record: Register.GL_MDET_RX, pfFlag: Register.PF_MDET_RX, vfFlag: Register.VP_MDET_RX },
  tx: { record: Register.GL_MDET_TX_TCLAN, pfFlag: Register.PF_MDET_TX_TCLAN, vfFlag: Register.VP_MDET_TX_TCLAN },
};

/** The "other" interrupt and its causes, with the records of malicious driver detection (MDD). */
export class Interrupts {
  private readonly bar: Bar;
  private readonly signal: () => void;
  private readonly guest: { raise(cause: number): void } | undefined;
  /** Causes that came while others were showing, which the driver may have read before. */
  private late = 0;
  private showing = false;

  constructor(bar: Bar, signal: () => void, guest?: Interrupts["guest"]) {
    this.guest = guest;
    this.bar = bar;
    this.signal = signal;
  }

  /** Memory cannot see the read that clears PFINT_OICR, so arming the vector again stands for it. */
  poll(): void {
    const { bar } = this;
    this.clearIfWritten(Register.GL_MDET_TX_TCLAN, Register.PF_MDET_TX_TCLAN);
    this.clearIfWritten(Register.GL_MDET_RX, Register.PF_MDET_RX);
    if (!this.showing || ((bar.read(VECTOR) & ARMED) === 0 && bar.read(Register.PFINT_OICR) !== 0)) return;
    const { late } = this;
    this.forget();
    if (late !== 0) this.raise(late);
  }

  raise(cause: number): void {
    if (this.guest) this.guest.raise(cause);
    else this.show(cause);
  }

  private show(cause: number): void {
    const { bar } = this;
    this.poll();
    if (this.showing) this.late |= cause;
    this.showing = true;
    const armed = bar.read(VECTOR) & ARMED;
    bar.change(VECTOR, 0, ARMED);
    if (cause & Cause.FIRMWARE) bar.change(Register.PFINT_FW_CTL, Field.PFINT_FW_CTL_INTEVENT_M);
    bar.change(Register.PFINT_OICR, cause | EVENT);
    if (armed) this.signal();
  }

  forget(): void {
    this.bar.clear(Register.PFINT_OICR);
    this.bar.change(Register.PFINT_FW_CTL, 0, Field.PFINT_FW_CTL_INTEVENT_M);
    this.late = 0;
    this.showing = false;
  }

  /** Both records have the same layout, and keep the first event until the driver clears them. */
  report(direction: "rx" | "tx", queue: number, mddEvent: number, vf?: number): void {
    const { record, pfFlag, vfFlag } = MDD_REGISTERS[direction];
    const flag = vf === undefined ? pfFlag : vfFlag(vf);
    const source = ((vf ?? 0) << Field.GL_MDET_TX_TCLAN_VF_NUM_S) | queue;
    this.clearIfWritten(record, flag);
    const event = Field.GL_MDET_TX_TCLAN_VALID_M | (mddEvent << Field.GL_MDET_TX_TCLAN_MAL_TYPE_S) | source;
    if (this.bar.replace(record, 0, event)) log.debug(`queue ${queue} is refused: ${MDD_EVENT_NAMES[mddEvent]}`);
    this.bar.write(flag, Field.PF_MDET_TX_TCLAN_VALID_M);
    this.raise(Cause.MALICIOUS);
  }

  /** Writing ones clears these, and no event looks like all ones. */
  private clearIfWritten(record: number, flag: number): void {
    if (this.bar.read(record) === -1) this.bar.clear(record);
    if (this.bar.read(flag) & ~Field.PF_MDET_TX_TCLAN_VALID_M) this.bar.clear(flag);
  }
}
