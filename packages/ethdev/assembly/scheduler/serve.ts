// Chooses the packets that go next. Each node on the way down narrows how many bytes may go, and is charged once, on
// the way back, for all that went. So the work depends on the depth of the tree, and never on its width.
import { MbufField } from "@burstline/core/assembly/layout";
import { bytesOf, framesOf, Load, UNLIMITED } from "./bucket";
import { Commitment, Node, PRIORITIES, QUANTUM, Share, SharedLink, State } from "./node";
import { Lane, MAX_HANDED, Scheduler } from "./scheduler";
import { leave, Slot } from "./slots";
import { arm } from "./wheel";

/** Turns a deficit of packets into bytes that buy no more than that many short frames. */
const QUANTUM_PER_BYTE: i32 = QUANTUM / 64;

/** Those of the call that is under way. */
let scheduler = changetype<Scheduler>(0);
let own = changetype<Lane>(0);
let packetsLeft = 0;

/** Takes packets from the front of a leaf, for as long as they are for the same lane. */
function take(leaf: Node, limit: i32, now: i64): Load {
  const from = scheduler;
  let slot = changetype<Slot>(leaf.first);
  const id = i32(slot.lane);
  const lane = from.lane(id);
  const isOwn = lane === own;
  const queued = i32(leaf.queued);
  const most = min(min(queued, packetsLeft), isOwn ? MAX_HANDED : MAX_HANDED - lane.handed);
  const allowance = i64(min(limit, lane.allowance(now)));
  if (min(allowance, most) === 0) {
    // Its own lane's leaves keep their places, and so their priorities.
    if (isOwn) packetsLeft = 0;
    else lane.waiters.add(leaf);
    return 0;
  }
  const out = isOwn ? lane.table + (lane.ready << 2) : lane.handedTable + (lane.handed << 2);
  let sent: Load = 0;
  let count = 0;
  do {
    store<i32>(out + (count++ << 2), slot.mbuf);
    sent += slot.load;
    slot = inline.always(leave(from, slot, count === queued));
    if (count === most) break;
    if (bytesOf(sent) >= allowance) break;
  } while (slot.lane === id);
  leaf.first = changetype<i32>(slot);
  leaf.queued = u16(queued - count);
  leaf.queuedBytes -= i32(sent);
  leaf.count(sent);
  if (lane.yield !== 0) lane.charge(now, sent);
  packetsLeft -= count;
  if (isOwn) lane.ready += count;
  else lane.handed += count;
  return sent;
}

/** If one of a node's shared shapers is in debt, the node waits for it. */
function sharedAllowance(node: Node, limit: i32, now: i64): i32 {
  let link = node.shared;
  while (link) {
    const shaper = link.shaper;
    limit = min(limit, shaper.allowance(now));
    if (limit === 0) {
      if (!shaper.waiters.first) arm(scheduler, shaper);
      shaper.waiters.add(node);
      break;
    }
    link = link.next;
  }
  return limit;
}

function chargeShared(link: SharedLink | null, sent: Load, now: i64): void {
  while (link) {
    link.shaper.charge(now, sent);
    link = link.next;
  }
}

/** Sends from an active node, which may then be so no longer. */
function serve(node: Node, limit: i32, now: i64): Load {
  let allowance = min(limit, node.allowance(now));
  if (node.shared && allowance > 0) allowance = sharedAllowance(node, allowance, now);
  let sent: Load = 0;
  if (allowance > 0) {
    sent = node.rings ? serveChildren(node, allowance, now) : inline.always(take(node, allowance, now));
    node.charge(now, sent);
    if (node.shared) chargeShared(node.shared, sent, now);
  }
  if (node.state !== State.Active) return sent;
  if (!node.hasWork) {
    node.state = u8(State.Idle);
  } else if (node.due > now) {
    node.state = u8(State.Waiting);
    arm(scheduler, node);
  }
  return sent;
}

function endTurn(parent: Node, share: Share): void {
  share.deficit += share.quantum;
  parent.setHead(share.ring, changetype<Share>(share.next));
}

function chargeCommitment(parent: Node, commitment: Commitment, sent: Load, now: i64): void {
  commitment.charge(now, sent);
  if (commitment.due <= now) return;
  parent.unlink(commitment.share);
  arm(scheduler, commitment);
}

function serveChildren(node: Node, allowance: i32, now: i64): Load {
  let total: Load = 0;
  do {
    const ring = ctz(node.busyRings);
    const share = node.head(ring);
    const contested = share.next !== share;
    if (contested && share.deficit <= 0) {
      inline.always(endTurn(node, share));
      continue;
    }
    const child = share.node;
    const commitment = changetype<Commitment>(child.commitment);
    let limit = allowance - i32(total);
    if (contested) limit = min(limit, share.byPackets ? share.deficit / QUANTUM_PER_BYTE + 1 : share.deficit);
    if (ring < PRIORITIES) limit = min(limit, commitment.allowance(now));
    const sent = inline.always(serve(child, limit, now));
    total += sent;
    if (contested) {
      share.deficit -= share.byPackets ? i32(framesOf(sent)) * QUANTUM : i32(sent);
      if (share.deficit <= 0) inline.always(endTurn(node, share));
    }
    if (ring < PRIORITIES) chargeCommitment(node, commitment, sent, now);
    if (child.state !== State.Active) {
      node.unlink(child.share);
      if (child.commitment && commitment.share.next) node.unlink(commitment.share);
    }
  } while (i32(total) < allowance && node.busyRings !== 0 && packetsLeft > 0);
  return total;
}

/** The lane's ready packets from `first` on are no longer held. Their mbufs' cache misses overlap here. */
function letGo(from: Scheduler, lane: Lane, first: i32): void {
  const end = lane.table + (lane.ready << 2);
  let mbufs = 0;
  for (let at = lane.table + (first << 2); at < end; at += 4) mbufs += load<u16>(load<i32>(at), MbufField.Segments);
  from.room += mbufs;
  lane.held -= lane.ready - first;
}

/** Takes up to `most` packets from the leaves, for whichever lanes they are. */
export function dequeue(from: Scheduler, lane: Lane, most: i32): void {
  scheduler = from;
  own = lane;
  packetsLeft = most;
  const ready = lane.ready;
  const root = from.tree.root;
  while (root.state === State.Active && packetsLeft > 0) serve(root, UNLIMITED, from.now);
  letGo(from, lane, ready);
}

export function collect(from: Scheduler, lane: Lane): void {
  memory.copy(lane.table, lane.handedTable, lane.handed << 2);
  lane.ready = lane.handed;
  lane.handed = 0;
  letGo(from, lane, 0);
}
