// Intel's numbers for packet types (`ice_flex_type.h`). They are the same in every package that has them.

/** The first number of each run. Unless it says otherwise, a run is of two: over IPv4, and then over IPv6. */
export const Ptype = {
  /** These four stand alone. */
  ETHERNET: 1,
  PTP: 2,
  LLDP: 6,
  ARP: 11,
  /** 51 each, with the tunnels of the OS package. */
  IPV4: 22,
  IPV6: 88,
  /** This and all below are the COMMS package's. */
  ESP: 160,
  AH: 162,
  NAT_T_ESP: 164,
  /** These two stand alone. */
  PPPOE_DISCOVERY: 300,
  PPPOE: 301,
  /** Six for each version of IP. */
  PPPOE_IP: 302,
  GTPC_TEID: 325,
  GTPC: 327,
  GTPU: 329,
  /** Five for each outer version of IP, within each inner one. */
  GTPU_IP: 331,
  /** A node's message and then a session's, for each version of IP. */
  PFCP: 351,
  L2TPV3: 360,
  L2TPV2_CONTROL: 396,
  L2TPV2: 398,
  L2TPV2_PPP: 400,
  /** Six for each inner version of IP, within each outer one. */
  L2TPV2_IP: 402,
  /** Six for each innermost version of IP, within each middle one, within each outer one. */
  GRE_GTPU_IP: 450,
} as const;

type IpVersion = "ipv4" | "ipv6";
const TRANSPORTS = ["frag", "udp", "tcp", "sctp", "icmp"] as const;

/** What a packet type stands for. */
export interface PacketKind {
  readonly type: number;
  /**
   * Its headers after Ethernet and the tags, by testpmd's names. "tunnel" is GRE, or UDP with VXLAN or GENEVE, and
   * "frag" a fragment. "teid", "node", "session" and "control" say which form the header before them has.
   */
  readonly headers: readonly string[];
  /** Those of its headers that are IP, from the outside in. */
  readonly ips: readonly IpVersion[];
  /** What the innermost IP header carries. */
  readonly transport: (typeof TRANSPORTS)[number] | undefined;
}

/** Each type's headers. A number that is not in use is undefined. */
type Run = readonly (string | undefined)[];

const VERSIONS = ["ipv4", "ipv6"] as const;
const WITH_A_GAP = ["frag", "", "udp", undefined, "tcp", "sctp", "icmp"];
const SIX = ["frag", "", "udp", "tcp", "sctp", "icmp"];
const FIVE = ["frag", "", "udp", "tcp", "icmp"];

const after = (start: string, run: Run): Run => run.map((rest) => (rest === undefined ? rest : `${start} ${rest}`));
const overIp = (run: Run): Run => VERSIONS.flatMap((ip) => after(ip, run));

const CARRIED = overIp(WITH_A_GAP);
const IP_RUN = [...WITH_A_GAP, ...CARRIED, ...after("tunnel", ["", ...CARRIED, "eth", ...after("eth", CARRIED)])];

const RUNS: Readonly<Record<keyof typeof Ptype, Run>> = {
  ETHERNET: [""],
  PTP: ["ptp"],
  LLDP: ["lldp"],
  ARP: ["arp"],
  IPV4: after("ipv4", IP_RUN),
  IPV6: after("ipv6", IP_RUN),
  ESP: overIp(["esp"]),
  AH: overIp(["ah"]),
  NAT_T_ESP: overIp(["udp esp"]),
  PPPOE_DISCOVERY: ["pppoed"],
  PPPOE: ["pppoes"],
  PPPOE_IP: after("pppoes", overIp(SIX)),
  GTPC_TEID: overIp(["udp gtpc teid"]),
  GTPC: overIp(["udp gtpc"]),
  GTPU: overIp(["udp gtpu"]),
  GTPU_IP: VERSIONS.flatMap((inner) => overIp(after(`udp gtpu ${inner}`, FIVE))),
  PFCP: overIp(["udp pfcp node", "udp pfcp session"]),
  L2TPV3: overIp(["l2tpv3oip"]),
  L2TPV2_CONTROL: overIp(["udp l2tpv2 control"]),
  L2TPV2: overIp(["udp l2tpv2"]),
  L2TPV2_PPP: overIp(["udp l2tpv2 ppp"]),
  L2TPV2_IP: overIp(after("udp l2tpv2 ppp", overIp(SIX))),
  GRE_GTPU_IP: overIp(after("tunnel", overIp(after("udp gtpu", overIp(SIX))))),
};

const isIp = (header: string): header is IpVersion => header === "ipv4" || header === "ipv6";

function kindOf(type: number, text: string): PacketKind {
  const headers = text.split(" ").filter(Boolean);
  const carried = headers[headers.findLastIndex(isIp) + 1];
  return { type, headers, ips: headers.filter(isIp), transport: TRANSPORTS.find((each) => each === carried) };
}

/** In the order of their numbers. */
export const PACKET_KINDS: readonly PacketKind[] = Object.entries(RUNS).flatMap(([name, run]) =>
  run.flatMap((text, step) => (text === undefined ? [] : [kindOf(Ptype[name as keyof typeof Ptype] + step, text)])),
);
