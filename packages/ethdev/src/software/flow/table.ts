import { arena, ordering } from "@burstline/core";
import { COUNTER_STRIDE, Does, Field, Head, TABLE_SHIFT } from "./layout.ts";
import { hashKey } from "./plain-kernels.ts";
import type { RuleKind, SoftwareRule } from "./rule.ts";
import type { Word } from "./shape.ts";

const { i32, f64 } = arena;

/** A second key in a bucket costs a mispredicted branch, so buckets are mostly empty. */
const BUCKETS_PER_RULE = 4;
const LINE_WORDS = 16;
const COUNTER_BYTES = 16;
const COUNTERS_IN_A_STRIDE = COUNTER_STRIDE / COUNTER_BYTES;
const MIN_CAPACITY = COUNTERS_IN_A_STRIDE;
const PURPOSE = { purpose: "flow rules" };

/** What an lcore needs of a table. */
export interface TablePlan extends RuleKind {
  readonly id: number;
  readonly address: number;
}

// Records and links are known here by the index of their first word in the arena. A link holds an address.
const link = (word: number, record: number): void => ordering.publish(word << 2, record << 2);
const follow = (word: number): number => i32[word] >> 2;
const wholeLines = (words: number): number => LINE_WORDS * Math.ceil(words / LINE_WORDS);

