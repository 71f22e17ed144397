import type { CardVf, FunctionHost, RegisterTraps, VfSetup } from "@burstline/emulator";
import { Field, Register, VfRegister } from "@burstline/ice-registers";
import { Cause } from "../interrupts.ts";
import { VECTORS, VFS } from "../limits.ts";
import type { QueueOwner } from "../ring.ts";
import type { GuestCard } from "./card.ts";
import { Mailboxes } from "./mailboxes.ts";
import { Vectors } from "./vectors.ts";
import { GuestVf } from "./vf.ts";

type Effect = (index: number, value: number) => void;
type RegisterArray = (index: number) => number;

const VF_MAPPINGS = [
  Register.VPLAN_RX_QBASE,
  Register.VPLAN_TX_QBASE,
  Register.VPLAN_RXQ_MAPENA,
  Register.VPLAN_TXQ_MAPENA,
  Register.VPINT_ALLOC,
];
const VFS_IN_A_WORD = 32;

/**
 * What the card has only in a guest, where every access is trapped and a kernel drives the PF: registers with effects,
 * interrupts for queues, and VFs that the PF's driver sets up and answers.
 */
export class Guest implements RegisterTraps {
  private readonly device: GuestCard;
  private readonly vectors: Vectors;
  private readonly vfs = new Map<number, GuestVf>();
  private readonly mailboxes: Mailboxes;
  /** By register, what a write does instead of storing the value. */
  private readonly effects = new Map<number, (value: number) => void>();
  /** PFINT_OICR_CTL. A card warns of a reset before that clears it, and the model does so afterwards. */
  private otherCause = 0;
  private written = false;

  constructor(device: GuestCard, pf: FunctionHost) {
    this.device = device;
    this.vectors = new Vectors(device.bar, (vector) => {
      const vf = this.vfWith("vectors", vector);
      (vf?.host ?? pf).interrupt(vector - (vf?.vectors.first ?? 0));
    });
    this.mailboxes = new Mailboxes(device, this.vectors, this.vfs);
    this.declareEffects();
  }

  get vfCount(): number {
    return this.vfs.size;
  }

  read(vf: number | undefined, register: number): number {
    const { bar } = this.device;
    if (vf !== undefined) return this.vfs.get(vf)?.read(register) ?? -1;
    const value = bar.read(register);
    if (register === Register.PFINT_OICR) bar.clear(register);
    return value;
  }

  write(vf: number | undefined, register: number, value: number): void {
    const effect = this.effects.get(register);
    this.written = true;
    if (vf !== undefined) this.vfs.get(vf)?.write(register, value);
    else if (effect) effect(value);
    else this.device.bar.write(register, value);
  }

  /** Whether a register has been written since this was last asked. */
  takeWritten(): boolean {
    const { written } = this;
    this.written = false;
    return written;
  }

  interrupt(): void {
    this.vectors.fire();
  }

  /** Passes on what the functions have for each other. */
  relay(): boolean {
    for (const vf of this.vfs.values()) vf.mirror();
    return this.mailboxes.poll();
  }

  /** One of `Cause`. */
  raise(cause: number): void {
    const { bar } = this.device;
    if (cause === Cause.FIRMWARE) {
      this.vectors.raise(bar.read(Register.PFINT_FW_CTL));
      return;
    }
    bar.change(Register.PFINT_OICR, cause);
    if (cause === Cause.RESET || cause & bar.read(Register.PFINT_OICR_ENA)) this.vectors.raise(this.otherCause);
  }

  /** Gives a queue its interrupt and, if the PF's driver has given it to a VF, that function's memory. */
  adopt(direction: "rx" | "tx", queue: number, owner: QueueOwner): QueueOwner {
    const { device } = this;
    const completed = (): void => this.vectors.raise(device.causeOf(direction, queue));
    const vf = this.vfWith(`${direction}Queues`, queue);
    if (vf === undefined) return { ...owner, completed };
    const report = (mddEvent: number): void => device.interrupts.report(direction, queue, mddEvent, vf.id);
    return { ...owner, dma: vf.host.dma, report, completed };
  }

  /** The vectors of a VF's queues count from that VF's first. */
  firstVectorOf(direction: "rx" | "tx", queue: number): number {
    return this.vfWith(direction === "rx" ? "rxQueues" : "txQueues", queue)?.vectors.first ?? 0;
  }

  addVf(setup: VfSetup, host: FunctionHost): CardVf {
    const { id } = setup;
    const vf = new GuestVf(setup, host, this.device.bar, (register, value) => this.write(undefined, register, value));
    this.vfs.set(id, vf);
    return {
      reset: () => {
        vf.reset();
        this.device.bar.change(Register.GLGEN_VFLRSTAT(Math.floor(id / VFS_IN_A_WORD)), 1 << id);
        this.raise(Field.PFINT_OICR_VFLR_M);
      },
      remove: () => {
        vf.reset();
        this.vfs.delete(id);
      },
    };
  }

  resetFunction(): void {
    for (const array of [...VF_MAPPINGS, Register.VPINT_MBX_CTL]) this.device.bar.clear(array(0), VFS);
    for (const vf of this.vfs.values()) {
      vf.reset();
      vf.remap();
      vf.host.stopBusMastering?.();
    }
  }

  private vfWith(kind: "rxQueues" | "txQueues" | "vectors", number: number): GuestVf | undefined {
    for (const vf of this.vfs.values()) if (vf[kind].has(number)) return vf;
    return undefined;
  }

  private declareEffects(): void {
    const { bar } = this.device;
    const onWrite = (array: RegisterArray, count: number, effect: Effect): void => {
      for (let index = 0; index < count; index++) this.effects.set(array(index), (value) => effect(index, value));
    };
    const clearedByOnes = (array: RegisterArray, count: number): void =>
      onWrite(array, count, (index, value) => bar.change(array(index), 0, value));
    const ofVf = (array: RegisterArray, effect: (vf: GuestVf, value: number) => void): void =>
      onWrite(array, VFS, (id, value) => {
        const vf = this.vfs.get(id);
        bar.write(array(id), value);
        if (vf) effect(vf, value);
      });
    onWrite(Register.GLINT_DYN_CTL, VECTORS, (vector, value) => {
      this.vectors.control(vector, value);
      if (value & Field.GLINT_DYN_CTL_SWINT_TRIG_M && vector === (this.otherCause & Field.QINT_RQCTL_MSIX_INDX_M))
        bar.change(Register.PFINT_OICR, Field.PFINT_OICR_SWINT_M);
    });
    this.effects.set(Register.PFINT_OICR_CTL, (value) => {
      bar.write(Register.PFINT_OICR_CTL, value);
      this.otherCause = value;
    });
    clearedByOnes(() => Register.PFPM_WUS, 1);
    clearedByOnes(Register.GLGEN_VFLRSTAT, VFS / VFS_IN_A_WORD);
    for (const flags of [Register.VP_MDET_RX, Register.VP_MDET_TX_TCLAN]) clearedByOnes(flags, VFS);
    for (const mapping of VF_MAPPINGS) ofVf(mapping, (vf) => vf.remap());
    ofVf(Register.VPGEN_VFRTRIG, (vf, value) => value & Field.VPGEN_VFRTRIG_VFSWR_M && vf.reset());
    ofVf(Register.VFGEN_RSTAT, (vf, state) => vf.showResetState(state));
    ofVf(Register.VF_MBX_ARQLEN, (vf, value) => vf.bar.write(VfRegister.VF_ARQLEN1, value));
    ofVf(Register.VF_MBX_ATQLEN, (vf, value) => vf.bar.write(VfRegister.VF_ATQLEN1, value));
  }
}
