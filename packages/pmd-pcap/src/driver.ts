import { BurstlineError, bool, defineArgs, macFromBytes, text } from "@burstline/config";
import { defineDriver } from "@burstline/ethdev";
import { closeFiles, PcapDevice } from "./device.ts";
import { type CaptureName, nameCapture } from "./files/capture-name.ts";
import { Interfaces } from "./interfaces.ts";
import { log } from "./log.ts";
import { Input } from "./rx/input.ts";
import { Output } from "./tx/output.ts";
import { openOutput } from "./tx/output-file.ts";
import { PipeOutput } from "./tx/pipe-output.ts";
import { RecordBuffer } from "./tx/record-buffer.ts";

const MAX_QUEUES = 16;
/** A locally administered address that spells "pcap". */
const MAC_PREFIX = [0x02, 0x70, 0x63, 0x61, 0x70];

let probed = 0;

function outputTo(name: CaptureName): Output {
  const file = openOutput(name);
  return file.hasReader ? new PipeOutput(name, file) : new Output(name, file, RecordBuffer);
}

/** Receives the frames of capture files, and writes what it is sent to others. */
export const pcapDriver = defineDriver({
  name: "net_pcap",
  aliases: ["eth_pcap"],
  args: defineArgs({
    rx_pcap: text({ repeat: true, help: "A pcap or pcapng file or pipe to receive from, one for each queue" }),
    tx_pcap: text({ repeat: true, help: "A pcap file or pipe to write, one for each queue" }),
    infinite_rx: bool({ default: false, help: "Start each rx_pcap again when it ends" }),
    iface: text({ help: "An interface to receive from and to send on" }),
    rx_iface: text({ repeat: true, help: "An interface to receive from, one for each queue" }),
    rx_iface_in: text({ repeat: true, help: "The same as rx_iface, which also takes only what comes in" }),
    tx_iface: text({ repeat: true, help: "An interface to send on, one for each queue" }),
    phy_mac: bool({ help: "No effect: a port with an interface always has its address" }),
  }),
  async probe({ args, ...probe }) {
    const { name, events } = probe;
    const { rx_pcap: reads, tx_pcap: writes, infinite_rx: infinite } = args;
    const both = args.iface === undefined ? [] : [args.iface];
    const live = { rx: [...both, ...args.rx_iface, ...args.rx_iface_in], tx: [...both, ...args.tx_iface] };
    const queues = Math.max(reads.length, writes.length, live.rx.length, live.tx.length);
    if (queues === 0) {
      throw new BurstlineError(
        "EINVAL",
        "it needs a file or an interface: give rx_pcap=FILE, tx_pcap=FILE or iface=NAME",
      );
    }
    if (queues > MAX_QUEUES)
      throw new BurstlineError("E2BIG", `it can have at most ${MAX_QUEUES} files or interfaces each way`);
    if (reads.length * live.rx.length + writes.length * live.tx.length > 0) {
      throw new BurstlineError(
        "EINVAL",
        "each direction takes files or interfaces, not both; iface= is both directions",
      );
    }
    if (args.phy_mac === false || (args.phy_mac && live.rx.length + live.tx.length === 0))
      log.warning(`${name}: phy_mac has no effect: a port with an interface has its address`);
    if (infinite && reads.length === 0) log.warning(`${name}: infinite_rx has no effect without rx_pcap`);

    const inputs: Input[] = [];
    const outputs: Output[] = [];
    try {
      for (const path of reads) inputs.push(new Input(nameCapture(name, "rx_pcap", path), infinite));
      for (const path of writes) outputs.push(outputTo(nameCapture(name, "tx_pcap", path)));
      const interfaces = await Interfaces.attach(live, probe);
      return new PcapDevice({ inputs, outputs }, interfaces, macFromBytes([...MAC_PREFIX, probed++ & 0xff]), events);
    } catch (error) {
      await closeFiles({ inputs, outputs });
      throw error;
    }
  },
});
