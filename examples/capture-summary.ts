// What a capture file holds, by kind of packet: a whole program on core and one driver, with no testpmd or pipeline.
// It has no type annotations, so Node 20 can run it from its input:
//   node --input-type=module - in.pcap <examples/capture-summary.ts
// Node 22.18 and later run the file itself.
import { Burst, classify, HeaderLengths, mbuf, packetTypeNames } from "burstline";
import { pcapDriver } from "burstline/pmd-pcap";

const [file] = process.argv.slice(2);
const kinds = new Map();
try {
  if (file === undefined) throw new Error("name a pcap or pcapng file");
  const port = await pcapDriver.open(`rx_pcap(${file})`);
  const [queue, burst, lengths] = [await port.openRx(), new Burst(32), new HeaderLengths()];
  port.on("failed", (error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
  while (port.hasMoreInput) {
    queue.receive(burst);
    for (let i = 0; i < burst.count; i++) {
      const type = classify(burst.at(i), lengths);
      if (!kinds.has(type)) kinds.set(type, { packets: 0, bytes: 0 });
      kinds.get(type).packets += 1;
      kinds.get(type).bytes += mbuf.length(burst.at(i));
    }
    // The driver reads ahead in the background, and needs a turn when it has fallen behind.
    if (burst.free() === 0) await new Promise((resolve) => setTimeout(resolve, 1));
  }
  await port.close();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}

console.log("   packets        bytes  kind");
for (const [type, { packets, bytes }] of [...kinds].sort(([, a], [, b]) => b.packets - a.packets)) {
  console.log(String(packets).padStart(10), String(bytes).padStart(12), "", packetTypeNames(type).join(" "));
}
