// Jobs for an lcore, which look up without a pause while the test changes the table.
import { arena, Burst, EtherType, ethernet, ipv4, Mempool, mbuf } from "@burstline/core";
import { ConsistentHash, FlowTable, Lpm, Lpm6 } from "@burstline/pipeline";

const { i32, f64, view } = arena;

/** Looks up these destinations as a burst of packets, again at each call. */
export function burstLookup(table, pool, destinations) {
  const [burst, values] = [new Burst(destinations.length), arena.allocate(4 * destinations.length)];
  pool.allocateBulk(burst, destinations.length, 60);
  for (const [index, destination] of destinations.entries()) {
    ethernet.setType(mbuf.data(burst.at(index)), EtherType.IPV4);
    ipv4.write(mbuf.data(burst.at(index)) + ethernet.LENGTH, 0, destination, 0, 26);
  }
  const results = i32.subarray(values >> 2, (values >> 2) + destinations.length);
  const run = () => {
    table.lookupBurst(burst, values);
    return results;
  };
  const destroy = () => {
    burst.destroy();
    arena.free(values);
  };
  return { burst, run, destroy };
}

/** Counts the rounds at `tally`, and after them the wrong ones. */
function watch(lcore, tally, isRight) {
  lcore.setPoller({
    poll() {
      for (let round = 0; round < 1000; round++) if (!isRight(round)) f64[(tally >> 3) + 1]++;
      f64[tally >> 3] += 1000;
      return true;
    },
  });
}

/** Every route under N.0.0.0/8 has the value N, and so must every answer. */
export function readRoutes({ v4, v6, pool, tally }, lcore) {
  const [table, table6, bytes] = [Lpm.at(v4), Lpm6.at(v6), arena.allocate(16)];
  const { run } = burstLookup(
    table,
    Mempool.at(pool),
    Array.from({ length: 8 }, (_, net) => net << 24),
  );
  watch(lcore, tally, (round) => {
    const net = round & 7;
    view.setInt32(bytes, net << 24);
    return table.lookup(net << 24) === net && table6.lookup(bytes) === net && run().every((value, at) => value === at);
  });
}

/** A value is its key and then one word seven times. Key 0 is always there. The reader writes flows of its own too. */
export function readFlows({ address, tally }, lcore) {
  const [table, key, value] = [FlowTable.at(address), arena.allocate(4), arena.allocate(32)];
  watch(lcore, tally, (round) => {
    i32[key >> 2] = round & 3;
    const found = table.lookup(key, value, 0);
    const [owner, ...words] = i32.subarray(value >> 2, (value >> 2) + 8);
    if (found ? owner !== (round & 3) || words.some((word) => word !== words[0]) : (round & 3) === 0) return false;
    if (round % 16 !== 0) return true;
    i32[key >> 2] = i32[value >> 2] = 100;
    const kept = table.set(key, value, 0) && table.lookup(key, value, 0) && i32[value >> 2] === 100;
    table.delete(key);
    return kept;
  });
}

/** The same table, by both ways of iterating. Key 0 must come exactly once. */
export function listFlows({ address, tally }, lcore) {
  const [table, key, value] = [FlowTable.at(address), arena.allocate(4), arena.allocate(32)];
  const isWhole = (n, words) => words[0] === n && words.every((word, at) => at === 0 || word === words[1]);
  const words = i32.subarray(value >> 2, (value >> 2) + 8);
  watch(lcore, tally, (round) => {
    if (round % 64 === 0)
      return [...table.entries()].every((flow) => isWhole(flow.key[0], new Int32Array(flow.value.buffer)));
    let zeros = 0;
    for (let at = table.iterate(0, key, value, 0); at !== 0; at = table.iterate(at, key, value, 0)) {
      if (!isWhole(i32[key >> 2], words)) return false;
      if (i32[key >> 2] === 0) zeros++;
    }
    return zeros === 1;
  });
}

/** Adds flows and expires them. The word at `count` is how many more it has added than it was told of. */
export function churn(table, count) {
  const key = arena.allocate(4);
  const reported = () => i32[count >> 2]--;
  return (round) => {
    i32[key >> 2] = round & 1;
    if (table.insert(key, key, 0, 1) === "added") i32[count >> 2]++;
    if (round % 4 === 0) table.expire(1, reported);
    return true;
  };
}

export function churnFlows({ address, counts, tally }, lcore) {
  watch(lcore, tally, churn(FlowTable.at(address), counts));
}

/** Backend 9 comes and goes, and no hash may go anywhere else than to it or to its usual one. */
export function readBackends({ address, usual, tally }, lcore) {
  const table = ConsistentHash.at(address);
  watch(lcore, tally, (hash) => [usual[hash], 9].includes(table.lookup(hash)));
}
