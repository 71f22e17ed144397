import type { FunctionHost } from "@burstline/emulator";
import { AdminFlag, MailboxOpcode, Opcode, VfField, VfRegister, VirtchnlOp } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { ControlRings, Descriptor, type Executor } from "../control-rings.ts";
import { demand } from "../refusal.ts";

const EVENT_SIZE = 16;
const { VFINT_DYN_CTL01_INTENA_M: ARMED } = VfField;

export interface VirtchnlMessage {
  readonly operation: number;
  readonly data: Buffer;
}

/** A driver that shuts its mailbox down sends no message, but the PF's side has to hear of it. */
export const MAILBOX_SHUTDOWN: VirtchnlMessage = { operation: -1, data: Buffer.alloc(0) };

/** The firmware's side of a VF's mailbox. It carries virtchnl, and reads none of it. */
export class Mailbox {
  private readonly bar: Bar;
  private readonly host: FunctionHost;
  private readonly rings: ControlRings;
  private taken: VirtchnlMessage | undefined;
  private interruptPending = false;

  constructor(bar: Bar, host: FunctionHost) {
    this.bar = bar;
    this.host = host;
    this.rings = new ControlRings(bar, host.dma, (name) => VfRegister[`VF_${name}1`]);
  }

  receive(): VirtchnlMessage | undefined {
    this.taken = undefined;
    this.interruptIfArmed();
    this.rings.serve(this.take);
    return this.taken;
  }

  send(operation: number, status: number, data: Uint8Array): void {
    if (!this.rings.post(MailboxOpcode.SEND_MSG_TO_VF, data, [operation, status])) return;
    this.bar.change(VfRegister.VFINT_ICR01, VfField.VFINT_ICR01_ADMINQ_M);
    this.interruptPending = true;
    this.interruptIfArmed();
  }

  /** A virtchnl_pf_event, with up to two words of its own. */
  sendEvent(kind: number, ...words: number[]): void {
    const event = new Int32Array(EVENT_SIZE / 4);
    event.set([kind, ...words]);
    this.send(VirtchnlOp.EVENT, 0, new Uint8Array(event.buffer));
  }

  disable(): void {
    this.rings.disable();
    this.interruptPending = false;
  }

  private readonly take: Executor = (descriptor, data) => {
    const opcode = descriptor.readUInt16LE(Descriptor.OPCODE);
    const readable = data.length === 0 || descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.RD;
    demand(opcode === MailboxOpcode.SEND_MSG_TO_PF || opcode === Opcode.Q_SHUTDOWN, "EPERM", "a VF may not send it");
    demand(readable, "EINVAL", "its buffer needs the RD flag");
    const operation = descriptor.readUInt32LE(Descriptor.COOKIE_HIGH);
    this.taken = opcode === Opcode.Q_SHUTDOWN ? MAILBOX_SHUTDOWN : { operation, data };
    return data;
  };

  /** The vector fires once, and the driver arms it again. */
  private interruptIfArmed(): void {
    if (!this.interruptPending || !(this.bar.read(VfRegister.VFINT_DYN_CTL01) & ARMED)) return;
    this.bar.change(VfRegister.VFINT_DYN_CTL01, 0, ARMED);
    this.interruptPending = false;
    this.host.interrupt();
  }
}
