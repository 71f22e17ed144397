import type { FunctionHost, VfSetup } from "@burstline/emulator";
import { Field, Register, VfField, VfRegister, VfResetState } from "@burstline/ice-registers";
import { Bar } from "@burstline/model-kit";
import { ControlRings } from "../control-rings.ts";
import { MAX_VF_QUEUES, QUEUES, VECTORS } from "../limits.ts";

/** Some of the card's queues or vectors. */
class Span {
  readonly first: number;
  readonly count: number;

  constructor(first: number, count: number, limit: number) {
    this.first = first;
    this.count = Math.max(0, Math.min(count, limit - first));
  }

  has(number: number): boolean {
    return number >= this.first && number < this.first + this.count;
  }

  map<T>(most: number, each: (index: number, number: number) => T): T[] {
    return Array.from({ length: Math.min(this.count, most) }, (_, index) => each(index, this.first + index));
  }
}

const NONE = new Span(0, 0, 0);

/** A register of the VF that is another name for one of the PF's. */
interface Alias {
  readonly card: number;
  /** What both held when they were last made equal. */
  value: number;
}

/** A VF as the card has it when a real driver runs the PF: a mailbox, and a window onto what that driver has given it. */
export class GuestVf {
  readonly id: number;
  readonly bar: Bar;
  readonly host: FunctionHost;
  readonly mailbox: ControlRings;
  rxQueues = NONE;
  txQueues = NONE;
  vectors = NONE;
  private readonly cardBar: Bar;
  private readonly writeToCard: (register: number, value: number) => void;
  private aliases = new Map<number, Alias>();

  constructor({ id, bars }: VfSetup, host: FunctionHost, cardBar: Bar, writeToCard: GuestVf["writeToCard"]) {
    this.id = id;
    this.bar = new Bar(bars[0]);
    this.host = host;
    this.cardBar = cardBar;
    this.writeToCard = writeToCard;
    this.mailbox = new ControlRings(this.bar, host.dma, (name) => VfRegister[`VF_${name}1`]);
  }

  read(register: number): number {
    const alias = this.aliases.get(register);
    const value = alias ? this.cardBar.read(alias.card) : this.bar.read(register);
    if (register === VfRegister.VFINT_ICR01) this.bar.clear(register);
    return value;
  }

  write(register: number, value: number): void {
    const alias = this.aliases.get(register);
    if (alias) this.writeToCard(alias.card, value);
    else if (register !== VfRegister.VFGEN_RSTAT) this.bar.write(register, value);
  }

  /** A VF's driver outside the guest has its registers as plain memory, so changes are carried over both ways. */
  mirror(): void {
    const { bar, cardBar } = this;
    for (const [register, alias] of this.aliases) {
      const own = bar.read(register);
      if (own !== alias.value) this.writeToCard(alias.card, own);
      const now = cardBar.read(alias.card);
      alias.value = now === own || bar.replace(register, own, now) ? now : own;
    }
  }

  /** After the PF's driver has written VPLAN_* or VPINT_ALLOC. */
  remap(): void {
    const read = (register: (vf: number) => number): number => this.cardBar.read(register(this.id));
    const queues = (enabled: number, base: number): Span =>
      enabled & 1
        ? new Span(base & Field.VPLAN_TX_QBASE_VFFIRSTQ_M, ((base >> Field.VPLAN_TX_QBASE_VFNUMQ_S) & 0xff) + 1, QUEUES)
        : NONE;
    const allocation = read(Register.VPINT_ALLOC);
    const [first, last] = [allocation, allocation >> Field.VPINT_ALLOC_LAST_S].map(
      (each) => each & Field.VPINT_ALLOC_FIRST_M,
    );
    this.rxQueues = queues(read(Register.VPLAN_RXQ_MAPENA), read(Register.VPLAN_RX_QBASE));
    this.txQueues = queues(read(Register.VPLAN_TXQ_MAPENA), read(Register.VPLAN_TX_QBASE));
    this.vectors = allocation & Field.VPINT_ALLOC_VALID_M ? new Span(first, last + 1 - first, VECTORS) : NONE;
    const control = (index: number): number =>
      index === 0 ? VfRegister.VFINT_DYN_CTL01 : VfRegister.VFINT_DYN_CTLN1(index - 1);
    const pairs = [
      ...this.rxQueues.map(MAX_VF_QUEUES, (index, queue) => [VfRegister.QRX_TAIL1(index), Register.QRX_TAIL(queue)]),
      ...this.txQueues.map(MAX_VF_QUEUES, (index, queue) => [
        VfRegister.QTX_TAIL1(index),
        Register.QTX_COMM_DBELL(queue),
      ]),
      ...this.vectors.map(MAX_VF_QUEUES + 1, (index, vector) => [control(index), Register.GLINT_DYN_CTL(vector)]),
    ];
    this.aliases = new Map(pairs.map(([own, card]) => [own, { card, value: this.bar.read(own) }]));
  }

  /** It stays in reset until the PF's driver writes VFGEN_RSTAT. */
  reset(): void {
    const { cardBar } = this;
    this.showResetState(VfResetState.INPROGRESS);
    this.mailbox.disable();
    cardBar.clear(Register.QRX_CTRL(this.rxQueues.first), this.rxQueues.count);
    cardBar.clear(Register.GLINT_DYN_CTL(this.vectors.first), this.vectors.count);
    cardBar.write(Register.VPGEN_VFRSTAT(this.id), Field.VPGEN_VFRSTAT_VFRD_M);
  }

  showResetState(state: number): void {
    this.bar.write(VfRegister.VFGEN_RSTAT, state & VfField.VFGEN_RSTAT_VFR_STATE_M);
  }
}
