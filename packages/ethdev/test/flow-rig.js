import { Burst, Color, Mempool, mbuf, RxFlag } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { ringDriver } from "@burstline/pmd-memory";

export const pool = Mempool.create("flows", { count: 4096 });

/** A ring port, where what is sent on a queue comes back to it, through the rules. */
export async function ringPort(queues, config = {}) {
  const port = await new Ports([ringDriver]).attach("net_ring0,accounting=1");
  await port.configure({ pool, rxQueues: queues, txQueues: queues, ...config });
  await port.start();
  return port;
}

/** Each is a frame or an mbuf. */
export async function send(port, packets, queue = 0) {
  const burst = new Burst(512);
  for (const packet of packets) burst.push(typeof packet === "number" ? packet : pool.fromBytes(packet));
  (await port.openTx(queue)).transmit(burst);
  burst.destroy();
}

/** Polls these queues in turn, a few packets at a time, until none has any work. */
export async function receive(port, queues = port.setup.rx.map(({ id }) => id)) {
  const [burst, received] = [new Burst(8), []];
  const opened = await Promise.all(queues.map((id) => port.openRx(id)));
  for (let busy = true; busy; ) {
    busy = false;
    for (const [index, rx] of opened.entries()) {
      if (rx.receive(burst) === true || burst.count > 0) busy = true;
      for (let at = 0; at < burst.count; at++) {
        const m = burst.at(at);
        const flags = mbuf.rxFlags(m);
        received.push({
          queue: queues[index],
          frame: Buffer.from(mbuf.toBytes(m)),
          ...(mbuf.color(m) !== Color.GREEN && { color: mbuf.color(m) }),
          flagged: (flags & RxFlag.FDIR) !== 0,
          mark: flags & RxFlag.FDIR_ID ? mbuf.mark(m) >>> 0 : undefined,
          hash: flags & RxFlag.RSS_HASH ? mbuf.rssHash(m) >>> 0 : undefined,
        });
      }
      burst.free();
    }
  }
  burst.destroy();
  return received;
}

export async function through(port, packets) {
  await send(port, packets);
  return receive(port);
}
