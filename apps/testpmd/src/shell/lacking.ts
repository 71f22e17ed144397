// The commands of DPDK's testpmd, from 22.11 on, that are not here. Each is told by its first words, in which `N` is a
// number and `|` parts alternatives. A command of ours that fits as many of a line's words goes first.
import { BurstlineError } from "@burstline/config";

/** By the drivers that alone have them, none of which is here. */
const OF_OTHER_CARDS: Record<string, readonly string[]> = {
  i40e: [
    "set|show port N queue-region",
    "flow_director_filter N",
    "set tx strict-link-priority",
    "ddp add|del N",
    "port config N pctype",
    "show port N pctype",
    "ptype mapping",
    "port config N|all i40e_src_prune",
  ],
  ixgbe: ["set macsec", "set|show bypass", "port config bypass"],
  "i40e and ixgbe": ["set tc tx min-bandwidth", "show|clear port fdir"],
  mlx5: [
    "mlx5",
    "set port N rxq N avail_thresh",
    "port config N txq N affinity",
    "flow flex_item",
    "set flex_pattern|conntrack",
  ],
  cnxk: ["set|show port cman"],
};

/** By what there is in their place, or else by what is missing. */
const NOT_BUILT: readonly (readonly [instead: string, commands: readonly string[]])[] = [
  [
    "A stage of your own (set fwd FILE) does that work, and the filter stage takes tcpdump's filters",
    ["bpf-load|bpf-unload"],
  ],
  [
    "Flow rules cannot add or remove headers. The vxlanEncap and vxlanDecap stages can, for VXLAN",
    [
      "set vxlan|vxlan-tos-ttl|vxlan-with-vlan|nvgre|nvgre-with-vlan",
      "set l2_encap|l2_encap-with-vlan|l2_decap|l2_decap-with-vlan",
      "set mplsogre_encap|mplsogre_encap-with-vlan|mplsogre_decap|mplsogre_decap-with-vlan",
      "set mplsoudp_encap|mplsoudp_encap-with-vlan|mplsoudp_decap|mplsoudp_decap-with-vlan",
      "set|show raw_encap|raw_decap|ipv6_ext_push|ipv6_ext_remove",
    ],
  ],
  [
    "Each flow rule is made whole, by flow create, and stays until flow destroy",
    [
      "flow info|configure|pattern_template|actions_template|template_table|queue|push|pull|group|hash",
      "flow indirect_action|update|aged|tunnel",
      "set sample_actions",
    ],
  ],
  ["testpmd ctl dumpcap captures from another terminal", ["pdump|dpdk-pdump"]],
  ["flow list shows a port's rules", ["flow dump"]],
  ["The rss action of a flow rule takes the hash's function", ["port config N rss-hash-algo"]],
  ["sysctl gives an ice card's debug dump", ["ddp dump", "txsched dump"]],
  ["A link's lanes follow from its speed", ["port config N|all speed_lanes", "show port N speed_lanes"]],
  ["show port summary all lists representors with the other ports", ["show port info N representor"]],
  ["No port here makes flow rules for another", ["show port N flow transfer proxy"]],
  ["A stage of your own (set fwd FILE) can set an mbuf's flags", ["port config N dynf"]],
  ["port reset does much the same", ["port reinit"]],
  ["--txonly-multi-flow varies the flows, and flowgen takes their number", ["set txonly-flows"]],
  ["trace add follows packets through the graph", ["dump mbuf", "dump trace", "dump_trace"]],
  ["A port's counters are always on", ["port N enable|disable", "set xstats-show-state|xstats-hide-disabled"]],
  ["No port here lets that be changed", ["set port N led|eeprom", "set tx lldp"]],
];

/** The types of RSS that no port here has in its own settings. */
const OTHER_RSS_TYPES = `N tunnel vlan l2-payload ipv6-ex ipv6-tcp-ex ipv6-udp-ex port vxlan geneve nvgre gtpu eth ether
  s-vlan c-vlan esp ah l2tpv2 l2tpv3 pfcp pppoe ecpri mpls ipv6-flow-label ipv4-chksum l4-chksum l3-pre96 l3-pre64 l3-pre56 l3-pre48 l3-pre40
  l3-pre32 l2-dst-only l2-src-only l3-dst-only l3-src-only l4-dst-only l4-src-only level-default level-outer
  level-inner`.replace(/\s+/g, "|");

export interface Lack {
  /** How many of the line's words name the command. */
  readonly words: number;
  readonly error: BurstlineError;
}

const isWord = (word: string | undefined, wanted: string): boolean =>
  word !== undefined &&
  wanted.split("|").some((each) => (each === "N" ? /^(\d+|0x[\da-f]+)$/.test(word) : each === word));

const KNOWN: readonly (readonly [head: string[], verdict: string])[] = [
  ...Object.entries(OF_OTHER_CARDS).map(
    ([drivers, commands]) => [`not supported by this port. In DPDK it is for ${drivers} alone`, commands] as const,
  ),
  [
    "it runs in another terminal, as testpmd ctl proc-info or testpmd ctl dumpcap",
    ["proc-info|dpdk-proc-info|dumpcap|dpdk-dumpcap"],
  ] as const,
  ...NOT_BUILT.map(
    ([instead, commands]) => [`DPDK has this command, and Burstline does not. ${instead}`, commands] as const,
  ),
  [
    "not supported by this port, whose own RSS hashes IP addresses and ports. A flow rule's rss action can hash more",
    [`port config all rss ${OTHER_RSS_TYPES}`, `port config N rss-hash-key ${OTHER_RSS_TYPES}`],
  ] as const,
].flatMap(([verdict, commands]) => commands.map((command) => [command.split(" "), verdict] as const));

/** Undefined unless the line is one of these commands. */
export function lackOf(line: string): Lack | undefined {
  const words = line.toLowerCase().split(/\s+/);
  const found = KNOWN.find(([head]) => head.every((wanted, index) => isWord(words[index], wanted)));
  if (!found) return undefined;
  const [{ length }, verdict] = found;
  return { words: length, error: new BurstlineError("ENOTSUP", `${words.slice(0, length).join(" ")}: ${verdict}`) };
}
