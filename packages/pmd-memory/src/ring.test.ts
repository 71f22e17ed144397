import { Burst, Mempool, mbuf } from "@burstline/core";
import { Ports, TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { runExample } from "@burstline/harness";
import { ringDriver } from "@burstline/pmd-memory";
import { describe, expect, test } from "vitest";

const farPool = Mempool.create("far", { count: 4096 });

describe.each([0, 1])("the port contract, with accounting=%i", (accounting) => {
  // A second port on the same rings is the far end of the wire.
  async function open() {
    const ports = new Ports([ringDriver]);
    const port = await ports.attach(`net_ring0,nodeaction=wire:0:CREATE,accounting=${accounting}`);
    const far = await ports.attach("net_ring1,nodeaction=wire:0:ATTACH");
    await far.configure({ pool: farPool });
    await far.start();
    const burst = new Burst(512);
    return {
      port,
      maxFrame: 9000,
      async inject(frames) {
        for (const frame of frames) burst.push(farPool.fromBytes(frame));
        (await far.openTx()).transmit(burst);
      },
      async collect() {
        (await far.openRx()).receive(burst);
        // As a socket would give them.
        return Array.from({ length: burst.count }, (_, index) => Buffer.from(mbuf.toBytes(burst.at(index))));
      },
      async cleanUp() {
        burst.destroy();
        await ports.close();
        expect(farPool.inUse).toBe(0);
      },
    };
  }
  for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
});

test("a full ring takes what fits, and counts only that", async () => {
  const port = await new Ports([ringDriver]).attach("eth_ring0,accounting");
  await port.configure({ pool: farPool });
  await port.start();
  const [tx, burst] = [await port.openTx(), new Burst(500)];
  const statuses = [1, 2, 3].map(() => farPool.allocateBulk(burst, 500, 100) && tx.transmit(burst));
  expect(statuses).toEqual([TxStatus.Sent, TxStatus.Sent, TxStatus.Full]);
  expect([burst.count, port.stats().txPackets, port.stats().txBytes]).toEqual([477, 1023, 102_300]);
  burst.destroy();
  await port.close();
  expect(farPool.inUse).toBe(0);
});

test("attaching to rings that nobody made says how to make them", async () => {
  await expect(new Ports([ringDriver]).attach("net_ring0,nodeaction=r1:0:ATTACH")).rejects.toThrow(
    "net_ring0: no port was made with nodeaction=r1:0:CREATE",
  );
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-memory/README.md");
  expect(printed).toBe(promised);
});
