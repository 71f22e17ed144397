// The answers of /ethdev/..., with DPDK's keys in DPDK's order.
import { type Port, type RssType, RxOffload } from "@burstline/ethdev";

/** RTE_ETHDEV_QUEUE_STAT_CNTRS. */
const QUEUE_COUNTERS = 16;
const HEADROOM = 128;
const STATE_ATTACHED = 1;
const STATE_REMOVED = 2;
/** RTE_ETH_DEV_AUTOFILL_QUEUE_XSTATS, which is true of every port here. */
const DEVICE_FLAGS = 0x40;

/** The bit of each in RTE_ETH_RSS_*. */
const RSS_BITS: Record<RssType, number> = {
  ipv4: 2,
  "ipv4-frag": 3,
  "ipv4-tcp": 4,
  "ipv4-udp": 5,
  "ipv4-sctp": 6,
  "ipv4-other": 7,
  ipv6: 8,
  "ipv6-frag": 9,
  "ipv6-tcp": 10,
  "ipv6-udp": 11,
  "ipv6-sctp": 12,
  "ipv6-other": 13,
};

export function statsOf(port: Port): object {
  const xstats = port.xstats();
  const queues = (way: string, what: string): number[] =>
    Array.from({ length: QUEUE_COUNTERS }, (_, id) => xstats[`${way}_q${id}_${what}`] ?? 0);
  return {
    ipackets: xstats.rx_good_packets,
    opackets: xstats.tx_good_packets,
    ibytes: xstats.rx_good_bytes,
    obytes: xstats.tx_good_bytes,
    imissed: xstats.rx_missed_errors,
    ierrors: xstats.rx_errors,
    oerrors: xstats.tx_errors,
    rx_nombuf: xstats.rx_mbuf_allocation_errors,
    q_ipackets: queues("rx", "packets"),
    q_opackets: queues("tx", "packets"),
    q_ibytes: queues("rx", "bytes"),
    q_obytes: queues("tx", "bytes"),
    q_errors: queues("rx", "errors"),
  };
}

export function linkOf({ link: { up, speed, fullDuplex } }: Port): object {
  return up ? { status: "UP", speed, duplex: fullDuplex ? "full-duplex" : "half-duplex" } : { status: "DOWN" };
}

export function infoOf(port: Port): object {
  const { setup, settings } = port;
  const { rx = [], tx = [], rxOffloads = 0, txOffloads = 0 } = setup ?? {};
  return {
    name: port.name,
    state: port.removed ? STATE_REMOVED : STATE_ATTACHED,
    nb_rx_queues: rx.length,
    nb_tx_queues: tx.length,
    port_id: port.id,
    mtu: settings.mtu,
    rx_mbuf_size_min: setup ? setup.pool.dataRoom + HEADROOM : 0,
    mac_addr: settings.macAddress.toUpperCase(),
    promiscuous: Number(settings.promiscuous),
    scattered_rx: Number((rxOffloads & RxOffload.SCATTER) !== 0),
    all_multicast: Number(settings.allMulticast),
    dev_started: Number(port.state === "started"),
    lro: Number((rxOffloads & RxOffload.TCP_LRO) !== 0),
    dev_configured: Number(setup !== undefined),
    rxq_state: rx.map((_, id) => Number(port.queueInfo("rx", id).started)),
    txq_state: tx.map((_, id) => Number(port.queueInfo("tx", id).started)),
    numa_node: 0,
    dev_flags: DEVICE_FLAGS,
    rx_offloads: rxOffloads,
    tx_offloads: txOffloads,
    // With one queue there is nothing to spread.
    ethdev_rss_hf: rx.length > 1 ? settings.rssTypes.reduce((mask, type) => mask | (1 << RSS_BITS[type]), 0) : 0,
  };
}
