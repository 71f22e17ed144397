import { ipFrame } from "@burstline/harness";
import { expect, test } from "vitest";
import { EtherType, Mempool, mbuf, TxFlag, vlan } from "../index.ts";

const pool = Mempool.create("vlan", { count: 64 });
const bytesOf = (m) => Buffer.from(mbuf.toBytes(m));

test("tags go on outermost, and come off again", () => {
  const m = pool.fromBytes(ipFrame());
  expect([vlan.insert(m, 5), vlan.insert(m, 0xe007, EtherType.QINQ)]).toEqual([true, true]);
  expect(bytesOf(m)).toEqual(
    ipFrame({
      tags: [
        [0x88a8, 0xe007],
        [0x8100, 5],
      ],
    }),
  );
  expect([vlan.remove(m), vlan.remove(m), vlan.remove(m)]).toEqual([true, true, false]);
  expect(bytesOf(m)).toEqual(ipFrame());
});

test.each([
  [TxFlag.IP_CKSUM, 0, [0, 18]],
  [TxFlag.TUNNEL_VXLAN, 14, [18, 14]],
  [TxFlag.TUNNEL_VXLAN, 0, [0, 18]],
])("the header lengths follow a tag, with the flags %i and an outer length of %i", (flags, outer, lengths) => {
  const m = pool.fromBytes(ipFrame());
  mbuf.setTxFlags(m, flags);
  mbuf.setOuterHeaderLengths(m, outer, 0);
  mbuf.setHeaderLengths(m, 14, 20, 8);
  vlan.insert(m, 1);
  expect([mbuf.outerL2Length(m), mbuf.l2Length(m)]).toEqual(lengths);
  vlan.remove(m);
  expect([mbuf.outerL2Length(m), mbuf.l2Length(m)]).toEqual([outer, 14]);
});

test("a runt, a shared frame and one with no headroom stay as they are", () => {
  const tagged = ipFrame({ tags: [[0x8100, 5]] });
  const [runt, shared, full] = [tagged.subarray(0, 13), tagged, tagged].map((bytes) => pool.fromBytes(bytes));
  pool.clone(shared);
  mbuf.prepend(full, mbuf.headroom(full) - 3);
  for (const m of [runt, shared, full]) {
    const before = bytesOf(m);
    expect([vlan.insert(m, 1), m !== full && vlan.remove(m), bytesOf(m)]).toEqual([false, false, before]);
  }
});
