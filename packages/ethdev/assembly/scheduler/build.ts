// What the main thread calls: it lays out a scheduler, builds each tree beside the running one, and changes over.
import { Bucket, Owner } from "./bucket";
import { Commitment, NODE_SIZE, Node, PRIORITIES, QUANTUM, Share, SharedLink, SharedShaper, Waiters } from "./node";
import { COLORS, RED_SIZE, Red } from "./red";
import { LANE_SIZE, LANE_TABLE, Lane, MAX_HANDED, Scheduler, Tree } from "./scheduler";
import { append, CHUNK_SIZE, shift } from "./slots";
import { activate, WHEEL_SLOTS } from "./wheel";

const CACHE_LINE: i32 = 64;
/** More than a node's rings or WRED, its commitment and its links to shared shapers take. */
const NODE_EXTRAS: i32 = 320;

export function schedulerSize(lanes: i32, packets: i32): i32 {
  return CACHE_LINE + 4 * WHEEL_SLOTS + lanes * LANE_SIZE + packets * CHUNK_SIZE;
}

export function initScheduler(scheduler: Scheduler, lanes: i32): void {
  scheduler.wheel = changetype<i32>(scheduler) + CACHE_LINE;
  scheduler.lanes = scheduler.wheel + 4 * WHEEL_SLOTS;
  scheduler.laneCount = lanes;
  scheduler.lastChunk = scheduler.lanes + lanes * LANE_SIZE - CHUNK_SIZE;
  for (let id = 0; id < lanes; id++) {
    const lane = scheduler.lane(id);
    lane.waiters = changetype<Waiters>(changetype<i32>(lane) + offsetof<Lane>());
    lane.table = changetype<i32>(lane) + LANE_SIZE - 4 * LANE_TABLE;
    lane.handedTable = lane.table - 4 * MAX_HANDED;
    lane.id = id;
  }
}

export function laneOf(scheduler: Scheduler, id: i32): Lane {
  return scheduler.lane(id);
}

export function addRoom(scheduler: Scheduler, mbufs: i32): void {
  scheduler.room += mbufs;
}

export function treeSize(nodes: i32, shared: i32, ids: i32): i32 {
  return 2 * CACHE_LINE + NODE_SIZE + nodes * (NODE_SIZE + NODE_EXTRAS + 8) + shared * (CACHE_LINE + 4) + 4 * ids;
}

function carve<T>(tree: Tree, size: i32): T {
  const address = (tree.unused + 7) & ~7;
  tree.unused = address + size;
  return changetype<T>(address);
}

function enlist(tree: Tree, bucket: Bucket, owner: Owner): void {
  bucket.owner = u16(owner);
  store<Bucket>(tree.bucketsEnd, bucket);
  tree.bucketsEnd += 4;
}

export function initTree(tree: Tree, nodes: i32, shared: i32, ids: i32): void {
  tree.closed = changetype<Node>(changetype<i32>(tree) + CACHE_LINE);
  tree.closed.due = i64.MAX_VALUE;
  tree.nextNode = changetype<i32>(tree.closed) + NODE_SIZE;
  tree.unused = tree.nextNode + nodes * NODE_SIZE;
  tree.ids = ids;
  tree.leaves = carve<i32>(tree, 4 * ids);
  tree.buckets = tree.bucketsEnd = carve<i32>(tree, 4 * (2 * nodes + shared));
}

function initShare(share: Share, node: Node, ring: i32, quantum: i32, byPackets: bool): void {
  share.node = node;
  share.ring = u16(ring);
  share.quantum = share.deficit = quantum;
  share.byPackets = byPackets;
}

