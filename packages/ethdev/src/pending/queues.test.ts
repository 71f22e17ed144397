// On a ring port, what is sent comes back through the receive side.
import { Burst, Mempool, mbuf, TxFlag } from "@burstline/core";
import { Ports, TxOffload, TxStatus } from "@burstline/ethdev";
import { Depth, describeHeaders, markPending } from "@burstline/ethdev/internal";
import { ipFrame, patterned, segmentsOf } from "@burstline/harness";
import { ringDriver } from "@burstline/pmd-memory";
import { expect, onTestFinished, test } from "vitest";

const pool = Mempool.create("pending queues", { count: 4096 });
const LONG = { protocol: 6, flags: 0x18, payload: patterned(60_000) };

async function loop(config, use) {
  const port = await new Ports([ringDriver]).attach("net_ring0");
  const [out, back] = [new Burst(), new Burst(512)];
  await port.configure({ pool, ...config });
  await port.start();
  onTestFinished(async () => {
    out.destroy();
    back.destroy();
    await port.close();
    expect(pool.inUse).toBe(0);
  });
  const [rx, tx] = [await port.openRx(), await port.openTx(0, use)];
  /** Tries again until all has gone, and tells how often the queue was full. */
  return (...packets) => {
    const frames = [];
    let full = -1;
    for (const m of packets) out.push(m);
    for (let status = TxStatus.Full; status === TxStatus.Full; full++) {
      status = tx.transmit(out);
      for (rx.receive(back); back.count > 0; rx.receive(back)) {
        for (let index = 0; index < back.count; index++) frames.push(Buffer.from(mbuf.toBytes(back.at(index))));
        back.free();
      }
    }
    return { frames: frames.map((frame) => frame.toString("base64")), full, errors: port.stats().txErrors };
  };
}

function pending(options, segmentSize) {
  const m = pool.fromBytes(ipFrame(options));
  markPending(m, describeHeaders(m, Depth.OUTERMOST), segmentSize);
  return m;
}

const built = (all) => all.map((options) => ipFrame(options).toString("base64"));

test("a port without offloads gets segments, in order, and a full queue loses and repeats none", async () => {
  const send = await loop({}, { pendingOffloads: true });
  const spoilt = pending(LONG, 40);
  mbuf.setHeaderLengths(spoilt, 15, 20, 20);
  const { frames, full, errors } = send(pending({}, 0), pending(LONG, 40), spoilt, pool.fromBytes(ipFrame({ ttl: 1 })));
  expect(frames).toEqual(built([{}, ...segmentsOf(LONG, 40), { ttl: 1 }]));
  expect([full, errors]).toEqual([1, 1]);
});

test("each segment gets the tag that its frame asked for", async () => {
  const send = await loop({ txOffloads: TxOffload.VLAN_INSERT }, { pendingOffloads: true });
  const m = pending(LONG, 1400);
  mbuf.setVlanTci(m, 9);
  mbuf.setTxFlags(m, mbuf.txFlags(m) | TxFlag.VLAN);
  expect(send(m).frames).toEqual(built(segmentsOf({ ...LONG, tags: [[0x8100, 9]] }, 1400)));
});

test("a program may ask any port for TSO, as it would a card", async () => {
  const send = await loop({ txOffloads: TxOffload.TCP_TSO });
  const m = pool.fromBytes(ipFrame(LONG));
  mbuf.setHeaderLengths(m, 14, 20, 20);
  mbuf.setTsoSegmentSize(m, 1000);
  mbuf.setTxFlags(m, TxFlag.TCP_SEG | TxFlag.IPV4 | TxFlag.IP_CKSUM);
  expect(send(m).frames).toEqual(built(segmentsOf(LONG, 1000)));
});
