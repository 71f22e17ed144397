import type { MacAddress } from "@burstline/config";

/** What can be changed even while packets are being forwarded. */
export interface ForwardSettings {
  /** Packets in a burst. */
  readonly burst: number;
  /** How many of each port's queues forward. Undefined is all that the engine can use. */
  readonly queues: number | undefined;
  /** 1 prints received packets, 2 sent ones, and any higher level both. At each, csum and icmpecho add lines of their own. */
  readonly verbose: number;
  /** Whether a start first empties the receive queues. */
  readonly flushRx: boolean;
  /** How a full queue is tried again, if the engine was chosen with `retry`. */
  readonly retry: { readonly times: number; readonly microseconds: number };
  /** The next hop behind each port, by the port's id. */
  readonly peers: Readonly<Record<number, MacAddress>>;
  /** The lengths of the segments of txonly's frames. flowgen takes their sum. */
  readonly txSegments: readonly number[];
  /** With "on", csum copies each packet into those segments. With "rand", it and txonly use a random number of them. */
  readonly txSplit?: "off" | "on" | "rand";
  /** txonly's gaps in nanoseconds: between bursts, and between the packets of one. If the first is 0, there are none. */
  readonly txTimes?: readonly [number, number];
  /** txonly's source and destination. */
  readonly txAddresses: readonly [number, number] | undefined;
  readonly txUdpPorts: readonly [number, number] | undefined;
  /** txonly varies its source address. */
  readonly txMultiFlow: boolean;
  readonly flowgenFlows: number;
  readonly flowgenClones: number;
  /** The UDP ports where csum looks for these tunnels. */
  readonly vxlanGpePort: number;
  readonly genevePort: number;
  /** Over how many bursts csum joins segments. */
  readonly groFlushCycles: number;
  /** The longest frame that csum's GSO makes. */
  readonly gsoSize: number;
  /** The statistics have `cycles`. */
  readonly recordCycles: boolean;
  /** The streams' statistics have `bursts`, which are counted while this is on. */
  readonly recordBursts: boolean;
}

/** The same for one port. All but the tags are for the csum engine. */
export interface PortForwardSettings {
  /** The VLAN ids that the port is asked to insert, the inner one first. */
  readonly vlanTags: readonly number[];
  /** 0 turns TSO off. */
  readonly tsoSegmentSize: number;
  /** The same for TCP inside a tunnel. */
  readonly tunnelTsoSegmentSize?: number;
  readonly parseTunnel: boolean;
  readonly macSwap: boolean;
  readonly gro: boolean;
  readonly gso: boolean;
}

/** DPDK's. */
export const DEFAULT_SETTINGS: ForwardSettings = {
  burst: 32,
  queues: undefined,
  verbose: 0,
  flushRx: true,
  retry: { times: 64, microseconds: 1 },
  peers: {},
  txSegments: [64],
  txSplit: "off",
  txTimes: [0, 0],
  txAddresses: undefined,
  txUdpPorts: undefined,
  txMultiFlow: false,
  flowgenFlows: 1024,
  flowgenClones: 0,
  vxlanGpePort: 4790,
  genevePort: 6081,
  groFlushCycles: 1,
  gsoSize: 1514,
  recordCycles: false,
  recordBursts: false,
};

export const DEFAULT_PORT_SETTINGS: PortForwardSettings = {
  vlanTags: [],
  tsoSegmentSize: 0,
  tunnelTsoSegmentSize: 0,
  parseTunnel: false,
  macSwap: true,
  gro: false,
  gso: false,
};

/** A change that is undefined is no change. */
export function changed<Settings extends object>(settings: Settings, changes: Partial<Settings> = {}): Settings {
  return { ...settings, ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)) };
}
