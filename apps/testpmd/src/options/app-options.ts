import {
  BurstlineError,
  custom,
  defineOptions,
  flag,
  ignored,
  list,
  type MacAddress,
  oneOf,
  type Parameter,
  parseCoreList,
  parseCoreMask,
  parseIpv4,
  parseMac,
  text,
  uint,
} from "@burstline/config";
import { MAX_BURST } from "@burstline/core";
import { bufferSizes, rxHeaders, rxLengths, rxOffsets, statsMappings, txTimes } from "./queue-values.ts";

const MAX_PORTS = 1024;
const MAX_QUEUES = 1024;
const MAX_SEGMENTS = 255;

export const EVENTS = ["intr_lsc", "intr_rmv", "dev_probed", "dev_released"] as const;
export const OTHER_EVENTS = [
  "unknown",
  "queue_state",
  "intr_reset",
  "vf_mbox",
  "ipsec",
  "macsec",
  "flow_aged",
] as const;

export const burstSize = uint({ min: 1, max: MAX_BURST });
export const queueCount = uint({ max: MAX_QUEUES });
export const descriptorCount = uint({ min: 1, max: 65535 });
export const maxPacketLength = uint({ min: 64, max: 65535 });
export const idList = custom({ expects: "a list such as 0,2-3", parse: parseCoreList });
export const idMask = custom({
  expects: "a hexadecimal mask that is not zero",
  parse: (mask) => (parseCoreMask(mask).length > 0 ? parseCoreMask(mask) : undefined),
});
export const segmentLengths = custom({
  expects: `up to ${MAX_SEGMENTS} lengths, such as 64,128, that add up to between 42 and 65535`,
  parse(lengths) {
    const sizes = list({ of: uint({ min: 1, max: 65535 }) }).parse(lengths);
    const total = sizes.reduce((sum, size) => sum + size, 0);
    return sizes.length <= MAX_SEGMENTS && total >= 42 && total <= 65535 ? sizes : undefined;
  },
});

function pair<First, Second>(
  parts: string,
  first: (text: string) => First,
  second: (text: string) => Second,
): [First, Second] {
  const [left, right = left, ...more] = parts.split(",");
  if (more.length > 0) throw new BurstlineError("EINVAL", "it takes two values");
  return [first(left.trim()), second(right.trim())];
}

const udpPort = uint({ max: 65535 }).parse;
const parsePeer = (peer: string): [number, MacAddress] => pair(peer, uint({ max: MAX_PORTS - 1 }).parse, parseMac);
const offloadMask = {
  expects: "a hexadecimal mask of 32 bits",
  parse: (mask: string) => (/^(0x)?0*[\da-f]{1,8}$/i.test(mask) ? Number.parseInt(mask, 16) : undefined),
  placeholder: "MASK",
  default: 0,
};
const inspectorPort: Parameter<number, number | undefined> = {
  ...uint({ max: 65535, placeholder: "PORT", help: "Let a debugger attach, on loopback. The usual port is 9229" }),
  takesValue: "optional",
  bare: 9229,
};
const mappings = { ...statsMappings, repeat: true, placeholder: "(PORT,QUEUE,COUNTER)" } as const;
const events = { values: [...EVENTS, ...OTHER_EVENTS, "all"], repeat: true, placeholder: "EVENT" } as const;

/** Tuning for hardware that is not here, and options that DPDK itself has dropped. */
const NO_EFFECT = `numa no-numa mp-anon no-iova-contig mlockall no-mlockall enable-drop-en crc-strip
  disable-hw-vlan disable-hw-vlan-filter disable-hw-vlan-strip disable-hw-vlan-extend rss-level-outer rss-level-inner`;
const NO_EFFECT_WITH_VALUE = `socket-num port-numa-config ring-numa-config mp-alloc txqflags txpt txht txwt txfreet txrst
  rxpt rxht rxwt rxfreet rx-mq-mode max-lro-pkt-size hairpinq hairpin-mode
  num-procs proc-id pkt-filter-mode pkt-filter-size pkt-filter-report-hash
  pkt-filter-drop-queue noisy-tx-sw-buffer-size
  noisy-tx-sw-buffer-flushtime noisy-lkup-memory noisy-lkup-num-writes noisy-lkup-num-reads noisy-lkup-num-reads-writes`;

const ONLY_OTHERS = ". It has no effect but on a driver of -d that can";

const withoutEffect = (names: string, takesValue: boolean | "optional"): object =>
  Object.fromEntries(names.split(/\s+/).map((name) => [name, ignored({ takesValue })]));

