// What rtnetlink tells of a TUN or TAP interface, beyond what it tells of any.
import { netlink } from "@burstline/linux/kit";

const { attribute, parseAttributes, textOf } = netlink;

const RTM_GETLINK = 18;
const IFINFOMSG_SIZE = 16;
const IFLA_IFNAME = 3;
const IFLA_LINKINFO = 18;
const IFLA_STATS64 = 23;
const IFLA_INFO_KIND = 1;
const IFLA_INFO_DATA = 2;
/** In struct rtnl_link_stats64. */
const TX_DROPPED = 56;
const IFF_TAP = 2;

enum IflaTun {
  Type = 3,
  PacketInfo = 4,
  VnetHeader = 5,
  MultiQueue = 7,
  Queues = 8,
  DisabledQueues = 9,
}

export interface TunState {
  readonly mode: "tun" | "tap";
  readonly packetInfo: boolean;
  readonly vnetHeader: boolean;
  readonly multiQueue: boolean;
  /** How many descriptors are open on it. The kernel tells only for an interface with several queues. */
  readonly openQueues: number;
  /** The frames that the kernel had for its reader, and no room for. */
  readonly dropped: number;
}

/** Undefined if the interface is of another kind. */
export function describeTun(name: string): TunState | undefined {
  const body = [Buffer.alloc(IFINFOMSG_SIZE), attribute(IFLA_IFNAME, name)];
  const [reply] = netlink.request({ type: RTM_GETLINK, body, attempt: `look up interface ${name}` });
  const link = parseAttributes(reply.subarray(IFINFOMSG_SIZE));
  const info = parseAttributes(link.get(IFLA_LINKINFO) ?? Buffer.alloc(0));
  if (textOf(info.get(IFLA_INFO_KIND)) !== "tun") return undefined;
  const data = parseAttributes(info.get(IFLA_INFO_DATA) ?? Buffer.alloc(0));
  const value = (type: IflaTun): number => data.get(type)?.readUIntLE(0, data.get(type)?.length ?? 1) ?? 0;
  return {
    mode: value(IflaTun.Type) === IFF_TAP ? "tap" : "tun",
    packetInfo: value(IflaTun.PacketInfo) !== 0,
    vnetHeader: value(IflaTun.VnetHeader) !== 0,
    multiQueue: value(IflaTun.MultiQueue) !== 0,
    openQueues: value(IflaTun.Queues) + value(IflaTun.DisabledQueues),
    dropped: Number(link.get(IFLA_STATS64)?.readBigUInt64LE(TX_DROPPED) ?? 0),
  };
}
