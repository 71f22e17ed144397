// Which interfaces the host's own traffic depends on. The messages are those of rtnetlink(7).
import { links, netlink } from "@burstline/linux/kit";
import { entriesOf, type Sysfs } from "../sysfs/sysfs.ts";

const [RTM_GETROUTE, RTM_GETNEXTHOP] = [26, 106];
const [RTMSG_SIZE, NHMSG_SIZE, RTNEXTHOP_SIZE, NEXTHOP_GRP_SIZE] = [12, 8, 8, 8];
const [AF_INET, AF_INET6] = [2, 10];
const RTN_UNICAST = 1;
const [RTA_DST, RTA_OIF, RTA_MULTIPATH, RTA_NH_ID] = [1, 4, 9, 30];
const [NHA_ID, NHA_GROUP, NHA_OIF] = [1, 2, 5];

type Attributes = Map<number, Buffer>;

/** What the host has an interface for. The routes of one in another network namespace cannot be seen from here. */
export type HostUse = "default-route" | "route" | "other-namespace";

const dump = (type: number, size: number, attempt: string): Buffer[] =>
  netlink.request({ type, flags: netlink.Flag.DUMP, body: [Buffer.alloc(size)], attempt });

/** Any interface that is up may have a route to 169.254.0.0/16 or fe80::/10, so those say nothing of its use. */
function isLinkLocal(family: number, destination: Buffer | undefined): boolean {
  const start = destination?.readUInt16BE() ?? 0;
  return family === AF_INET ? start === 0xa9fe : (start & 0xffc0) === 0xfe80;
}

/** The objects of `ip nexthop`, by id. */
function readNextHops(): Map<number, Attributes> {
  const all = dump(RTM_GETNEXTHOP, NHMSG_SIZE, "list the next hops").map((body) =>
    netlink.parseAttributes(body.subarray(NHMSG_SIZE)),
  );
  return new Map(all.map((attributes) => [attributes.get(NHA_ID)?.readUInt32LE() ?? 0, attributes]));
}

function* exitsOfNextHop(id: number, nextHops: Map<number, Attributes>): Generator<number> {
  const [exit, group] = [NHA_OIF, NHA_GROUP].map((type) => nextHops.get(id)?.get(type));
  if (exit) yield exit.readInt32LE();
  for (let at = 0; group && at < group.length; at += NEXTHOP_GRP_SIZE)
    yield* exitsOfNextHop(group.readUInt32LE(at), nextHops);
}

/** For each IPv4 and IPv6 route of every table, the index of each interface by which it leaves. */
function* routeExits(): Generator<[index: number, isDefault: boolean]> {
  let nextHops: Map<number, Attributes> | undefined;
  for (const body of dump(RTM_GETROUTE, RTMSG_SIZE, "list the routes")) {
    const [family, isDefault, type] = [body[0], body[1] === 0, body[7]];
    if ((family !== AF_INET && family !== AF_INET6) || type !== RTN_UNICAST) continue;
    const attributes = netlink.parseAttributes(body.subarray(RTMSG_SIZE));
    if (isLinkLocal(family, attributes.get(RTA_DST))) continue;
    const [exit, paths, nextHop] = [RTA_OIF, RTA_MULTIPATH, RTA_NH_ID].map((each) => attributes.get(each));
    if (exit) yield [exit.readInt32LE(), isDefault];
    for (let at = 0; paths && at < paths.length; at += Math.max(RTNEXTHOP_SIZE, paths.readUInt16LE(at)))
      yield [paths.readInt32LE(at + 4), isDefault];
    if (!nextHop) continue;
    nextHops ??= readNextHops();
    for (const index of exitsOfNextHop(nextHop.readUInt32LE(), nextHops)) yield [index, isDefault];
  }
}

/** The routes as they are now, followed down through bonds, bridges, VLANs and whatever else stands on another interface. */
export class Routes {
  private readonly sysfs: Sysfs;
  private readonly names = new Map(links.list().map(({ index, name }) => [index, name]));
  private readonly uses = new Map<string, HostUse>();

  constructor(sysfs: Sysfs) {
    this.sysfs = sysfs;
    for (const [index, isDefault] of routeExits()) {
      const name = this.names.get(index);
      if (name) this.mark(name, isDefault ? "default-route" : "route");
    }
  }

  /** The weightiest use of any of a function's interfaces. */
  useOf(interfaces: readonly string[]): HostUse | undefined {
    const uses = interfaces.map((name) => this.uses.get(name));
    const visible = [...this.names.values()];
    if (uses.includes("default-route")) return "default-route";
    if (uses.includes("route")) return "route";
    return interfaces.length > 0 && interfaces.every((name) => visible.includes(name)) ? undefined : "other-namespace";
  }

  private mark(name: string, use: HostUse): void {
    if (this.uses.get(name) === use || this.uses.get(name) === "default-route") return;
    this.uses.set(name, use);
    for (const entry of entriesOf(this.sysfs.path("class/net", name)))
      if (entry.startsWith("lower_")) this.mark(entry.slice("lower_".length), use);
  }
}
