import { AdminFlag, MailboxOpcode, Opcode, Register, VfField, VfRegister } from "@burstline/ice-registers";
import { ControlRings, Descriptor } from "../control-rings.ts";
import { demand } from "../refusal.ts";
import type { GuestCard } from "./card.ts";
import type { Vectors } from "./vectors.ts";
import type { GuestVf } from "./vf.ts";

/** The virtchnl operation and its status. */
const cookiesOf = (descriptor: Buffer): [number, number] => [
  descriptor.readInt32LE(Descriptor.COOKIE_HIGH),
  descriptor.readInt32LE(Descriptor.COOKIE_LOW),
];

/** False for a command that shuts the mailbox down. */
function isMessage(descriptor: Buffer, data: Buffer, allowed: number): boolean {
  const opcode = descriptor.readUInt16LE(Descriptor.OPCODE);
  const readable = data.length === 0 || descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.RD;
  demand(opcode === allowed || opcode === Opcode.Q_SHUTDOWN, "EPERM", "this mailbox does not take it");
  demand(readable, "EINVAL", "its buffer needs the RD flag");
  return opcode === allowed;
}

/** Carries messages between the PF's mailbox and those of the VFs, and reads none of them. */
export class Mailboxes {
  private readonly device: GuestCard;
  private readonly vectors: Vectors;
  private readonly vfs: ReadonlyMap<number, GuestVf>;
  private readonly pf: ControlRings;

  constructor(device: GuestCard, vectors: Vectors, vfs: ReadonlyMap<number, GuestVf>) {
    this.device = device;
    this.vectors = vectors;
    this.vfs = vfs;
    this.pf = new ControlRings(device.bar, device.dma, (name) => Register[`PF_MBX_${name}`]);
  }

  poll(): boolean {
    let worked = this.pf.serve((descriptor, data) => this.toVf(descriptor, data));
    for (const vf of this.vfs.values())
      if (this.pf.hasSpareRoom && vf.mailbox.serve((descriptor, data) => this.toPf(vf, descriptor, data)))
        worked = true;
    return worked;
  }

  private toPf({ id }: GuestVf, descriptor: Buffer, data: Buffer): Buffer {
    if (!isMessage(descriptor, data, MailboxOpcode.SEND_MSG_TO_PF)) return data;
    // The PF learns the sender from where a command has its return code.
    this.pf.post(MailboxOpcode.SEND_MSG_TO_PF, data, cookiesOf(descriptor), undefined, id);
    this.vectors.raise(this.device.bar.read(Register.PFINT_MBX_CTL));
    return data;
  }

  private toVf(descriptor: Buffer, data: Buffer): Buffer {
    if (!isMessage(descriptor, data, MailboxOpcode.SEND_MSG_TO_VF)) return data;
    const vf = this.vfs.get(descriptor.readUInt32LE(Descriptor.PARAMS));
    demand(vf, "EINVAL", "there is no such VF");
    demand(
      vf.mailbox.post(MailboxOpcode.SEND_MSG_TO_VF, data, cookiesOf(descriptor)),
      "ENOSYS",
      "the VF is not listening",
    );
    vf.bar.change(VfRegister.VFINT_ICR01, VfField.VFINT_ICR01_ADMINQ_M);
    // Its index counts from the VF's first vector.
    if (vf.vectors.count > 0)
      this.vectors.raise(this.device.bar.read(Register.VPINT_MBX_CTL(vf.id)) + vf.vectors.first);
    return data;
  }
}
