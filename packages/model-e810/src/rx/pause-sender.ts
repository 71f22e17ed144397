import { arena } from "@burstline/core";
import {
  ControlAt,
  ControlOpcode,
  draftPause,
  Pause,
  repeatMilliseconds,
  sealPause,
  XOFF_QUANTA,
} from "@burstline/model-kit";
import { LINK, XOFF_SENT, XON_SENT } from "../dcb/pause-counters.ts";
import type { Device } from "../device.ts";
import { CLASSES } from "../lldp/dcbx.ts";

const { u8, view } = arena;

/** Keeps the partner told of what is to be paused. */
export class PauseSender {
  private readonly device: Device;
  /** A bit for each priority, and for the link, whose last frame was an XOFF. */
  private paused = 0;
  private readonly nextRepeat = new Float64Array(1);

  constructor(device: Device) {
    this.device = device;
  }

  /** `full` has a bit for each traffic class whose buffer is too full. */
  update(full: number): void {
    if (full === 0 && this.paused === 0) return;
    const { port, outbox } = this.device;
    if (!port.linkUp) this.paused = 0;
    if (!port.linkUp || !outbox.isEmpty) return;
    const wanted = this.toPause(full);
    const now = performance.now();
    const named = (wanted ^ this.paused) | (now >= this.nextRepeat[0] ? wanted : 0);
    if (named === 0) return;
    // A frame is for the link or for priorities. If both have news, the priorities' waits for the next call.
    const told = named & (1 << LINK) ? 1 << LINK : named;
    if (!this.send(told, wanted)) return;
    this.paused = (this.paused & ~told) | (wanted & told);
    if ((wanted & ~told) === 0) this.nextRepeat[0] = now + repeatMilliseconds(port.speed);
  }

  private toPause(full: number): number {
    const { dcb, port } = this.device;
    if (dcb.pfc === 0) return full !== 0 && port.pause & Pause.TX ? 1 << LINK : 0;
    let priorities = 0;
    for (let each = 0; each < CLASSES; each++) if (full & (1 << each)) priorities |= dcb.losslessIn(each);
    return priorities;
  }

  private send(named: number, paused: number): boolean {
    const { bar, port, outbox, wire } = this.device;
    const frame = outbox.draft;
    const ofLink = named === 1 << LINK;
    draftPause(frame, port.address, ofLink ? ControlOpcode.PAUSE : ControlOpcode.PRIORITY_PAUSE);
    if (!ofLink) u8[frame + ControlAt.PRIORITIES] = named;
    for (let timer = 0; timer <= LINK; timer++)
      if (named & paused & (1 << timer))
        view.setUint16(frame + (ofLink ? ControlAt.TIME : ControlAt.TIMES + 2 * timer), XOFF_QUANTA);
    const packet = sealPause(wire.pool, frame);
    if (packet === 0) return false;
    outbox.burst.push(packet);
    for (let timer = 0; timer <= LINK; timer++)
      if (named & (1 << timer)) bar.count32(paused & (1 << timer) ? XOFF_SENT[timer] : XON_SENT[timer], 1);
    return true;
  }
}
