// Chooses the packets that go next. Each node on the way down narrows how many bytes may go, and is charged once, on
// the way back, for all that went. So the work depends on the depth of the tree, and never on its width.
import { bytesOf, framesOf, Load, loadOf, UNLIMITED } from "./bucket";
import { Commitment, Node, PRIORITIES, QUANTUM, Share, SharedLink, State } from "./node";
import { Lane, Scheduler } from "./scheduler";
import { arm } from "./wheel";

/** A lane whose thread has fallen this far behind is passed over, so that it cannot hold up the others. */
const MAX_HANDED: i32 = 256;
/** Turns a deficit of packets into bytes that buy no more than that many short frames. */
const QUANTUM_PER_BYTE: i32 = QUANTUM / 64;

/** Those of the call that is under way. */
let scheduler = changetype<Scheduler>(0);
let own = changetype<Lane>(0);
let packetsLeft = 0;

/** Takes packets from the front of a leaf, for as long as they are for the same lane. */
function take(leaf: Node, limit: i32, now: i64): Load {
  const first = leaf.first;
  const lane = changetype<Lane>(first.lane);
  const isOwn = lane === own;
  if (lane.due > now || (!isOwn && lane.handed >= MAX_HANDED)) {
    // Its own lane's leaves keep their places, and so their priorities.
    if (isOwn) packetsLeft = 0;
    else lane.waiters.add(leaf);
    return 0;
  }
  const allowance = i64(min(limit, lane.allowance(now)));
  const most = min(min(i32(leaf.queued), packetsLeft), MAX_HANDED);
  // Another lane's packets are written here too, but do not count as ready.
  const out = own.table + (own.ready << 2);
  let sent: Load = 0;
  let count = 0;
  let segments = 0;
  let last = first;
  let slot = first;
  do {
    store<i32>(out + (count++ << 2), slot.mbuf);
    sent += loadOf(slot.frames, slot.bytes);
    segments += slot.segments;
    last = slot;
    slot = slot.next;
  } while (count < most && bytesOf(sent) < allowance && slot.lane === changetype<i32>(lane));
  leaf.first = slot;
  leaf.queued -= u16(count);
  leaf.queuedBytes -= bytesOf(sent);
  leaf.count(sent);
  if (lane.yield !== 0) lane.charge(now, sent);
  packetsLeft -= count;
  if (isOwn) {
    lane.ready += count;
    lane.held -= count;
    scheduler.room += segments;
    scheduler.returnSlots(first, last);
  } else {
    lane.hand(first, last, count);
  }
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
    node.state = State.Idle;
  } else if (node.due > now) {
    node.state = State.Waiting;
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

/** Takes up to `most` packets from the leaves, for whichever lanes they are. */
export function dequeue(from: Scheduler, lane: Lane, most: i32): void {
  scheduler = from;
  own = lane;
  packetsLeft = most;
  const root = from.tree.root;
  while (root.state === State.Active && packetsLeft > 0) serve(root, UNLIMITED, from.now);
}

/** Makes ready what other threads have handed to a lane that has nothing ready. */
export function collect(from: Scheduler, lane: Lane, most: i32): void {
  const count = min(lane.handed, most);
  const first = lane.firstHanded;
  let last = first;
  for (let index = 0; index < count; index++) {
    last = lane.firstHanded;
    store<i32>(lane.table + (index << 2), last.mbuf);
    from.room += last.segments;
    lane.firstHanded = last.next;
  }
  from.returnSlots(first, last);
  lane.handed -= count;
  lane.held -= count;
  lane.ready = count;
}
