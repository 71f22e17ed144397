// What a node waits for, and how it comes back. Timers lie in a wheel, where one that is further off than a whole turn
// is looked at once in each.
import { Bucket, DAY, MICROSECOND, Owner } from "./bucket";
import { Commitment, Node, SharedShaper, State, Waiters } from "./node";
import { Scheduler } from "./scheduler";

const TICK_SHIFT: i64 = 29;
/** 32 microseconds. */
const TICK: i64 = 1 << TICK_SHIFT;
export const WHEEL_SLOTS: i32 = 4096;
const TURN: i64 = TICK * WHEEL_SLOTS;
/** The epoch moves after about an hour. */
const EPOCH_TURNS: f64 = 32_768;
/** Longer than any debt. */
const LONGEST_SHIFT: i64 = 3 * DAY;
/** Up to so many nodes of a shared shaper compete by priority and weight. More would cost more for each packet. */
const SHARERS_AT_ONCE: i32 = 16;

function slotAt(scheduler: Scheduler, time: i64): i32 {
  return scheduler.wheel + ((i32(time >> TICK_SHIFT) & (WHEEL_SLOTS - 1)) << 2);
}

export function arm(scheduler: Scheduler, bucket: Bucket): void {
  const slot = slotAt(scheduler, max(bucket.due, scheduler.now + 1) + TICK - 1);
  bucket.nextWaiting = load<Bucket | null>(slot);
  store<Bucket>(slot, bucket);
}

/** Lets a node that has work take turns, and likewise each above it, as far as their rates allow. */
export function activate(scheduler: Scheduler, node: Node): void {
  const now = scheduler.now;
  while (node.state === State.Idle && !node.suspended) {
    if (node.due > now) {
      node.state = u8(State.Waiting);
      arm(scheduler, node);
      return;
    }
    node.state = u8(State.Active);
    const parent = node.parent;
    if (!parent) return;
    parent.link(node.share);
    const commitment = node.commitment;
    if (commitment && commitment.due <= now) parent.link(commitment.share);
    node = parent;
  }
}

export function wakeSome(scheduler: Scheduler, waiters: Waiters, most: i32): void {
  for (; waiters.first && most > 0; most--) {
    const node = changetype<Node>(waiters.first);
    waiters.first = changetype<Node | null>(node.nextWaiting);
    node.state = u8(State.Idle);
    activate(scheduler, node);
  }
}

function fire(scheduler: Scheduler, bucket: Bucket): void {
  if (bucket.owner === Owner.Node) {
    const node = changetype<Node>(bucket);
    node.state = u8(State.Idle);
    activate(scheduler, node);
  } else if (bucket.owner === Owner.Commitment) {
    const share = changetype<Commitment>(bucket).share;
    if (share.node.state === State.Active && !share.next) changetype<Node>(share.node.parent).link(share);
  } else {
    const waiters = changetype<SharedShaper>(bucket).waiters;
    wakeSome(scheduler, waiters, SHARERS_AT_ONCE);
    if (waiters.first) arm(scheduler, bucket);
  }
}

function shiftBack(bucket: Bucket, shift: i64): void {
  bucket.due = max(bucket.due - shift, -DAY);
}

/** By whole turns, so that each timer stays in its slot. */
function moveEpoch(scheduler: Scheduler, turns: f64): void {
  scheduler.epoch += turns * f64(TURN / MICROSECOND);
  const shift = i64(min(turns, f64(LONGEST_SHIFT / TURN))) * TURN;
  scheduler.now -= shift;
  const tree = scheduler.tree;
  for (let at = tree.buckets; at < tree.bucketsEnd; at += 4) shiftBack(load<Bucket>(at), shift);
  for (let id = 0; id < scheduler.laneCount; id++) shiftBack(scheduler.lane(id), shift);
}

/** Fires the timers up to a time in microseconds. Another thread may have brought a later one already. */
export function advance(scheduler: Scheduler, clock: f64): void {
  if ((clock - scheduler.epoch) * f64(MICROSECOND) < f64(scheduler.now + TICK)) return;
  const turns = floor((clock - scheduler.epoch) / f64(TURN / MICROSECOND));
  if (turns >= EPOCH_TURNS) moveEpoch(scheduler, turns);
  const now = i64((clock - scheduler.epoch) * f64(MICROSECOND)) & -TICK;
  const first = max(scheduler.now, now - TURN) + TICK;
  scheduler.now = now;
  for (let time = first; time <= now; time += TICK) {
    const slot = slotAt(scheduler, time);
    let bucket = load<Bucket | null>(slot);
    store<i32>(slot, 0);
    while (bucket) {
      const next = bucket.nextWaiting;
      if (bucket.due > now) arm(scheduler, bucket);
      else fire(scheduler, bucket);
      bucket = next;
    }
  }
}

/** The first tick that has a timer, or else the one at `limit`. */
export function nextTimer(scheduler: Scheduler, limit: i64): i64 {
  let time = scheduler.now + TICK;
  while (time < limit && load<i32>(slotAt(scheduler, time)) === 0) time += TICK;
  return time;
}

/** In microseconds, the first tick that is not before a time. */
export function clockAt(scheduler: Scheduler, time: i64): f64 {
  return scheduler.epoch + f64(((time + TICK - 1) & -TICK) / MICROSECOND);
}
