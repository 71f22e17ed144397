import { BurstlineError, bool, defineArgs, macFromBytes, text } from "@burstline/config";
import { defineDriver } from "@burstline/ethdev";
import { closeFiles, PcapDevice } from "./device.ts";
import { nameCapture } from "./files/capture-name.ts";
import { log } from "./log.ts";
import { Input } from "./rx/input.ts";
import { Output } from "./tx/output.ts";

const MAX_QUEUES = 16;
/** A locally administered address that spells "pcap". */
const MAC_PREFIX = [0x02, 0x70, 0x63, 0x61, 0x70];

let probed = 0;

/** Receives the frames of capture files, and writes what it is sent to others. */
export const pcapDriver = defineDriver({
  name: "net_pcap",
  aliases: ["eth_pcap"],
  args: defineArgs({
    rx_pcap: text({ repeat: true, help: "A pcap or pcapng file or pipe to receive from, one for each queue" }),
    tx_pcap: text({ repeat: true, help: "A pcap file to write, one for each queue" }),
    infinite_rx: bool({ default: false, help: "Start each rx_pcap again when it ends" }),
  }),
  async probe({ name, events, args: { rx_pcap: reads, tx_pcap: writes, infinite_rx: infinite } }) {
    const queues = Math.max(reads.length, writes.length);
    if (queues === 0) throw new BurstlineError("EINVAL", "it needs a file: give rx_pcap=FILE, tx_pcap=FILE or both");
    if (queues > MAX_QUEUES) throw new BurstlineError("E2BIG", `it can have at most ${MAX_QUEUES} files each way`);
    if (infinite && reads.length === 0) log.warning(`${name}: infinite_rx has no effect without rx_pcap`);

    const inputs: Input[] = [];
    const outputs: Output[] = [];
    try {
      for (const path of reads) inputs.push(new Input(nameCapture(name, "rx_pcap", path), infinite));
      for (const path of writes) outputs.push(new Output(nameCapture(name, "tx_pcap", path)));
    } catch (error) {
      await closeFiles({ inputs, outputs });
      throw error;
    }
    return new PcapDevice({ inputs, outputs }, macFromBytes(Uint8Array.of(...MAC_PREFIX, probed++)), events);
  },
});
