import { uint } from "@burstline/config";
import { type Port, TUNNEL_TSO_OFFLOADS, TxOffload } from "@burstline/ethdev";
import { lines, onOff as onOffText } from "../display/format.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { choice, onOff, port } from "../shell/tokens.ts";
import { setOffload } from "./offloads.ts";

const command = section("config");

const CHECKSUMS = {
  IP: TxOffload.IPV4_CKSUM,
  UDP: TxOffload.UDP_CKSUM,
  TCP: TxOffload.TCP_CKSUM,
  SCTP: TxOffload.SCTP_CKSUM,
  "Outer-Ip": TxOffload.OUTER_IPV4_CKSUM,
  "Outer-Udp": TxOffload.OUTER_UDP_CKSUM,
};

interface ChecksumConfig {
  readonly parseTunnel: boolean;
  /** Who makes each, by its name in `csum set`. */
  readonly checksums: Record<string, "hw" | "sw">;
}

function checksumConfig({ forwarding }: Context, one: Port): ChecksumConfig {
  const { offloads } = one.nextConfig.tx;
  const makers = Object.entries(CHECKSUMS).map(([name, bit]) => [name.toLowerCase(), offloads & bit ? "hw" : "sw"]);
  return { parseTunnel: forwarding.settingsOf(one).parseTunnel, checksums: Object.fromEntries(makers) };
}

function showChecksums({ parseTunnel, checksums }: ChecksumConfig): string {
  const rows = Object.keys(CHECKSUMS).map((name) => `${name} checksum offload is ${checksums[name.toLowerCase()]}`);
  return lines(`Parse tunnel is ${onOffText(parseTunnel)}`, rows);
}

const segmentSize = ({ forwarding }: Context, one: Port): number => forwarding.settingsOf(one).tsoSegmentSize;
const showTso = (size: number): string =>
  size === 0 ? "TSO for non-tunneled packets is disabled" : `TSO segment size for non-tunneled packets is ${size}`;

const tunnelSegmentSize = ({ forwarding }: Context, one: Port): number =>
  forwarding.settingsOf(one).tunnelTsoSegmentSize ?? 0;
const showTunnelTso = (size: number): string =>
  size === 0 ? "TSO for tunneled packets is disabled" : `TSO segment size for tunneled packets is ${size}`;

async function setTunnelTso({ forwarding, output }: Context, size: number, one: Port): Promise<number> {
  // Those that it has. With none, the refusal names the first of all.
  const offloads = one.capabilities.txOffloads & TUNNEL_TSO_OFFLOADS || TUNNEL_TSO_OFFLOADS;
  setOffload(one, "tx", offloads, size > 0);
  await forwarding.setPort(one, { tunnelTsoSegmentSize: size });
  if (size > 0 && !forwarding.settingsOf(one).parseTunnel)
    output.warn("Warning: csum parse_tunnel must be set so that tunneled packets are recognized");
  return size;
}

const segmentSizeValue = value("segment_size", uint({ max: 65535 }));
const checksum = choice(Object.fromEntries(Object.entries(CHECKSUMS).map(([name, bit]) => [name.toLowerCase(), bit])));

export const csumCommands: Command[] = [
  command(["csum show", port], "How the csum engine treats what leaves by a port", checksumConfig, showChecksums),
  command(
    ["csum set", checksum, choice({ hw: true, sw: false }), port],
    "Leave a checksum to a stopped port, or have the engine do it",
    (context, offload, inHardware, one) => {
      setOffload(one, "tx", offload, inHardware);
      return checksumConfig(context, one);
    },
    showChecksums,
  ),
  command(
    ["csum parse-tunnel", onOff, port],
    "Have the csum engine look into tunnels",
    (context, parseTunnel, one) =>
      context.forwarding.setPort(one, { parseTunnel }).then(() => checksumConfig(context, one)),
    showChecksums,
  ),
  command(
    ["csum mac-swap", onOff, port],
    "Have the csum engine address frames to the peer",
    ({ forwarding }, macSwap, one) => forwarding.setPort(one, { macSwap }),
  ),
  command(
    ["tso set", segmentSizeValue, port],
    "Have a stopped port cut up the csum engine's large TCP packets; 0 turns that off",
    async ({ forwarding }, size, one) => {
      setOffload(one, "tx", TxOffload.TCP_TSO, size > 0);
      await forwarding.setPort(one, { tsoSegmentSize: size });
      return size;
    },
    showTso,
  ),
  command(["tso show", port], "The segment size that a port cuts to", segmentSize, showTso),
  command(
    ["tunnel_tso set", segmentSizeValue, port],
    "As tso set, for TCP inside a tunnel",
    setTunnelTso,
    showTunnelTso,
  ),
  command(["tunnel_tso show", port], "The segment size inside a tunnel", tunnelSegmentSize, showTunnelTso),
];
