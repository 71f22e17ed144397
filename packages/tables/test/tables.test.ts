import { formatIpv6, parseIpv4, parseIpv4Prefix, parseIpv6, parseIpv6Prefix } from "@burstline/config";
import { arena, Mempool, mbuf, Ring } from "@burstline/core";
import { EFFORT, ethernetFrame, hexBytes, ipFrame } from "@burstline/harness";
import { ConsistentHash, FlowTable, flowHash, flowKey, Lpm, Lpm6 } from "@burstline/pipeline";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { wrongAnswers } from "./other-thread.js";
import { burstLookup } from "./table-readers.js";

const { u8 } = arena;
const key = arena.allocate(64);
const pool = Mempool.create("tables", { count: 2048 });
const range = (length) => Array.from({ length }, (_, index) => index);

const families = [
  { name: "Lpm", Table: Lpm, bits: 32, address: Number, lookup: (table, bits) => table.lookup(Number(bits)) },
  {
    name: "Lpm6",
    Table: Lpm6,
    bits: 128,
    address: (bits) => hexBytes(bits.toString(16).padStart(32, "0")),
    lookup(table, bits) {
      u8.set(hexBytes(bits.toString(16).padStart(32, "0")), key);
      return table.lookup(key);
    },
  },
];

describe.each(families)("$name", ({ Table, bits, address, lookup }) => {
  const nameOf = (at, length) => `${at >> BigInt(bits - length)}/${length}`;
  const longest = (routes, at) => range(bits + 1).reduce((best, length) => routes.get(nameOf(at, length)) ?? best, -1);

  function agrees(steps, probes) {
    const before = arena.bytesInUse();
    const [table, routes] = [Table.create(), new Map()];
    for (const [at, length, hop] of steps) {
      const [prefix, name] = [{ address: address(at), length }, nameOf(at, length)];
      expect(table.get(prefix)).toBe(routes.get(name) ?? -1);
      if (hop === null) expect(table.delete(prefix)).toBe(routes.delete(name));
      else expect(table.add(prefix, hop)).toBe(routes.size < routes.set(name, hop).size);
    }
    const wanted = probes.map((at) => longest(routes, at));
    expect(probes.map((at) => lookup(table, at))).toEqual(wanted);
    expect(table.size).toBe(routes.size);
    if (Table === Lpm) {
      const { burst, run, destroy } = burstLookup(table, pool, probes.slice(0, 512).map(Number));
      expect([...run()]).toEqual(wanted.slice(0, 512));
      // With one packet that is not IPv4, the kernel leaves them all to its twin.
      u8[mbuf.data(burst.at(0)) + 12] = 0;
      expect([...run()]).toEqual([-1, ...wanted.slice(1, 512)]);
      destroy();
    }
    table.destroy();
    expect(arena.bytesInUse()).toBe(before);
  }

  test("agrees with a search of all routes, through adds and deletes of nested prefixes", () => {
    const all = (1n << BigInt(bits)) - 1n;
    const near = fc
      .tuple(fc.constantFrom(0n, all, all / 3n), fc.nat(bits))
      .map(([base, bit]) => (base ^ (1n << BigInt(bit))) & all);
    const length = fc.oneof(fc.nat(bits), fc.constantFrom(0, 8, 9, 12, 13, bits));
    const step = fc.tuple(near, length, fc.option(fc.nat(8_000_000), { freq: 2 }));
    fc.assert(fc.property(fc.array(step, { maxLength: 400, size: "max" }), fc.array(near, { minLength: 40 }), agrees), {
      numRuns: 60 * EFFORT,
    });
  });

  test("agrees when it has grown to its widest root, and lost half its routes", () => {
    const scattered = (n) => BigInt(Math.imul(n, 0x9e3779b1) >>> 0) << BigInt(bits - 32);
    const adds = range(24_000).map((n) => [scattered(n), n < 50 ? n % 12 : 14 + (n % 19), n]);
    const deletes = adds.filter((_, n) => n % 2).map(([at, length]) => [at, length, null]);
    agrees(
      [...adds, ...deletes],
      range(1000).map((n) => scattered(29 * n)),
    );
  });

  test("a small table is small, and routes that come and go take no more memory", () => {
    const before = arena.bytesInUse();
    const table = Table.create();
    table.add({ address: address(0n), length: 0 }, 1);
    for (let n = 0n; n < 5000n; n++) {
      const prefix = { address: address((n * 858_993n) << BigInt(bits - 32)), length: bits };
      table.add(prefix, 2);
      table.delete(prefix);
    }
    expect(arena.bytesInUse() - before).toBeLessThan(16_384);
    table.destroy();
  });

  test("refuses a bad route", () => {
    const table = Table.create();
    expect(() => table.add({ address: address(0n), length: bits + 1 }, 0)).toThrow(`length is from 0 to ${bits}`);
    expect(() => table.add({ address: address(0n), length: 0 }, -1)).toThrow("value is from 0 to 8000000, not -1");
    expect(() => table.add("10.0.0.0/8", 0)).toThrow("prefix with parseIpv");
    table.destroy();
  });
});

