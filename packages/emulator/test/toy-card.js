// The least that a card can be. A write of a length to SEND has it send the frame at ADDRESS.
import { arena, Burst, ordering } from "@burstline/core";

export const Register = { ADDRESS: 0, SEND: 4, FAULTS: 8, RECEIVED_BYTES: 12, LINK: 16, CRASH: 20, SETTING: 24 };

export function toyCard({ bars: [bar] }, { dma, wire }) {
  const { i32 } = arena;
  const burst = new Burst();
  const at = (register) => (bar + register) >> 2;
  const vfs = new Set();
  return {
    /** A VF is the same toy again, on the same wire. */
    addVf(setup, host) {
      const vf = toyCard(setup, { ...host, wire: { ...wire, receive() {} } });
      i32[(setup.bars[0] + Register.SETTING) >> 2] = setup.settings;
      vfs.add(vf);
      return { reset: vf.reset, remove: () => vfs.delete(vf) && vf.powerOff() };
    },
    poll() {
      for (const vf of vfs) vf.poll();
      if (i32[at(Register.CRASH)]) throw new Error("a bug in the model");
      i32[at(Register.LINK)] = Number(wire.linkUp);
      const length = ordering.acquire(bar + Register.SEND);
      if (length !== 0) {
        const frame = dma.resolve(i32[at(Register.ADDRESS)], 0, length);
        if (frame === 0) i32[at(Register.FAULTS)]++;
        else burst.push(wire.pool.copyIn(frame, length));
        wire.transmit(burst);
        burst.free();
        ordering.publish(bar + Register.SEND, 0);
      }
      wire.receive(burst);
      i32[at(Register.RECEIVED_BYTES)] += burst.free();
      return false;
    },
    reset: () => void i32.fill(0, at(0), at(64)),
    powerOff: () => burst.destroy(),
  };
}
