// The answers of /ethdev/..., with DPDK's keys in DPDK's order.
import { groupBy } from "@burstline/config/internal";
import { type Direction, offloadNames, type Port, type RssType, RxOffload, TxOffload } from "@burstline/ethdev";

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

const VLANS_IN_BLOCK = 64;

export const rssMask = ({ settings }: Port): number =>
  settings.rssTypes.reduce((mask, type) => mask | (1 << RSS_BITS[type]), 0);
const onOff = (value: unknown): string => (value ? "on" : "off");

export function xstatsOf(port: Port, options: string[]): object {
  const all = Object.entries(port.xstats());
  return Object.fromEntries(options.includes("hide_zero=true") ? all.filter(([, value]) => value !== 0) : all);
}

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
    ethdev_rss_hf: rx.length > 1 ? rssMask(port) : 0,
  };
}

export const macsOf = ({ settings }: Port): string[] =>
  [settings.macAddress, ...settings.extraMacAddresses].map((mac) => mac.toUpperCase());

/** A port chooses all but the two ways for itself. */
export function flowControlOf({ settings: { flowControl } }: Port): object {
  return {
    high_waterline: "0x0",
    low_waterline: "0x0",
    pause_time: "0x0",
    send_xon: "off",
    mac_ctrl_frame_fwd: "off",
    rx_pause: onOff(flowControl === "rx" || flowControl === "full"),
    tx_pause: onOff(flowControl === "tx" || flowControl === "full"),
    autoneg: "off",
  };
}

export function rssOf(port: Port): object {
  const key = Buffer.from(port.settings.rssKey);
  return { rss_hf: `0x${rssMask(port).toString(16)}`, rss_key_len: key.length, rss_key: key.toString("hex") };
}

export function vlansOf({ settings: { vlanOffloads, vlanIds } }: Port): object {
  const offloads = ["VLAN_STRIP", "VLAN_EXTEND", "QINQ_STRIP", "VLAN_FILTER"] as const;
  const blocks = groupBy(
    vlanIds.toSorted((one, other) => one - other),
    (id) => id - (id % VLANS_IN_BLOCK),
  );
  return {
    pvid: 0,
    hw_vlan_reject_tagged: 0,
    hw_vlan_reject_untagged: 0,
    hw_vlan_insert_pvid: 0,
    ...Object.fromEntries(offloads.map((name) => [name, onOff(vlanOffloads & RxOffload[name])])),
    vlan_num: vlanIds.length,
    vlan_ids: Object.fromEntries(
      [...blocks].map(([first, ids]) => [`vlan_${first}_to_${first + VLANS_IN_BLOCK - 1}`, ids]),
    ),
  };
}

export function queueOf(port: Port, direction: Direction, id: number): object | undefined {
  const { setup } = port;
  if (!setup?.[direction][id]) return undefined;
  const { deferredStart, offloads, started, descriptors, burstMode, segments, pools } = port.queueInfo(direction, id);
  const thresholds = { host_threshold: 0, prefetch_threshold: 0, writeback_threshold: 0 };
  const state = { queue_state: Number(started), nb_desc: descriptors };
  const mode = burstMode && { burst_flags: 0, burst_mode: burstMode };
  if (direction === "tx") {
    const own = { deferred_start: onOff(deferredStart), offloads: offloadNames(TxOffload, offloads) };
    return { ...thresholds, rs_threshold: 0, free_threshold: 0, ...own, ...state, ...mode };
  }
  return {
    mempool_name: setup.pool.name,
    socket_id: 0,
    ...thresholds,
    free_threshold: 0,
    rx_drop_en: "off",
    deferred_start: onOff(deferredStart),
    rx_nseg: segments?.length ?? 0,
    share_group: 0,
    share_qid: 0,
    offloads: offloadNames(RxOffload, offloads),
    rx_nmempool: pools?.length ?? 0,
    scattered_rx: onOff(offloads & RxOffload.SCATTER),
    ...state,
    rx_buf_size: setup.pool.dataRoom,
    avail_thresh: 0,
    ...mode,
  };
}
