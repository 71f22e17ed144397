// The main thread's side of a queue's events.
import { arena, ordering } from "@burstline/core";
import { Entry, EntryValue, McdiEvent, McdiEventValue } from "@burstline/ef10-registers";
import { readField } from "../mcdi/message.ts";
import { Event, EventState } from "./layout.ts";

const { i32, u8 } = arena;

const eventAt = (address: number): Uint8Array => u8.slice(address, address + Event.Size);
const nameOf = (code: number): string | undefined =>
  Object.entries(McdiEventValue).find(([name, value]) => name.startsWith("CODE_") && value === code)?.[0];

function mcdiCodeOf(event: Uint8Array): number | undefined {
  return readField(event, Entry.EV_CODE) === EntryValue.EV_CODE_MCDI_EV ? readField(event, McdiEvent.CODE) : undefined;
}

/** The card sends two such events. The one that is not marked for the driver comes after all of the queue's others. */
function endsFlush(event: Uint8Array): boolean {
  const code = mcdiCodeOf(event);
  if (code === McdiEventValue.CODE_RX_FLUSH) return !readField(event, McdiEvent.RX_FLUSH_TO_DRIVER);
  return code === McdiEventValue.CODE_TX_FLUSH && !readField(event, McdiEvent.TX_FLUSH_TO_DRIVER);
}

export class EventRing {
  readonly address: number;
  readonly entries: number;
  private readonly state: number;

  constructor(state: number, address: number, entries: number) {
    this.state = state;
    this.address = address;
    this.entries = entries;
    i32[(state + EventState.Start) >> 2] = address;
    i32[(state + EventState.End) >> 2] = address + Event.Size * entries;
    this.clear();
  }

  /** What an lcore has stopped at, if anything. */
  get fault(): string | undefined {
    if (ordering.acquire(this.state + EventState.Fault) === 0) return undefined;
    const event = eventAt(i32[(this.state + EventState.Next) >> 2]);
    const name = nameOf(mcdiCodeOf(event) ?? -1)?.slice("CODE_".length);
    return name ? `the event ${name} (0x${readField(event, McdiEvent.DATA).toString(16)})` : "an impossible event";
  }

  /** True once the card has said that it has let go of the queue. */
  get flushed(): boolean {
    ordering.barrier();
    for (let at = this.address; at < this.address + Event.Size * this.entries; at += Event.Size)
      if (i32[(at >> 2) + 1] >>> Event.CodeShift === EntryValue.EV_CODE_MCDI_EV && endsFlush(eventAt(at))) return true;
    return false;
  }

  /** Empties it. The first entry is for the event with which the card starts it, and no lcore reads that. */
  clear(): void {
    u8.fill(0xff, this.address, this.address + Event.Size * this.entries);
    i32[(this.state + EventState.Next) >> 2] = this.address + Event.Size;
    i32[(this.state + EventState.Fault) >> 2] = 0;
  }
}
