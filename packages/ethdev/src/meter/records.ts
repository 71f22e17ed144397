// The main thread's side of layout.ts.
import { arena, Color, type MeterProfile, RxFlag } from "@burstline/core";
import { ColorMarker, MARKER_SIZE } from "@burstline/core/internal";
import { queuesOf } from "../flow/check-actions.ts";
import type { FlowAction, FlowRss } from "../flow/rule.ts";
import { MeterWord, NO_HASHING, TABLE_BYTES, Verdict } from "./layout.ts";
import { COLOR_PROTOCOLS, type ColorProtocol, METER_COUNTERS, type MeterOptions, type MeterStats } from "./meter.ts";

const { i32, u8, f64 } = arena;

export const PURPOSE = { purpose: "meters" };

const PROTOCOLS = Object.keys(COLOR_PROTOCOLS) as ColorProtocol[];

/** What the actions of a policy refer to. */
interface Referents {
  meter(id: number): number;
  hashing(rss: FlowRss): number;
}

function verdictOf(actions: readonly FlowAction[], color: number, referents: Referents): number[] {
  const queues = actions.flatMap(queuesOf);
  const words = [...Array<number>(Verdict.Queues).fill(0), ...queues];
  words[Verdict.Color] = color;
  words[Verdict.Hashing] = NO_HASHING;
  words[Verdict.QueueCount] = queues.length;
  for (const action of actions) {
    if (action.type === "drop") words[Verdict.Drops] = 1;
    else if (action.type === "color") words[Verdict.Color] = action.color;
    else if (action.type === "meter") words[Verdict.Next] = referents.meter(action.id);
    else if (action.type === "rss") words[Verdict.Hashing] = referents.hashing(action);
    else if (action.type === "flag") words[Verdict.Flags] |= RxFlag.FDIR;
    else if (action.type === "mark") {
      words[Verdict.Flags] |= RxFlag.FDIR | RxFlag.FDIR_ID;
      words[Verdict.Mark] = action.id;
    }
  }
  return words;
}

/** Returns the policy's address. It never changes, and is one block. */
export function writePolicy(byColor: readonly (readonly FlowAction[])[], referents: Referents): number {
  const verdicts = byColor.map((actions, color) => verdictOf(actions, color, referents));
  const address = arena.allocate(4 * (verdicts.length + verdicts.flat().length), PURPOSE);
  let next = address + 4 * verdicts.length;
  for (const [color, words] of verdicts.entries()) {
    i32[(address >> 2) + color] = next;
    i32.set(words, next >> 2);
    next += 4 * words.length;
  }
  return address;
}

export class MeterRecord {
  readonly address = arena.allocate(4 * MeterWord.Marker + 8 * MARKER_SIZE, PURPOSE);
  private readonly first = this.address >> 2;

  /** Its buckets start again, full. */
  setProfile(profile: MeterProfile): void {
    const marker = new ColorMarker(f64);
    marker.first = (this.first + MeterWord.Marker) >> 1;
    marker.configure(profile);
    i32[this.first + MeterWord.CountsPackets] = Number(profile.packetMode === true);
  }

  setOptions({ enabled, usePreviousColor, defaultColor, inputColors }: Required<MeterOptions>, policy: number): void {
    const { first } = this;
    const priorityOf = (protocol: ColorProtocol): number => inputColors[protocol]?.priority ?? 0;
    const ranked = PROTOCOLS.filter((each) => inputColors[each]).sort((a, b) => priorityOf(a) - priorityOf(b));
    i32[first + MeterWord.Policy] = policy;
    i32[first + MeterWord.Enabled] = Number(enabled);
    i32[first + MeterWord.UsesPreviousColor] = Number(usePreviousColor);
    i32[first + MeterWord.DefaultColor] = defaultColor;
    i32[first + MeterWord.ProtocolCount] = ranked.length;
    for (const [rank, protocol] of ranked.entries()) {
      const table = 4 * (first + MeterWord.Tables) + TABLE_BYTES * PROTOCOLS.indexOf(protocol);
      i32[first + MeterWord.Protocols + rank] = PROTOCOLS.indexOf(protocol);
      u8.fill(Color.GREEN, table, table + TABLE_BYTES).set(inputColors[protocol]?.table ?? [], table);
    }
  }

  read(counters: readonly (keyof MeterStats)[]): MeterStats {
    return Object.fromEntries(counters.map((name) => [name, f64[this.counter(name)]]));
  }

  clear(counters: readonly (keyof MeterStats)[]): void {
    for (const name of counters) f64[this.counter(name)] = 0;
  }

  private counter(name: keyof MeterStats): number {
    return ((this.first + MeterWord.Counters) >> 1) + METER_COUNTERS.indexOf(name);
  }
}
