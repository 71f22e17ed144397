import { createSocket } from "node:dgram";
import { once } from "node:events";
import { Burst, Mempool, mbuf } from "burstline";
import { Ports, TxStatus } from "burstline/ethdev";
import { portContract } from "burstline/ethdev/contract";
import { isLinux } from "burstline/linux";
import { beforeEach, expect, test, vi } from "vitest";
import { udpDriver } from "./udp-driver.ts";

beforeEach(({ skip }) => skip(!isLinux, "it needs Linux"));

async function boundSocket() {
  const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 20 }).bind(0, "127.0.0.1");
  await once(socket, "listening");
  return socket;
}

async function freePort() {
  const socket = await boundSocket();
  const { port } = socket.address();
  await once(socket.close(), "close");
  return port;
}

async function open() {
  const peer = await boundSocket();
  const local = await freePort();
  const frames = [];
  peer.on("message", (frame) => frames.push(frame));
  return {
    port: await new Ports([udpDriver]).attach(`net_udp0,local=${local},remote=${peer.address().port}`),
    async inject(sent) {
      for (const frame of sent) await new Promise((resolve) => peer.send(frame, local, "127.0.0.1", resolve));
    },
    collect: (count) => vi.waitUntil(() => frames.length >= count && frames, { timeout: 5000 }),
    cleanUp: () => peer.close(),
  };
}

for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);

test("a datagram that is no frame, and a frame that fits no datagram, are errors", async () => {
  const { port, inject, cleanUp } = await open();
  const [pool, burst] = [Mempool.create("udp", { count: 256 }), new Burst()];
  await port.configure({ pool });
  await port.start();
  await inject([Buffer.alloc(13), Buffer.alloc(9000, 7)]);
  (await port.openRx()).receive(burst);
  expect([burst.count, mbuf.length(burst.at(0))]).toEqual([1, 9000]);
  burst.push(pool.allocate(65_508));
  expect((await port.openTx()).transmit(burst)).toBe(TxStatus.Sent);
  expect(port.stats()).toMatchObject({ rxPackets: 1, rxErrors: 1, txPackets: 1, txErrors: 1 });
  await port.close();
  cleanUp();
  expect(pool.inUse).toBe(0);
});

test("it says why it cannot have its port", async () => {
  const holder = await boundSocket();
  const { port } = holder.address();
  await expect(udpDriver.open(`local=${port},remote=${port}`)).rejects.toThrow("cannot bind the local port: address");
  holder.close();
});
