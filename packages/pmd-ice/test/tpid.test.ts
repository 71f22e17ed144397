import { mbuf, RxFlag, TxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { ipFrame } from "@burstline/harness";
import { expect, test } from "vitest";
import { startCard } from "./rig.js";

const TYPES = [0x8100, 0x88a8, 0x9100];
const tpids = (outer, inner = 0x8100) => ({ vlanTpids: { outer, inner } });
const tagged = (...tags) => ipFrame({ tags });

test.each(TYPES)("tags of type %i are inserted, alone and outside another", async (outer) => {
  const card = await startCard({ config: { txOffloads: TxOffload.VLAN_INSERT | TxOffload.QINQ_INSERT } });
  const mac = "02:00:00:00:cc:03";
  await card.port.set(tpids(outer));
  function send(flags) {
    const m = card.pool.fromBytes(ipFrame({ mac }));
    mbuf.setTxFlags(m, flags);
    mbuf.setVlanTci(m, 5);
    mbuf.setOuterVlanTci(m, 9);
    return card.send(m);
  }
  expect(await send(TxFlag.VLAN)).toEqual([ipFrame({ mac, tags: [[outer, 5]] })]);
  expect(await send(TxFlag.VLAN | TxFlag.QINQ)).toEqual([
    ipFrame({
      mac,
      tags: [
        [outer, 9],
        [0x8100, 5],
      ],
    }),
  ]);
});

test.each(TYPES)("only tags of type %i are stripped", async (outer) => {
  const card = await startCard({ config: { rxOffloads: RxOffload.VLAN_STRIP } });
  await card.port.set(tpids(outer));
  const packets = await card.receive(TYPES.map((type) => tagged([type, 5])));
  expect(packets.map(({ bytes }) => bytes)).toEqual(
    TYPES.map((type) => (type === outer ? tagged() : tagged([type, 5]))),
  );
  expect(packets.filter(({ rxFlags }) => rxFlags & RxFlag.VLAN_STRIPPED).map(({ vlanTci }) => vlanTci)).toEqual([5]);
  await card.port.set({ vlanOffloads: RxOffload.QINQ_STRIP });
  expect(await card.receive([tagged([outer, 9], [0x8100, 5])])).toMatchObject([
    { bytes: tagged(), outerVlanTci: 9, vlanTci: 5 },
  ]);
});

test("the filter goes by the chosen type", async () => {
  const card = await startCard({ config: { rxOffloads: RxOffload.VLAN_FILTER } });
  await card.port.set({ vlanIds: [5], ...tpids(0x88a8) });
  const passing = [tagged([0x88a8, 5]), tagged()];
  const packets = await card.receive([tagged([0x8100, 5]), tagged([0x88a8, 6]), ...passing], 2);
  expect(packets.map(({ bytes }) => bytes)).toEqual(passing);
});

test("types that the card lacks are refused", async () => {
  const { port } = await startCard();
  await expect(port.set(tpids(0xa100))).rejects.toThrow("0x8100, 0x88a8 or 0x9100");
  await expect(port.set(tpids(0x88a8, 0x88a8))).rejects.toThrow("inner one is always 0x8100");
  expect(port.settings).toMatchObject(tpids(0x8100));
});