export const appOptions = defineOptions(
  {
    help: flag({ short: "h", help: "Show this help" }),
    version: flag({ help: "Show the version" }),
    interactive: flag({ short: "i", help: "Give a prompt" }),
    "auto-start": flag({ short: "a", help: "Start forwarding before the prompt" }),
    "tx-first": flag({ help: "Send one burst on each stream when forwarding starts by itself" }),
    "cmdline-file": text({
      repeat: true,
      placeholder: "FILE",
      aliases: ["cmdline-file-noecho"],
      help: "Run the commands in a file first",
    }),
    "sysctl-file": text({
      repeat: true,
      placeholder: "FILE",
      help: "The same as the EAL option",
    }),
    "stats-period": uint({
      max: 86400,
      default: 0,
      placeholder: "SECONDS",
      help: "With no prompt, show statistics this often",
    }),
    "display-xstats": list({
      of: text(),
      default: [],
      placeholder: "NAMES",
      help: "Show these extended statistics with the basic ones",
    }),
    duration: uint({
      min: 1,
      max: 2_000_000,
      placeholder: "SECONDS",
      help: "With no prompt, stop and exit after this long",
    }),
    "forward-mode": text({
      default: "io",
      placeholder: "ENGINE",
      help: "An engine, or a stage's or pipeline's file: ./stage.ts,key=value",
    }),
    watch: flag({ help: "Reload your stage or pipeline whenever one of its files is saved" }),
    "port-topology": oneOf({
      values: ["paired", "chained", "loop"],
      default: "paired",
      help: "Where each port's packets go",
    }),
    "nb-cores": uint({ min: 1, max: 1024, help: "How many lcores forward (default 1)" }),
    "nb-ports": uint({ min: 1, max: MAX_PORTS, help: "How many ports forward (default all)" }),
    coremask: custom({ ...idMask, placeholder: "MASK", help: "The lcores that forward" }),
    portmask: custom({ ...idMask, placeholder: "MASK", help: "The ports that forward" }),
    portlist: custom({ ...idList, placeholder: "LIST", help: "The ports that forward, in order" }),
    burst: uint({ min: 1, max: MAX_BURST, default: 32, help: "Packets in a burst" }),
    latencystats: uint({
      max: 1023,
      placeholder: "LCORE",
      help: "Measure latency, for show latency. Which lcore is named has no effect",
    }),
    "bitrate-stats": uint({
      max: 1023,
      placeholder: "LCORE",
      help: "Keep each port's mean, moving average and peak bit rates. Which lcore is named has no effect",
    }),
    "record-core-cycles": flag({ help: "Show the CPU cycles for each packet with the forwarding statistics" }),
    "record-burst-stats": flag({ help: "Show the sizes of bursts with the forwarding statistics" }),
    metrics: text({
      placeholder: "[HOST:]PORT",
      help: "Serve /metrics for Prometheus, and /healthz. A bare port is on loopback",
    }),
    "no-control": flag({ help: "Have no control socket, and so no testpmd ctl" }),
    "busy-poll": flag({ help: "Never sleep, for the lowest latency" }),
    inspect: inspectorPort,
    "no-flush-rx": flag({ help: "Forward what was waiting in the receive queues before the start" }),
    "eth-peer": custom({
      expects: "PORT,MAC",
      parse: parsePeer,
      repeat: true,
      placeholder: "PORT,MAC",
      help: "A port's next hop",
    }),
    "eth-peers-configfile": text({ placeholder: "FILE", help: "The next hops, one line for each port" }),
    "total-num-mbufs": uint({ min: 1025, max: 1 << 24, help: "The size of the mempool" }),
    "mbuf-size": custom({
      ...bufferSizes,
      default: [2176],
      placeholder: "SIZES",
      help: "The size of each buffer, with its headroom. A list makes a pool for each size",
    }),
    "multi-rx-mempool": flag({ help: "Receive each frame into the pool with the smallest buffers that hold it" }),
    rxhdrs: custom({ ...rxHeaders, placeholder: "HEADERS", help: "With buffer split, the headers to split after" }),
    rxpkts: custom({ ...rxLengths, placeholder: "LENGTHS", help: "With buffer split, the lengths to split into" }),
    rxoffs: custom({ ...rxOffsets, placeholder: "OFFSETS", help: "How far into its buffer each such segment starts" }),
    "rx-queue-stats-mapping": custom({ ...mappings, help: "Count a receive queue under another number" }),
    "tx-queue-stats-mapping": custom({ ...mappings, help: "Count a transmit queue under another number" }),
    mbcache: uint({ max: 512, default: 250, help: "Free mbufs that each lcore keeps" }),
    rxq: uint({ max: MAX_QUEUES, default: 1, help: "Receive queues on each port" }),
    txq: uint({ max: MAX_QUEUES, default: 1, help: "Transmit queues on each port" }),
    rxd: uint({ min: 1, max: 65535, help: "Descriptors in each receive queue" }),
    txd: uint({ min: 1, max: 65535, help: "Descriptors in each transmit queue" }),
    "max-pkt-len": uint({ min: 64, max: 65535, help: "The longest frame with its CRC, which sets the MTU" }),
    "eth-link-speed": uint({ max: 1_000_000, placeholder: "MBITS", help: "The one speed that a card offers" }),
    "rx-offloads": custom({ ...offloadMask, help: "Receive offloads, as DPDK's bits" }),
    "tx-offloads": custom({ ...offloadMask, help: "Transmit offloads, as DPDK's bits" }),
    "enable-rx-cksum": flag({ help: "Check IP, UDP and TCP checksums on receive" }),
    "enable-scatter": flag({ help: "Receive large frames as chains" }),
    "enable-lro": flag({ help: `Join received TCP segments${ONLY_OTHERS}` }),
    "enable-rx-timestamp": flag({ help: "Have a card stamp received packets with the time of its clock" }),
    "disable-crc-strip": flag({ help: "Have a card keep each frame's CRC behind it" }),
    "enable-hw-vlan": flag({ help: "Filter and strip VLAN tags" }),
    "enable-hw-vlan-filter": flag({ help: "Filter by VLAN" }),
    "enable-hw-vlan-strip": flag({ help: "Strip VLAN tags" }),
    "enable-hw-vlan-extend": flag({ help: "Expect two VLAN tags" }),
    "enable-hw-qinq-strip": flag({ help: "Strip both VLAN tags" }),
    "disable-rss": flag({ help: "Hash nothing" }),
    "rss-ip": flag({ help: "Hash IP addresses (the default)" }),
    "rss-udp": flag({ help: "Hash UDP's addresses and ports" }),
    "disable-device-start": flag({ help: "Leave the ports stopped" }),
    "flow-isolate-all": flag({ help: "Receive only what a flow rule gives a queue" }),
    "disable-flow-flush": flag({ help: "Keep a port's flow rules when it stops" }),
    "disable-link-check": flag({ help: "Do not list the links that are down after starting ports" }),
    "no-lsc-interrupt": flag({ help: "Ignore link changes" }),
    "no-rmv-interrupt": flag({ help: "Keep the port of a device that has been removed" }),
    "hot-plug": flag({ help: "Tell of each card that is plugged in, and always close the port of one that is pulled" }),
    "print-event": oneOf({ ...events, help: "Print this event too" }),
    "mask-event": oneOf({ ...events, help: "Do not print this event" }),
    txpkts: custom({
      ...segmentLengths,
      default: [64],
      placeholder: "LENGTHS",
      help: "The segments of txonly's frames",
    }),
    txtimes: custom({
      ...txTimes,
      placeholder: "GAP,GAP",
      help: "txonly's nanoseconds between bursts, and within one",
    }),
    "tx-ip": custom({
      expects: "SRC,DST",
      parse: (both) => pair(both, parseIpv4, parseIpv4),
      placeholder: "SRC,DST",
      help: "txonly's addresses",
    }),
    "tx-udp": custom({
      expects: "SRC[,DST]",
      parse: (both) => pair(both, udpPort, udpPort),
      placeholder: "SRC[,DST]",
      help: "txonly's ports",
    }),
    "txonly-multi-flow": flag({ help: "Vary txonly's source address" }),
    "flowgen-flows": uint({ min: 1, max: 2 ** 30, default: 1024, help: "How many flows flowgen makes" }),
    "flowgen-clones": uint({ max: 65535, default: 0, help: "How many more times flowgen sends each packet" }),
    "vxlan-gpe-port": uint({ max: 65535, default: 4790, help: "The UDP port where csum looks for VXLAN-GPE" }),
    "geneve-parsed-port": uint({ max: 65535, default: 6081, help: "The UDP port where csum looks for GENEVE" }),
    ...withoutEffect(NO_EFFECT, false),
    ...withoutEffect(NO_EFFECT_WITH_VALUE, true),
    ...withoutEffect("rxq-share", "optional"),
  },
  { advice: 'EAL options go before "--"' },
);

export type AppOptions = ReturnType<typeof appOptions.parse>["values"];
