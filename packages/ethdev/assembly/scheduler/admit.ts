// What becomes of the packets of a burst: each goes straight on, waits in its leaf, or is refused.
import { SchedFlag } from "@burstline/core/assembly/internal";
import { MbufField } from "@burstline/core/assembly/layout";
import { bytesOf, framesOf, Load, loadOf } from "./bucket";
import { Node, State } from "./node";
import { COLORS } from "./red";
import { Lane, Scheduler } from "./scheduler";
import { activate } from "./wheel";
import { GROWS, grownLoad } from "./wire";

function leafOf(m: i32, leaves: i32, ids: u32, otherwise: Node): Node {
  const id = load<u32>(m, MbufField.Mark);
  if (!(load<i32>(m, MbufField.RxFlags) & SchedFlag.NamesLeaf) || id >= ids) return otherwise;
  const leaf = load<Node | null>(leaves + (id << 2));
  return leaf ? leaf : otherwise;
}

function wireLoad(m: i32): Load {
  return load<i32>(m, MbufField.TxFlags) & GROWS ? grownLoad(m) : loadOf(1, load<i32>(m, MbufField.PacketLength));
}

function colorOf(m: i32): i32 {
  return min((load<i32>(m, MbufField.RxFlags) >> SchedFlag.ColorShift) & 3, COLORS - 1);
}

function isClear(leaf: Node, now: i64): bool {
  if (leaf.queued !== 0 || leaf.due > now) return false;
  let gate = leaf.gate;
  while (gate && gate.due <= now) gate = gate.gate;
  return !gate;
}

function chargeWay(leaf: Node, sent: Load, now: i64): void {
  leaf.count(sent);
  leaf.charge(now, sent);
  let gate = leaf.gate;
  while (gate) {
    gate.charge(now, sent);
    gate = gate.gate;
  }
}

/**
 * While no node can send, a packet whose own way is clear would be the next to go, so it need not be queued. Makes
 * such packets ready, and moves the others to the front of the burst. Returns how many those are.
 */
export function pass(scheduler: Scheduler, lane: Lane, table: i32, count: i32): i32 {
  const now = scheduler.now;
  const tree = scheduler.tree;
  const allowance = i64(min(tree.root.allowance(now), lane.allowance(now)));
  if (allowance === 0) return count;
  const leaves = tree.leaves;
  const ids = tree.ids;
  const own = lane.leaf;
  const end = table + (count << 2);
  let left = table;
  let out = lane.table;
  let total: Load = 0;
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    const leaf = inline.always(leafOf(m, leaves, ids, own));
    if (bytesOf(total) >= allowance || !inline.always(isClear(leaf, now))) {
      store<i32>(left, m);
      left += 4;
      continue;
    }
    const sent = inline.always(wireLoad(m));
    inline.always(chargeWay(leaf, sent, now));
    total += sent;
    store<i32>(out, m);
    out += 4;
  }
  tree.root.charge(now, total);
  lane.charge(now, total);
  lane.ready = (out - lane.table) >> 2;
  return (left - table) >> 2;
}

function countDrop(leaf: Node, color: i32, lost: Load): void {
  const frames = leaf.drops + (color << 3);
  store<i64>(frames, load<i64>(frames) + framesOf(lost));
  store<i64>(frames, load<i64>(frames, 8 * COLORS) + bytesOf(lost), 8 * COLORS);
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
  let room = scheduler.room;
  let left = table;
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    const leaf = inline.always(leafOf(m, leaves, ids, own));
    const size = inline.always(wireLoad(m));
    const queued = i32(leaf.queued);
    const red = leaf.red;
    if ((red && !lossless && red.drops(colorOf(m), queued, leaf.queuedBytes)) || queued >= min(leaf.limit, room)) {
      if (!lossless) inline.always(countDrop(leaf, inline.always(colorOf(m)), size));
      store<i32>(left, m);
      left += 4;
      continue;
    }
    const segments = load<u16>(m, MbufField.Segments);
    const slot = scheduler.takeSlot();
    slot.mbuf = m;
    slot.bytes = i32(size);
    slot.frames = u16(framesOf(size));
    slot.segments = segments;
    slot.lane = changetype<i32>(lane);
    leaf.append(slot);
    room -= segments;
    if (leaf.state === State.Idle) inline.always(activate(scheduler, leaf));
  }
  const refused = (left - table) >> 2;
  scheduler.room = room;
  lane.held += count - refused;
  return refused;
}

export function evict(leaf: Node): void {
  for (; leaf.queued > 0; leaf.queued--) {
    const slot = leaf.first;
    leaf.first = slot.next;
    countDrop(leaf, colorOf(slot.mbuf), loadOf(slot.frames, slot.bytes));
    changetype<Lane>(slot.lane).hand(slot, slot, 1);
  }
}
