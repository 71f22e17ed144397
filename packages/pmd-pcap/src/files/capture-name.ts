import { resolve } from "node:path";
import { quote } from "@burstline/config";

/** A file as a device's arguments give it. */
export interface CaptureName {
  /** Absolute, so that a change of directory does not change the file. */
  readonly path: string;
  /** For messages: `net_pcap0: rx_pcap "in.pcap"`. */
  readonly label: string;
}

/** What libpcap takes "-" for. */
const STANDARD_STREAMS = { rx_pcap: "/dev/stdin", tx_pcap: "/dev/stdout" };

export function nameCapture(device: string, key: "rx_pcap" | "tx_pcap", given: string): CaptureName {
  return { path: given === "-" ? STANDARD_STREAMS[key] : resolve(given), label: `${device}: ${key} ${quote(given)}` };
}
