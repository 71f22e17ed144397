// Runs in a guest, and drives one port there for a test outside it. Each line in is a call, and each line out its answer, in JSON.
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { arena, Burst, Mempool, mbuf } from "@burstline/core";
import { drivers } from "@burstline/drivers";
import { Ports } from "@burstline/ethdev";
import { mmio, PciBus } from "@burstline/pci";
import { featuresOf } from "./features.js";

const PATIENCE_MS = 20_000;

const ports = new Ports();
new PciBus(ports, { drivers: drivers.filter((entry) => "vendor" in entry), host: true });
const burst = new Burst(32);
let port;
let pool;

const say = (message) => console.log(JSON.stringify(message));
const hex = (frame) => Buffer.from(frame).toString("hex");

async function until(what, condition) {
  for (const end = Date.now() + PATIENCE_MS; !condition(); await sleep(1))
    if (Date.now() > end) throw new Error(`timed out waiting for ${what}`);
}

const calls = {
  async open(address, { settings, mbufs, ...config }) {
    port = await ports.attach(address);
    pool = Mempool.create("agent", { count: 4096, ...mbufs });
    await port.configure({ pool, ...config });
    await port.set({ promiscuous: true, ...settings });
    await port.start();
    await until("the link", () => port.link.up);
  },

  /** Fails if the port has kept an mbuf. */
  async close() {
    const [closing, emptied] = [port, pool];
    port = pool = undefined;
    await closing?.close();
    emptied?.destroy();
  },

  async reset() {
    await port.reset();
    await port.configure({ pool });
    await port.start();
  },

  features: async (address) => featuresOf(await ports.attach(address)),

  /** Offers a virtio device a descriptor that its split transmit ring does not have. */
  async breakVirtqueue() {
    const { rings, signals } = port.device.net.run;
    const [{ driverArea, size }, { doorbell, value }] = [rings.get(1), signals.get(1).notifier];
    const [index, entries] = [(driverArea >> 1) + 1, (driverArea >> 1) + 2];
    arena.u16[entries + (arena.u16[index] % size)] = size;
    arena.u16[index]++;
    mmio.write16(doorbell, value);
    await until("the link to go down", () => !port.link.up);
  },

  /** QEMU's vmxnet3 never finds an error in a queue, so this sets the event in its place. */
  async raiseVmxnet3Event(offset, event) {
    const { device } = port;
    const { resets } = device;
    arena.i32[(device.card.shared + offset) >> 2] |= event;
    await until("the recovery", () => device.resets > resets);
  },

  port: async (method, ...args) => port[method](...args),

  async receive(count) {
    const rx = await port.openRx();
    const packets = [];
    await until(`${count} frames`, () => {
      rx.receive(burst);
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index);
        packets.push({ frame: hex(mbuf.toBytes(m)), flags: mbuf.rxFlags(m), tci: mbuf.vlanTci(m) });
      }
      burst.free();
      return packets.length >= count;
    });
    return packets;
  },

  /** Holds every mbuf, until the queue has counted that it found none. */
  async receiveUntilShort() {
    const rx = await port.openRx();
    const held = [];
    for (let m = pool.allocate(); m !== 0; m = pool.allocate()) held.push(m);
    await until("a shortage", () => {
      rx.receive(burst);
      return port.stats().rxNoMbuf > 0;
    });
    for (const m of held) mbuf.free(m);
  },

  async transmit(packets, queue = 0) {
    const tx = await port.openTx(queue);
    for (const { frame, flags = 0, lengths = [0, 0, 0], tci = 0 } of packets) {
      const m = pool.fromBytes(Buffer.from(frame, "hex"));
      mbuf.setTxFlags(m, flags);
      mbuf.setHeaderLengths(m, ...lengths);
      mbuf.setVlanTci(m, tci);
      burst.push(m);
      await until("room to transmit", () => {
        tx.transmit(burst);
        return burst.count === 0;
      });
    }
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { call, args } = JSON.parse(line);
  await calls[call](...args).then(
    (result) => say({ result }),
    (error) => say({ error: error.stack }),
  );
}
process.exit();