test("a route table that runs out of memory keeps the routes that it has", () => {
  const table = Lpm.create();
  arena.setLimit(arena.bytesInUse() + (8 << 20));
  onTestFinished(() => arena.setLimit(2 ** 31));
  let added = 0;
  expect(() => {
    for (; ; added++) table.add({ address: added << 12, length: 32 }, added);
  }).toThrow("no room in the arena for routes");
  expect([table.size, table.lookup(added << 12)]).toEqual([added, -1]);
  expect(range(added).every((n) => table.lookup(n << 12) === n)).toBe(true);
  table.destroy();
});

test("prefixes from text match addresses from text", () => {
  const [v4, v6] = [Lpm.create(), Lpm6.create()];
  v4.add(parseIpv4Prefix("198.18.0.0/15"), 4);
  v6.add(parseIpv6Prefix("2001:db8::/33"), 6);
  u8.set([...parseIpv6("2001:db8:7fff::1"), ...parseIpv6("2001:db8:8000::")], key);
  expect([v4.lookup(parseIpv4("198.19.0.1")), v6.lookup(key), v6.lookup(key + 16)]).toEqual([4, 6, -1]);
});

test("a reader never gets another route's answer, while nodes are freed and used again and the root grows", async () => {
  const [v4, v6] = [Lpm.create(), Lpm6.create()];
  const both = (action, net, length) => {
    v4[action]({ address: net << 24, length }, net);
    v6[action]({ address: Uint8Array.of(net, ...new Uint8Array(15)), length: length === 32 ? 128 : length }, net);
  };
  for (const net of range(8)) both("add", net, 8);
  const change = (round) => {
    both("add", round & 7, 32);
    both("delete", round & 7, 32);
    if (round < 20_000) v4.add({ address: (100 << 24) + (round << 8), length: 24 }, 100);
  };
  expect(await wrongAnswers("readRoutes", { v4: v4.address, v6: v6.address, pool: pool.address }, change)).toBe(0);
});

describe("ConsistentHash", () => {
  const backends = (numbers) => numbers.map((n) => [`backend-${n}`, n]);
  const answers = (table) => range(65_536).map((hash) => table.lookup(hash));

  test("only the flows of a backend that comes or goes move, whatever the order", () => {
    fc.assert(
      fc.property(fc.uniqueArray(fc.nat(1000), { minLength: 2, maxLength: 20 }), ([extra, ...others]) => {
        const table = ConsistentHash.create(backends([extra, ...others]));
        const before = answers(table);
        table.update(backends(others.toReversed()));
        expect(
          answers(table).every((now, at) => (before[at] === extra ? others.includes(now) : now === before[at])),
        ).toBe(true);
        table.destroy();
      }),
      { numRuns: 20 * EFFORT },
    );
  });

  test("shares are even, and with no backends there is no answer", () => {
    const table = ConsistentHash.create(backends(range(16)));
    const all = answers(table);
    for (const n of range(16)) expect(all.filter((answer) => answer === n).length / 4096).toBeCloseTo(1, 1);
    table.update([]);
    expect(table.lookup(-5)).toBe(-1);
    expect(() => table.update([["a", -1]])).toThrow('backend "a": -1 is not');
  });

  test("a reader gets the old answer or the new", async () => {
    const table = ConsistentHash.create(backends([0, 1, 2]));
    const args = { address: table.address, usual: answers(table) };
    const change = (round) => table.update(backends(round % 2 ? [0, 1, 2] : [9, 0, 1, 2]));
    expect(await wrongAnswers("readBackends", args, change)).toBe(0);
  });
});