export function addNode(
  tree: Tree,
  parent: Node | null,
  priority: i32,
  weight: f64,
  byPackets: bool,
  limit: i32,
): Node {
  const node = changetype<Node>(tree.nextNode);
  tree.nextNode += NODE_SIZE;
  enlist(tree, node, Owner.Node);
  initShare(node.share, node, PRIORITIES + priority, i32(nearest(weight * QUANTUM)), byPackets);
  node.parent = parent;
  node.limit = u16(limit);
  if (limit === 0) node.rings = carve<i32>(tree, 4 * 2 * PRIORITIES);
  if (!parent) tree.root = node;
  else if (parent.gate === tree.closed) node.gate = tree.closed;
  else node.gate = parent.parent && parent.yield !== 0 ? parent : parent.gate;
  return node;
}

export function nameLeaf(tree: Tree, leaf: Node, id: i32): void {
  store<Node>(tree.leaves + (id << 2), leaf);
}

export function suspend(tree: Tree, node: Node): void {
  node.suspended = true;
  node.gate = tree.closed;
}

export function setRate(bucket: Bucket, rate: f64, depth: f64, lengthAdjust: i32, packetMode: bool): void {
  bucket.setRate(rate, depth, lengthAdjust, packetMode);
}

export function addCommitment(tree: Tree, node: Node): Commitment {
  const commitment = carve<Commitment>(tree, offsetof<Commitment>());
  const own = node.share;
  enlist(tree, commitment, Owner.Commitment);
  commitment.share = carve<Share>(tree, offsetof<Share>());
  initShare(commitment.share, node, i32(own.ring) - PRIORITIES, own.quantum, own.byPackets);
  node.commitment = commitment;
  return commitment;
}

export function addSharedShaper(tree: Tree): SharedShaper {
  const shaper = carve<SharedShaper>(tree, offsetof<SharedShaper>());
  enlist(tree, shaper, Owner.SharedShaper);
  shaper.waiters = carve<Waiters>(tree, offsetof<Waiters>());
  return shaper;
}

export function joinSharedShaper(tree: Tree, node: Node, shaper: SharedShaper): void {
  const link = carve<SharedLink>(tree, offsetof<SharedLink>());
  link.shaper = shaper;
  link.next = node.shared;
  node.shared = link;
  node.gate = tree.closed;
}

export function addWred(tree: Tree, leaf: Node, packetMode: bool): void {
  const red = carve<Red>(tree, COLORS * RED_SIZE);
  red.packetMode = packetMode;
  leaf.red = red;
}

export function setRed(leaf: Node, color: i32, least: f64, most: f64, probability: f64, weight: f64): void {
  const red = changetype<Red>(leaf.red).of(color);
  red.minThreshold = least;
  red.maxThreshold = most;
  red.slope = most > least ? probability / (most - least) : 0;
  red.weight = weight;
}

export function install(scheduler: Scheduler, tree: Tree): void {
  scheduler.tree = tree;
  memory.fill(scheduler.wheel, 0, 4 * WHEEL_SLOTS);
}

export function setLane(lane: Lane, leaf: Node, shaped: bool): void {
  lane.leaf = leaf;
  lane.shaped = i32(shaped);
  lane.waiters.first = null;
  lane.wakeAt = 0;
}

export function inherit(scheduler: Scheduler, bucket: Bucket, old: Bucket): void {
  const isSame = bucket.perByte === old.perByte && bucket.perFrame === old.perFrame;
  // A debt that was run up at a low rate must not hold back a high one.
  bucket.due = isSame ? old.due : min(old.due, scheduler.now);
}

export function movePackets(scheduler: Scheduler, from: Node, to: Node | null): void {
  while (from.queued > 0) {
    const slot = shift(scheduler, from);
    const leaf = to ? to : scheduler.lane(slot.lane).leaf;
    append(scheduler, leaf, slot.mbuf, slot.load, slot.lane);
    activate(scheduler, leaf);
  }
}

export function statOf(leaf: Node, index: i32): f64 {
  if (index < 2) return f64(index === 0 ? leaf.sentFrames : leaf.sentBytes);
  if (index < 2 + 2 * COLORS) return f64(load<i64>(leaf.drops + ((index - 2) << 3)));
  return index === 2 + 2 * COLORS ? f64(leaf.queued) : f64(leaf.queuedBytes);
}
