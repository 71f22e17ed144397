// For options.test.ts. Each trial runs with its options and without them. An option's pattern is in the first output alone,
// or, if it is `gone`, in the second alone.

export const CARD = "--no-pci --emulate=18:00.0,model=e810";
export const NULLS = `--no-pci ${[0, 1, 2].map((id) => `--vdev=net_null${id},no-rx=1`).join(" ")}`;

const gone = (pattern) => ({ gone: pattern });
const offload = (name) => new RegExp(`Port :.* ${name}\\b`);
const OFFLOADS = ["show port 0 rx_offload configuration", "show port 0 tx_offload configuration"];

export const TRIALS = [
  {
    what: "lcores, devices and the pool",
    line: "--no-pci",
    script: ["show config cores", "show port summary all", "dump_mempool"],
    eal: {
      "-l 2-5": /lcores: 10( \d+){2}\n/,
      "--remap-lcore-ids=10": /lcores:.* 12 13\n/,
      "--main-lcore=11": /lcores: 10 12 /,
      "--vdev=net_ring7": /net_ring7/,
      "--emulate=18:00.0,model=e810": /0000:18:00.0 +net_ice/,
      "--log-level=info": /Active package is/,
    },
    app: {
      "--total-num-mbufs=9999": /size=9999/,
      "--mbuf-size=3000": /size=3000/,
      "--mbcache=33": /cache_size=33/,
      "--metrics=0": /metrics are at/,
      "--cmdline-file=script": /verbose level from 0 to 8/,
      "--print-event=dev_probed": /device probed event/,
    },
  },
  {
    what: "choosing among cards",
    line: `${CARD} --emulate=19:00.0,model=e810`,
    script: ["show port summary all", "show config cores"],
    eal: { "--block=18:00.0": gone(/18:00.0 +net_ice/), "--coremask=0x300": /lcores: +9\n/ },
    app: { "--disable-device-start": gone(/Configuring Port/) },
  },
  {
    what: "what forwards",
    line: `${NULLS} --vdev=net_null3,no-rx=1`,
    script: ["show config fwd", "show config rxtx", "show latency", "show port bitrate 0", "show port stats 0", "stop"],
    eal: { "--lcores=(0-4)@0": /Logical Core 3/ },
    app: {
      "--auto-start": /Start automatic/,
      "--forward-mode=macswap": /macswap packet/,
      "--coremask=0x1c": gone(/Logical Core 1/),
      "--nb-cores=2": /cores=2/,
      "--portlist=2,0,1,3": /streams:\n {2}RX P=2/,
      "--nb-ports=3": /ports=3/,
      "--port-topology=loop": /RX P=0.* TX P=0/,
      "--burst=7": /burst=7/,
      "--rxq=2": /RX queue number: 2/,
      "--txq=3": /Tx queue number: 3/,
      "--eth-peer=0,02:00:00:00:0b:0b": /peer=02:00:00:00:0B:0B/,
      "--latencystats=1": /latency_samples/,
      "--bitrate-stats=1": /peak_bits_in/,
      "--display-xstats=rx_q0_bytes": /rx_q0_bytes/,
    },
  },
  {
    what: "txonly",
    line: `${NULLS} -- --forward-mode=txonly`,
    script: ["trace add 2", "start", ["show trace", /Packet 2: sent/], "stop"],
    app: {
      "--portmask=3": /ports=2/,
      "--eth-peers-configfile=peers": /peer=02:00:00:00:0A:0A/,
      "--txpkts=99": /99 bytes/,
      "--tx-ip=192.0.2.1,192.0.2.2": /> 192.0.2.2/,
      "--tx-udp=7,8": /UDP 7 > 8/,
      "--txonly-multi-flow": /IPv4 192\.0\.3\.\d+ >/,
      "--record-core-cycles": /cycles\/packet=[\d.]+ \(total cycles=[1-9]\d* \/ total txonly/,
      "--record-burst-stats": /TX-bursts : \d+ \[0% of 0 pkts \+ 100% of 32 pkts\]/,
    },
  },
  {
    what: "a card",
    line: `${CARD} --emulate=19:00.0,model=e810 -- --rxq=2 --txq=2`,
    script: [
      ...[["show port info 0", /status: up/], "show port summary all", ...OFFLOADS, "show port 0 rss-hash"],
      ...["show config rxtx", "pci unplug 18:00.0", ["show port info 0", /Invalid port|status: down/]],
    ],
    eal: { "--allow=18:00.0": gone(/19:00.0 +net_ice/) },
    app: {
      "--eth-link-speed=10000": /speed: 10 Gbps/,
      "--rxd=256": /RX desc=256/,
      "--txd=128": /TX desc=128/,
      "--max-pkt-len=2026": /MTU: 2000/,
      "--rx-offloads=0x80000": offload("RSS_HASH"),
      "--tx-offloads=0x8000": offload("MULTI_SEGS"),
      "--enable-rx-cksum": offload("UDP_CKSUM"),
      "--enable-scatter": offload("SCATTER"),
      "--enable-hw-vlan-filter": offload("VLAN_FILTER"),
      "--enable-hw-vlan-strip": offload("VLAN_STRIP"),
      "--enable-hw-vlan-extend": offload("VLAN_EXTEND"),
      "--enable-hw-qinq-strip": offload("QINQ_STRIP"),
      "--rss-udp": /functions:\n {2}ipv4-udp/,
      "--disable-link-check": gone(/Checking link/),
      "--no-rmv-interrupt": gone(/removal event/),
    },
  },
  {
    what: "a driver that has every offload",
    line: "--no-pci -d ./able.mjs --vdev=net_able0",
    script: [...OFFLOADS, "show port 0 rss-hash", "set link-down port 0"],
    app: {
      "--enable-lro": offload("TCP_LRO"),
      "--enable-rx-timestamp": offload("TIMESTAMP"),
      "--disable-crc-strip": offload("KEEP_CRC"),
      "--enable-hw-vlan": offload("VLAN_STRIP.* VLAN_FILTER"),
      "--disable-rss": gone(/ipv4/),
      "--no-lsc-interrupt": gone(/link state change/),
    },
  },
  {
    what: "a first burst and events",
    line: "--no-pci --vdev=net_ring0 -- -a",
    script: ["stop", "set link-down port 0"],
    app: { "--tx-first": /TX-packets: [1-9]/, "--mask-event=intr_lsc": gone(/link state change/) },
  },
];

/** They ask for what is so without them. */
export const DEFAULTS = { eal: ["--telemetry", "--proc-type=primary"], app: ["--rss-ip", "--interactive"] };

/** Where an option is given, in a test of what it does. */
export const TESTED_ELSEWHERE = {
  eal: {
    "--memory-size": ["command-line.test.ts", "-m 32"],
    "--no-pci": "discovery.test.ts",
    "--vfio-intr": "../../../packages/pci/test/guest/with-iommu.js",
    "--vfio-vf-token": "../../../packages/pci/test/guest/with-iommu.js",
    "--vfio-noiommu": "../../../packages/pci/test/guest/without-iommu.js",
    "--driver-path": ["users-code.test.ts", '"-d"'],
    "--firmware-dir": "../../../test/limits.test.ts",
    "--force-max-simd-bitwidth": "engines.test.ts",
    "--mbuf-pool-ops-name": "../../nicsim/test/solarflare-traffic.test.ts",
    "--sysctl-file": "sysctl.test.ts",
    "--file-prefix": "ctl.test.ts",
    "--no-telemetry": "telemetry.test.ts",
    "--no-control": "ctl.test.ts",
    "--help": "command-line.test.ts",
    "--version": "command-line.test.ts",
  },
  app: {
    "--help": "command-line.test.ts",
    "--version": "command-line.test.ts",
    "--stats-period": "command-line.test.ts",
    "--duration": "command-line.test.ts",
    "--sysctl-file": "sysctl.test.ts",
    "--watch": "pipelines.test.ts",
    "--no-control": "ctl.test.ts",
    "--inspect": "users-code.test.ts",
    "--no-flush-rx": "engines.test.ts",
    "--multi-rx-mempool": "queues.test.ts",
    "--rxhdrs": "queues.test.ts",
    "--rxpkts": "queues.test.ts",
    "--rxoffs": "queues.test.ts",
    "--rx-queue-stats-mapping": "queues.test.ts",
    "--tx-queue-stats-mapping": "queues.test.ts",
    "--txtimes": "queues.test.ts",
    "--flowgen-flows": "engines.test.ts",
    "--flowgen-clones": "engines.test.ts",
    "--flow-isolate-all": "flow.test.ts",
    "--disable-flow-flush": "flow.test.ts",
    "--hot-plug": "hot-plug.test.ts",
    "--busy-poll": "options.test.ts",
    "--vxlan-gpe-port": "options.test.ts",
    "--geneve-parsed-port": "options.test.ts",
  },
};
