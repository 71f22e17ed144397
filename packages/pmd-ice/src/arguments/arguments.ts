import { bool, custom, defineArgs, oneOf, uint } from "@burstline/config";
import { parseExtraction } from "./proto-xtr.ts";

const MAX_QUEUES = 256;

export const iceArgs = defineArgs({
  "safe-mode-support": bool({ default: false, help: "With no DDP package, enter Safe Mode instead of failing" }),
  proto_xtr: custom({
    expects: "a protocol, or a list such as [(1,2-3):tcp,10-13:vlan]",
    parse: parseExtraction,
    repeat: true,
    help: "Header words to copy into each mbuf: vlan, ipv4, ipv6, ipv6_flow, tcp or ip_offset",
  }),
  hw_debug_mask: custom({
    expects: "a hexadecimal mask",
    // Every ICE_DBG_ bit is among the low 32.
    parse: (text) =>
      /^(0x)?[\da-f]{1,16}$/i.test(text) ? Number.parseInt(text.replace(/^0x/i, "").slice(-8), 16) : undefined,
    default: 0,
    help: "Which admin commands to log at debug level, by Intel's ICE_DBG_ bits",
  }),
  max_queue_pair_num: uint({ min: 1, max: MAX_QUEUES, default: MAX_QUEUES, help: "The most queues each way" }),
  rx_desc_size: oneOf({ values: ["16", "32"], default: "32", help: "The bytes in a receive descriptor" }),
  rx_low_latency: bool({ default: false, help: "Have the card hand descriptors back within 2 µs, and not 4" }),
  "pipeline-mode-support": bool({
    default: false,
    help: "Put flow rules of priority 0 in the switch, and the rest in the flow director",
  }),
  "flow-mark-support": bool({
    default: false,
    help: "Take the receive path that reads marks from the start, and not at the first rule that marks",
  }),
});