/** How many of some rules, which are in order of rank, come before this one. */
function rankAmong(rules: readonly SoftwareRule[], { priority, serial }: SoftwareRule): number {
  let [low, high] = [0, rules.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((rules[middle].priority - priority || rules[middle].serial - serial) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * A hash table of rules that lcores read while the main thread changes it. A record is whole before one store links it
 * in, and is never used for another rule, so a reader may stand on one that has been unlinked. When the records are
 * used up, a new table takes this one's place.
 */
export class RuleTable {
  readonly plan: TablePlan;
  /** How many queues it has counters for. */
  readonly queues: number;
  private readonly capacity: number;
  private readonly recordWords: number;
  private readonly buckets: number;
  private readonly shift: number;
  private readonly firstRecord: number;
  private readonly records = new Map<SoftwareRule, number>();
  /** In order of rank. */
  private readonly byKey = new Map<string, SoftwareRule[]>();
  private readonly groups = new Map<string, number>();
  private counters = 0;
  private used = 0;

  /** It has room for more than `rules`. */
  constructor(id: number, kind: RuleKind, rules: number, queues: number) {
    const { present, absent, key, ranges } = kind.shape;
    const partOf = ({ slot, offset, mask }: Word, index: number): number[] => [
      4 * slot,
      offset,
      mask,
      Number(index === 0),
    ];
    const runs = key.flatMap(({ slot, offset, mask }) => [4 * slot, offset, 0, 0, ...mask]);
    const parts = [...runs, ...ranges.flatMap((words) => words.flatMap(partOf))];
    const vectors = key.length / 2;
    const headWords = wholeLines(Head.Runs + parts.length);
    this.queues = queues;
    this.capacity = Math.max(MIN_CAPACITY, 2 ** Math.ceil(Math.log2(1.5 * rules)));
    this.recordWords = wholeLines(Field.Values + 4 * vectors + 2 * ranges.flat().length);
    const bucketCount = BUCKETS_PER_RULE * this.capacity;
    const address = arena.allocate(4 * (headWords + bucketCount + this.capacity * this.recordWords), PURPOSE);
    this.plan = { ...kind, id, address };
    this.buckets = (address >> 2) + headWords;
    this.shift = Math.clz32(bucketCount - 1);
    this.firstRecord = this.buckets + bucketCount;

    const head = i32.subarray(address >> 2);
    head[Head.Tested] = present | absent;
    head[Head.Present] = present;
    head[Head.Final] = Number(kind.final);
    head[Head.Buckets] = this.buckets << 2;
    head[Head.Shift] = this.shift;
    head[Head.KeyVectors] = vectors;
    head[Head.RangeWords] = ranges.flat().length;
    head.set(parts, Head.Runs);
  }

  get size(): number {
    return this.records.size;
  }

  get full(): boolean {
    return this.used === this.capacity;
  }

  get rules(): Iterable<SoftwareRule> {
    return this.records.keys();
  }

  add(rule: SoftwareRule): void {
    const record = this.write(rule);
    const peers = this.byKey.get(rule.key.join()) ?? [];
    const rank = rankAmong(peers, rule);
    const follower = this.records.get(peers[rank]) ?? 0;
    link(record + Field.Also, follower);
    if (rank === 0 && follower !== 0) link(record + Field.Next, follow(follower + Field.Next));
    link(rank === 0 ? this.linkTo(rule, follower) : this.recordOf(peers[rank - 1]) + Field.Also, record);
    peers.splice(rank, 0, rule);
    this.byKey.set(rule.key.join(), peers);
    this.records.set(rule, record);
  }

  remove(rule: SoftwareRule): void {
    const record = this.recordOf(rule);
    const peers = this.byKey.get(rule.key.join()) as SoftwareRule[];
    const rank = rankAmong(peers, rule);
    const [follower, next] = [follow(record + Field.Also), follow(record + Field.Next)];
    if (rank > 0) link(this.recordOf(peers[rank - 1]) + Field.Also, follower);
    else {
      if (follower !== 0) link(follower + Field.Next, next);
      link(this.linkTo(rule, record), follower || next);
    }
    peers.splice(rank, 1);
    if (peers.length === 0) this.byKey.delete(rule.key.join());
    this.records.delete(rule);
  }

  /** Adds what this table has counted for a rule to a total. */
  addCount(rule: SoftwareRule, total: { hits: number; bytes: number }): void {
    const record = this.records.get(rule);
    if (record === undefined || !(rule.does & Does.Count)) return;
    for (let queue = 0; queue < this.queues; queue++) {
      const counter = (i32[record + Field.Counter] + queue * COUNTER_STRIDE) >> 3;
      total.hits += f64[counter];
      total.bytes += f64[counter + 1];
    }
  }

  /** No lcore may have its plan. */
  destroy(): void {
    for (const block of [this.plan.address, this.counters, ...this.groups.values()]) if (block) arena.free(block);
  }

  private recordOf(rule: SoftwareRule): number {
    return this.records.get(rule) as number;
  }

  /** The word in the chain of a rule's bucket that holds `record`. For 0, that is the chain's end. */
  private linkTo({ key }: SoftwareRule, record: number): number {
    let word = this.buckets + (hashKey(key, key.length) >>> this.shift);
    while (follow(word) !== record) word = follow(word) + Field.Next;
    return word;
  }

  private write(rule: SoftwareRule): number {
    if (rule.does & Does.Count) this.counters ||= arena.allocate(COUNTER_BYTES * this.capacity * this.queues, PURPOSE);
    const target = rule.does & Does.Spread ? this.groupOf(rule.queues) : (rule.queues[0] ?? 0);
    const meters = rule.does & Does.Meter ? this.groupOf(rule.meters) : 0;
    const index = this.used++;
    const record = this.firstRecord + index * this.recordWords;
    const stride = Math.floor(index / COUNTERS_IN_A_STRIDE) * this.queues;
    i32[record + Field.Does] = rule.does | (this.plan.id << TABLE_SHIFT);
    i32[record + Field.Mark] = rule.mark;
    i32[record + Field.Target] = target;
    i32[record + Field.Meters] = meters;
    i32[record + Field.Priority] = rule.priority;
    f64[(record + Field.Serial) >> 1] = rule.serial;
    i32[record + Field.Counter] =
      this.counters + stride * COUNTER_STRIDE + (index % COUNTERS_IN_A_STRIDE) * COUNTER_BYTES;
    i32.set([...rule.key, ...rule.bounds], record + Field.Values);
    return record;
  }

  /** Of queues, or of meters. */
  private groupOf(members: readonly number[]): number {
    const group = this.groups.get(members.join()) ?? arena.allocate(4 * (1 + members.length), PURPOSE);
    i32.set([members.length, ...members], group >> 2);
    this.groups.set(members.join(), group);
    return group;
  }
}
