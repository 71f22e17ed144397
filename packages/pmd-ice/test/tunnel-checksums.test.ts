import { mbuf, TxFlag } from "@burstline/core";
import { TxOffload } from "@burstline/ethdev";
import { ipFrame, tunnelled } from "@burstline/harness";
import { expect, test } from "vitest";
import { startCard } from "./rig.js";
import { guests, startFunctions } from "./vf-rig.js";

const mac = "02:00:00:00:cc:03";
const inner = ipFrame({ protocol: 6 });
const blank = Buffer.from(inner).fill(0, 24, 26).fill(0, 50, 52);
const INNER = TxFlag.IPV4 | TxFlag.IP_CKSUM | TxFlag.TCP_CKSUM;
const config = { txOffloads: TxOffload.IPV4_CKSUM | TxOffload.TCP_CKSUM | TxOffload.OUTER_UDP_CKSUM };

test.each([
  ["a PF", () => startCard({ config })],
  ["a VF", async () => (await startFunctions(guests("allow-set-mac : on"), ["0000:18:01.0"], { config }))[0]],
])("%s takes a tunnel's lengths in either of DPDK's forms", async (_, start) => {
  const card = await start();
  await card.port.set({ macAddress: "02:00:00:00:BB:02" });
  function send(frame, flags, outerLengths, l2Length) {
    const m = card.pool.fromBytes(frame);
    mbuf.setTxFlags(m, flags | INNER | TxFlag.OUTER_IPV4);
    mbuf.setOuterHeaderLengths(m, ...outerLengths);
    mbuf.setHeaderLengths(m, l2Length, 20, 20);
    return card.send(m);
  }
  const [vxlan, nvgre] = [tunnelled.vxlan, tunnelled.nvgre].map((wrap) => (frame) => wrap(1, frame, { mac }));
  expect(await send(vxlan(blank), TxFlag.TUNNEL_VXLAN | TxFlag.OUTER_UDP_CKSUM, [14, 20], 30)).toEqual([vxlan(inner)]);
  expect(await send(nvgre(blank), TxFlag.TUNNEL_GRE, [14, 20], 22)).toEqual([nvgre(inner)]);
  expect(await send(nvgre(blank), TxFlag.TUNNEL_GRE, [0, 0], 56)).toEqual([nvgre(inner)]);
});
