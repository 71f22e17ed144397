import { Field, Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { VECTORS } from "../limits.ts";

const { GLINT_DYN_CTL_INTENA_M: ARMED, GLINT_DYN_CTL_WB_ON_ITR_M: WRITES_BACK } = Field;
/** Every register that ties a cause to a vector has these two fields. */
const { QINT_RQCTL_CAUSE_ENA_M: ENABLED, QINT_RQCTL_MSIX_INDX_M: VECTOR } = Field;

/** The card's interrupt vectors. One fires as soon as it has a cause and is armed, whatever its interval. */
export class Vectors {
  private readonly bar: Bar;
  private readonly signal: (vector: number) => void;
  private readonly pending = new Set<number>();

  constructor(bar: Bar, signal: (vector: number) => void) {
    this.bar = bar;
    this.signal = signal;
  }

  /** `control` is the value of a register such as QINT_RQCTL. */
  raise(control: number): void {
    if (control & ENABLED && (control & VECTOR) < VECTORS) this.pending.add(control & VECTOR);
  }

  /** A write of GLINT_DYN_CTL. */
  control(vector: number, value: number): void {
    const register = Register.GLINT_DYN_CTL(vector);
    const arming = value & Field.GLINT_DYN_CTL_INTENA_MSK_M ? this.bar.read(register) : value;
    this.bar.write(register, (arming & ARMED) | (value & WRITES_BACK));
    if (value & Field.GLINT_DYN_CTL_SWINT_TRIG_M) this.pending.add(vector);
  }

  /** Firing disarms a vector. */
  fire(): void {
    if (this.pending.size === 0) return;
    for (const vector of this.pending) {
      const register = Register.GLINT_DYN_CTL(vector);
      if ((this.bar.read(register) & ARMED) === 0) continue;
      this.bar.change(register, 0, ARMED);
      this.pending.delete(vector);
      this.signal(vector);
    }
  }
}
