// What a transmit queue's thread calls.
import { ALL_PASSED, enqueue, pass } from "./admit";
import { MICROSECOND } from "./bucket";
import { State } from "./node";
import { LANE_TABLE, Lane, Scheduler } from "./scheduler";
import { collect, dequeue } from "./serve";
import { advance, clockAt, nextTimer, wakeSome } from "./wheel";

const LEAST_AT_ONCE: i32 = 64;
/** A packet may wait behind another lane's in a leaf, and no timer tells when that has gone. */
const LONGEST_WAIT: i64 = 2000 * MICROSECOND;

export function exchange(scheduler: Scheduler, lane: Lane, table: i32, count: i32, lossless: bool): i32 {
  advance(scheduler, lane.clock);
  const root = scheduler.tree.root;
  const deviceIsFull = lane.ready !== 0;
  if (!deviceIsFull) {
    if (lane.handed !== 0) collect(scheduler, lane);
    if (lane.waiters.first && lane.due <= scheduler.now) wakeSome(scheduler, lane.waiters, LEAST_AT_ONCE);
  }
  let left = count;
  if (lane.shaped && count > 0) {
    if (lane.ready === 0 && root.state !== State.Active) left = pass(scheduler, lane, table, count);
    if (left === ALL_PASSED) {
      lane.ready = -count;
      return left;
    }
    if (left > 0) left = enqueue(scheduler, lane, table, left, lossless);
  }
  // More may go than came, so that a backlog shrinks.
  const most = min(max(2 * count, LEAST_AT_ONCE), LANE_TABLE - lane.ready);
  if (!deviceIsFull && root.state === State.Active) dequeue(scheduler, lane, most);
  return left;
}

export function planWake(scheduler: Scheduler, lane: Lane): void {
  const now = scheduler.now;
  const limit = now + LONGEST_WAIT;
  let time = now;
  if (lane.handed === 0) {
    if (lane.due > now) time = min(lane.due, limit);
    else if (scheduler.tree.root.state !== State.Active && !lane.waiters.first) time = nextTimer(scheduler, limit);
  }
  lane.wakeAt = clockAt(scheduler, time);
}
