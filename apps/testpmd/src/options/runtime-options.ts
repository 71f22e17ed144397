// What testpmd's command line asks of the runtime.
import { existsSync } from "node:fs";
import type { EalOptions } from "@burstline/config";
import { drivers } from "@burstline/drivers";
import { type RssType, RxOffload } from "@burstline/ethdev";
import { RSS_GROUPS } from "@burstline/ethdev/internal";
import { LatencyMeter } from "@burstline/graph";
import type { PortDefaults, RuntimeOptions } from "@burstline/runtime";
import type { AppOptions } from "./app-options.ts";

const MAX_COMMAS_IN_PATH = 16;

export const RX_FLAGS = {
  "enable-rx-cksum": RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM,
  "enable-scatter": RxOffload.SCATTER,
  "enable-lro": RxOffload.TCP_LRO,
  "enable-rx-timestamp": RxOffload.TIMESTAMP,
  "disable-crc-strip": RxOffload.KEEP_CRC,
  "enable-hw-vlan": RxOffload.VLAN_FILTER | RxOffload.VLAN_STRIP,
  "enable-hw-vlan-filter": RxOffload.VLAN_FILTER,
  "enable-hw-vlan-strip": RxOffload.VLAN_STRIP,
  "enable-hw-vlan-extend": RxOffload.VLAN_EXTEND,
  "enable-hw-qinq-strip": RxOffload.QINQ_STRIP,
} satisfies Partial<Record<keyof AppOptions, number>>;

export function rssTypesFrom(options: AppOptions): RssType[] {
  return RSS_GROUPS[options["disable-rss"] ? "none" : options["rss-udp"] && !options["rss-ip"] ? "udp" : "ip"];
}

function portDefaultsFrom(options: AppOptions): PortDefaults {
  const flags = Object.entries(RX_FLAGS).filter(([name]) => options[name as keyof typeof RX_FLAGS]);
  const { "max-pkt-len": frame, "eth-link-speed": speed } = options;
  return {
    rx: { count: options.rxq, descriptors: options.rxd, offloads: options["rx-offloads"] },
    tx: { count: options.txq, descriptors: options.txd, offloads: options["tx-offloads"] },
    optionalRxOffloads: flags.reduce((mask, [, bits]) => mask | bits, 0),
    linkSpeeds: speed ? [speed] : undefined,
    maxRxFrame: frame,
    rssTypes: rssTypesFrom(options),
    multiRxPool: options["multi-rx-mempool"],
    isolated: options["flow-isolate-all"],
  };
}

export function runtimeOptionsFrom(eal: EalOptions, options: AppOptions): RuntimeOptions {
  return {
    eal: { ...eal, sysctlFiles: [...(eal.sysctlFiles ?? []), ...options["sysctl-file"]] },
    drivers,
    pin: true,
    busyPoll: options["busy-poll"],
    pool: { count: options["total-num-mbufs"], bufferSize: options["mbuf-size"][0], cacheSize: options.mbcache },
    otherPoolSizes: options["mbuf-size"].slice(1),
    portDefaults: portDefaultsFrom(options),
    topology: options["port-topology"],
    latency: options.latencystats === undefined ? undefined : new LatencyMeter(),
    bitRates: options["bitrate-stats"] !== undefined,
    watch: options.watch,
    forwarding: {
      burst: options.burst,
      flushRx: !options["no-flush-rx"],
      txSegments: options.txpkts,
      txTimes: options.txtimes,
      txAddresses: options["tx-ip"],
      txUdpPorts: options["tx-udp"],
      txMultiFlow: options["txonly-multi-flow"],
      flowgenFlows: options["flowgen-flows"],
      flowgenClones: options["flowgen-clones"],
      vxlanGpePort: options["vxlan-gpe-port"],
      recordCycles: options["record-core-cycles"],
      recordBursts: options["record-burst-stats"],
      genevePort: options["geneve-parsed-port"],
    },
  };
}

/** From `macswap`, or from `./stage.ts,key=value`. The name of a file that is there may have commas. */
export function splitEngine(text: string): [source: string, args: string] {
  const parts = text.split(",", MAX_COMMAS_IN_PATH + 1);
  const paths = parts.map((_, last) => parts.slice(0, last + 1).join(","));
  const source = paths.findLast((path) => existsSync(path)) ?? parts[0];
  return [source, text.slice(source.length + 1)];
}
