// What becomes of the packets of a burst: each goes straight on, waits in its leaf, or is refused.
import { SchedFlag } from "@burstline/core/assembly/internal";
import { MbufField } from "@burstline/core/assembly/layout";
import { bytesOf, framesOf, Load, loadOf } from "./bucket";
import { Node, State } from "./node";
import { COLORS, Red } from "./red";
import { Lane, Scheduler } from "./scheduler";
import { append, shift } from "./slots";
import { activate } from "./wheel";
import { GROWS, grownLoad } from "./wire";

// The loops here avoid && and ||, of which V8 makes a value before it branches, and calls, around which it spills.

function leafOf(m: i32, leaves: i32, ids: u32, otherwise: Node): Node {
  if (load<i32>(m, MbufField.RxFlags) & SchedFlag.NamesLeaf) {
    const id = load<u32>(m, MbufField.Mark);
    if (id < ids) {
      const leaf = load<Node | null>(leaves + (id << 2));
      if (leaf) return leaf;
    }
  }
  return otherwise;
}

function wireLoad(m: i32): Load {
  return load<i32>(m, MbufField.TxFlags) & GROWS ? grownLoad(m) : loadOf(1, load<i32>(m, MbufField.PacketLength));
}

function colorOf(m: i32): i32 {
  return min((load<i32>(m, MbufField.RxFlags) >> SchedFlag.ColorShift) & 3, COLORS - 1);
}

/** Charges for a packet and returns true, unless a bucket on its way is in debt or others wait in its leaf. */
function tryPass(leaf: Node, sent: Load, now: i64): bool {
  if (leaf.queued !== 0) return false;
  let gate: Node | null = leaf;
  while (gate) {
    if (gate.due > now) return false;
    gate = gate.gate;
  }
  leaf.count(sent);
  gate = leaf;
  while (gate) {
    gate.charge(now, sent);
    gate = gate.gate;
  }
  return true;
}

/** The bytes that may yet pass. */
let bytesLeft = 0;

/** `tryPass` for the commonest packets, with at most one gate and no offloads. Returns where it has stopped. */
function passPlain(at: i32, end: i32, leaves: i32, ids: u32, own: Node, now: i64): i32 {
  let bytes = bytesLeft;
  do {
    const m = load<i32>(at);
    const leaf = inline.always(leafOf(m, leaves, ids, own));
    if ((load<i32>(m, MbufField.TxFlags) & GROWS) | leaf.queued) break;
    if (leaf.due > now) break;
    const length = load<u32>(m, MbufField.PacketLength);
    const gate = leaf.gate;
    if (gate) {
      if (gate.due > now) break;
      if (gate.gate) break;
      gate.chargeFrame(now, length);
    }
    leaf.chargeFrame(now, length);
    leaf.sentFrames++;
    leaf.sentBytes += length;
    bytes -= length;
    at += 4;
    if (bytes <= 0) break;
  } while (at < end);
  bytesLeft = bytes;
  return at;
}

/** What `pass` returns when the burst may go as it is. */
export const ALL_PASSED: i32 = -1;

/**
 * While no node can send, a packet whose own way is clear would be the next to go, so it need not be queued. Makes
 * such packets ready, and moves the others to the front of the burst. Returns how many those are.
 */
export function pass(scheduler: Scheduler, lane: Lane, table: i32, count: i32): i32 {
  const now = scheduler.now;
  const root = scheduler.tree.root;
  const allowance = root.gate ? 0 : min(root.allowance(now), lane.allowance(now));
  if (allowance === 0) return count;
  bytesLeft = allowance;
  const leaves = scheduler.tree.leaves;
  const ids = scheduler.tree.ids;
  const own = lane.leaf;
  const plain = (passPlain(table, table + (count << 2), leaves, ids, own, now) - table) >> 2;
  let frames = plain;
  let left = ALL_PASSED;
  if (plain < count) {
    const out = lane.table;
    let ready = 0;
    for (let index = 0; index < count; index++) {
      const m = load<i32>(table + (index << 2));
      if (index >= plain) {
        const sent = inline.always(wireLoad(m));
        if (bytesLeft <= 0 || !tryPass(inline.always(leafOf(m, leaves, ids, own)), sent, now)) {
          store<i32>(table + ((index - ready) << 2), m);
          continue;
        }
        frames += i32(framesOf(sent));
        bytesLeft -= i32(sent);
      }
      store<i32>(out + (ready++ << 2), m);
    }
    lane.ready = ready;
    left = count - ready;
  }
  const total = loadOf(frames, allowance - bytesLeft);
  root.charge(now, total);
  lane.charge(now, total);
  return left;
}

function countDrop(leaf: Node, color: i32, lost: Load): void {
  const frames = leaf.drops + (color << 3);
  store<i64>(frames, load<i64>(frames) + framesOf(lost));
  store<i64>(frames, load<i64>(frames, 8 * COLORS) + bytesOf(lost), 8 * COLORS);
}

function dropsEarly(leaf: Node, m: i32): bool {
  return changetype<Red>(leaf.red).drops(colorOf(m), leaf.queued, leaf.queuedBytes);
}

/**
 * Puts packets in their leaves, and moves those that find no room to the front of the burst. Returns how many those
 * are. A leaf may hold no more than the scheduler has left, so that full leaves always leave some room for the others.
 */
export function enqueue(scheduler: Scheduler, lane: Lane, table: i32, count: i32, lossless: bool): i32 {
  const leaves = scheduler.tree.leaves;
  const ids = scheduler.tree.ids;
  const own = lane.leaf;
  const end = table + (count << 2);
  const id = lane.id;
  let room = scheduler.room;
  let left = table;
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    const leaf = inline.always(leafOf(m, leaves, ids, own));
    const size = inline.always(wireLoad(m));
    const queued = i32(leaf.queued);
    let limit = min(i32(leaf.limit), room);
    if (leaf.red) if (!lossless && dropsEarly(leaf, m)) limit = 0;
    if (queued >= limit) {
      if (!lossless) inline.always(countDrop(leaf, inline.always(colorOf(m)), size));
      store<i32>(left, m);
      left += 4;
      continue;
    }
    inline.always(append(scheduler, leaf, m, size, id));
    room -= load<u16>(m, MbufField.Segments);
    if (leaf.state === State.Idle) activate(scheduler, leaf);
  }
  const refused = (left - table) >> 2;
  scheduler.room = room;
  lane.held += count - refused;
  return refused;
}

export function evict(scheduler: Scheduler, leaf: Node): i32 {
  if (leaf.queued === 0) return 0;
  const slot = shift(scheduler, leaf);
  countDrop(leaf, colorOf(slot.mbuf), slot.load);
  return slot.mbuf;
}