describe("a packet's flow", () => {
  /** `beyond` is what lies in the buffer after the frame. */
  function flowOf(frame, beyond = 0) {
    const m = pool.fromBytes(frame);
    u8.fill(beyond, mbuf.dataEnd(m), mbuf.dataEnd(m) + 300);
    const hash = flowHash(m);
    const written = flowKey.write(m, key) && Buffer.from(u8.subarray(key, key + flowKey.SIZE)).toString("hex");
    mbuf.free(m);
    return { hash, key: written };
  }

  test.each([4, 6])("over IPv%d, tags and payloads do not count, and direction counts only in the key", (version) => {
    const flow = flowOf(ipFrame({ version }));
    expect(flowOf(ipFrame({ version, tags: [[0x8100, 5]], ttl: 3, payload: Buffer.alloc(99) }))).toEqual(flow);
    const back = { source: "198.18.0.2", destination: "198.18.0.1", sourcePort: 2000, destinationPort: 1000 };
    expect(flowOf(ipFrame({ version, ...back })).hash).toBe(flow.hash);
    const changes = [{}, { protocol: 6 }, ...Object.entries(back).map(([field, to]) => ({ [field]: to }))];
    const flows = changes.map((change) => flowOf(ipFrame({ version, ...change })));
    expect(new Set(flows.map(({ hash }) => hash)).size).toBe(changes.length);
    expect(new Set([...flows, flowOf(ipFrame({ version, ...back }))].map(({ key }) => key)).size).toBe(7);
  });

  test.each([4, 6])("over IPv%d, a key can be reversed, read and made from text", (version) => {
    const back = { source: "198.18.0.2", destination: "198.18.0.1", sourcePort: 2000, destinationPort: 1000 };
    const reply = flowOf(ipFrame({ version, ...back })).key;
    const frame = ipFrame({ version });
    const bytes = hexBytes(flowOf(frame).key);
    flowKey.reverse(key, key);
    expect(Buffer.from(u8.subarray(key, key + flowKey.SIZE)).toString("hex")).toBe(reply);
    const [source, destination] =
      version === 4 ? ["198.18.0.1", "198.18.0.2"] : [22, 38].map((at) => formatIpv6(frame.subarray(at, at + 16)));
    const tuple = { source, destination, protocol: 17, sourcePort: 1000, destinationPort: 2000 };
    expect(flowKey.decode(bytes)).toEqual(tuple);
    expect(Buffer.from(flowKey.encode(tuple))).toEqual(bytes);
  });

  test("all fragments of a datagram are one flow", () => {
    const v4 = (offset, sourcePort) => ipFrame({ sourcePort }).fill(hexBytes(offset), 20, 22);
    expect(flowOf(v4("2000", 1))).toEqual(flowOf(v4("00b9", 2)));
    const v6 = (rest) => ipFrame({ version: 6, protocol: 44, payload: hexBytes(rest) });
    expect(flowOf(v6("1100 0001 00000007 0001 0002"))).toEqual(flowOf(v6("1100 05a8 00000007 0003 0004")));
  });

  test("ports count behind IPv6 extension headers", () => {
    const payload = hexBytes("1100 0000 0000 0000 03e8 07d0 0008 0000");
    expect(flowOf(ipFrame({ version: 6, protocol: 60, payload }))).toEqual(flowOf(ipFrame({ version: 6 })));
  });

  test("neighbouring ports spread evenly, in the high bits and in the low", () => {
    const hashes = range(8192).map((sourcePort) => flowOf(ipFrame({ sourcePort })).hash);
    for (const shift of [0, 29]) {
      const shares = range(8).map((share) => hashes.filter((hash) => ((hash >>> shift) & 7) === share).length);
      expect(Math.min(...shares)).toBeGreaterThan(920);
    }
  });

  test("nothing beyond the end of a frame counts", () => {
    const starts = [
      ipFrame(),
      ipFrame({ version: 6, protocol: 0 }),
      ipFrame({ version: 6 }),
      ethernetFrame(0x8100, u8.slice(0, 0)),
    ];
    fc.assert(
      fc.property(fc.constantFrom(...starts), fc.nat(70), fc.uint8Array(), (start, length, rest) => {
        const frame = Buffer.concat([start.subarray(0, length), rest]);
        expect(flowOf(frame, 0x11)).toEqual(flowOf(frame, 0));
      }),
      { numRuns: 2000 * EFFORT },
    );
  });
});

const OPENED = Object.entries({ FlowTable, Lpm, Lpm6, ConsistentHash, Ring, Mempool });

test.each(OPENED)("%s.at refuses what is no address", (name, Class) => {
  for (const address of [undefined, null, 0, -64, Number.NaN, 2 ** 32, key + 1, String(key), { address: key }])
    expect(() => Class.at(address)).toThrow(`${name}.at takes the address of one`);
});
