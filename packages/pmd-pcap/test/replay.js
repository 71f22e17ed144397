// Forwards a pcap port to itself without ever yielding to the event loop, and prints its extended statistics.
import { Burst, Mempool } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { pcapDriver } from "@burstline/pmd-pcap";

const port = await new Ports([pcapDriver]).attach(`net_pcap0,${process.argv[2]}`);
await port.configure({ pool: Mempool.create("pool", { count: Number(process.env.MBUFS ?? 1024) }) });
await port.start();
if (!process.env.ABANDON) {
  const [rx, tx, burst] = [await port.openRx(), await port.openTx(), new Burst()];
  for (let ended = false; !ended; tx.transmit(burst)) {
    rx.receive(burst);
    ended = burst.count === 0 && port.xstats().rx_q0_file_ended === 1;
  }
  await port.stop();
  console.log(JSON.stringify({ mac: port.settings.macAddress, ...port.xstats() }));
  await port.close();
}
