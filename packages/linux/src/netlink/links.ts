// Network interfaces, as rtnetlink(7) describes them.
import { BurstlineError, type MacAddress, macBytes, macFromBytes, quote, suggest } from "@burstline/config";
import { asShortage } from "@burstline/core/internal";
import { Errno, errno } from "../errors.ts";
import { Flag, sys } from "../sys.ts";
import { watchDescriptor } from "../watch.ts";
import { attribute, parseAttributes, textOf } from "./attributes.ts";
import { keepReserve, NetlinkFlag, netlinkRequest, openNetlink } from "./request.ts";

const RTM_GETLINK = 18;
const RTM_SETLINK = 19;
const RTMGRP_LINK = 1;
const IFINFOMSG_SIZE = 16;
const MAX_NAME = 15;
/** After listeners had no descriptor to read the state with. */
const RETRY_MS = 250;

enum Ifla {
  Address = 1,
  Name = 3,
  Mtu = 4,
  LinkInfo = 18,
  TxQueues = 31,
  RxQueues = 32,
  GsoMaxSegments = 40,
  GsoMaxSize = 41,
  MinMtu = 50,
  MaxMtu = 51,
  GsoMaxIpv4Size = 63,
}
const IFLA_INFO_KIND = 1;

const FLAGS = { up: 0x1, promiscuous: 0x100, allMulticast: 0x200 } as const;
const IFF_LOWER_UP = 0x1_0000;

/** What can be changed on a network interface. */
export interface LinkSettings {
  readonly mtu: number;
  readonly mac: MacAddress;
  /** As the administrator set it, whatever the carrier does. */
  readonly up: boolean;
  readonly promiscuous: boolean;
  readonly allMulticast: boolean;
}

/** A network interface, as the kernel last described it. */
export interface LinkState extends Omit<LinkSettings, "mac"> {
  readonly index: number;
  readonly name: string;
  /** Such as "veth". A physical interface has none. */
  readonly kind: string | undefined;
  /** One of ARPHRD_*: 1 for Ethernet. */
  readonly hardware: number;
  readonly mac: MacAddress | undefined;
  readonly carrier: boolean;
  readonly minMtu: number;
  readonly maxMtu: number;
  readonly rxQueues: number;
  readonly txQueues: number;
  /** It takes a frame to cut into segments only if that is shorter than these sizes, and makes at most so many. */
  readonly gsoMaxSize: number;
  readonly gsoMaxIpv4Size: number;
  readonly gsoMaxSegments: number;
}

function interfaceMessage(index: number, flags = 0, changedFlags = 0): Uint8Array {
  return new Uint8Array(Int32Array.of(0, index, flags, changedFlags).buffer);
}

function parseLink(body: Buffer): LinkState {
  const attributes = parseAttributes(body.subarray(IFINFOMSG_SIZE));
  const word = (type: Ifla): number => attributes.get(type)?.readUInt32LE() ?? 0;
  const has = (flag: number): boolean => (body.readUInt32LE(8) & flag) !== 0;
  const address = attributes.get(Ifla.Address);
  return {
    index: body.readInt32LE(4),
    name: textOf(attributes.get(Ifla.Name)) ?? "",
    kind: textOf(parseAttributes(attributes.get(Ifla.LinkInfo) ?? Buffer.alloc(0)).get(IFLA_INFO_KIND)),
    hardware: body.readUInt16LE(2),
    mac: address?.length === 6 ? macFromBytes(address) : undefined,
    up: has(FLAGS.up),
    promiscuous: has(FLAGS.promiscuous),
    allMulticast: has(FLAGS.allMulticast),
    carrier: has(IFF_LOWER_UP),
    mtu: word(Ifla.Mtu),
    minMtu: word(Ifla.MinMtu),
    maxMtu: word(Ifla.MaxMtu) || 0xffff,
    rxQueues: word(Ifla.RxQueues),
    txQueues: word(Ifla.TxQueues),
    gsoMaxSize: word(Ifla.GsoMaxSize),
    gsoMaxIpv4Size: word(Ifla.GsoMaxIpv4Size) || Math.min(0x1_0000, word(Ifla.GsoMaxSize)),
    gsoMaxSegments: word(Ifla.GsoMaxSegments),
  };
}

function list(): LinkState[] {
  const request = { type: RTM_GETLINK, flags: NetlinkFlag.DUMP, body: [interfaceMessage(0)] };
  return netlinkRequest({ ...request, attempt: "list the interfaces" }).map(parseLink);
}

function find(key: string | number): LinkState | undefined {
  if (typeof key === "string" && Buffer.byteLength(key) > MAX_NAME) return undefined;
  const body = typeof key === "number" ? [interfaceMessage(key)] : [interfaceMessage(0), attribute(Ifla.Name, key)];
  try {
    return parseLink(netlinkRequest({ type: RTM_GETLINK, body, attempt: `look up interface ${key}` })[0]);
  } catch (error) {
    if (error instanceof BurstlineError && error.code === "ENODEV") return undefined;
    throw error;
  }
}

function get(name: string): LinkState {
  const link = find(name);
  if (link) return link;
  const names = list().map((each) => each.name);
  const known = `${suggest(name, names) || "."} Interfaces: ${names.slice(0, 16).join(", ")}${names.length > 16 ? ", ..." : ""}`;
  throw new BurstlineError("ENODEV", `there is no interface ${quote(name)}${known}`);
}

function change({ index, name }: Pick<LinkState, "index" | "name">, changes: Partial<LinkSettings>): void {
  const flags = (wanted: (value: boolean | undefined) => boolean): number =>
    Object.entries(FLAGS).reduce((all, [key, bit]) => all | (wanted(changes[key as keyof typeof FLAGS]) ? bit : 0), 0);
  const body = [
    interfaceMessage(
      index,
      flags(Boolean),
      flags((value) => value !== undefined),
    ),
  ];
  if (changes.mtu !== undefined) body.push(attribute(Ifla.Mtu, changes.mtu));
  if (changes.mac !== undefined) body.push(attribute(Ifla.Address, macBytes(changes.mac)));
  const what = Object.entries(changes)
    .map((pair) => pair.join("="))
    .join(", ");
  const hints = { EADDRNOTAVAIL: "it refuses that address", EBUSY: "it must be down for that" };
  netlinkRequest({ type: RTM_SETLINK, body, attempt: `set ${what} on ${name}`, hints });
}

const listeners = new Set<() => void>();
let stopMonitor: (() => void) | undefined;

function startMonitor(): () => void {
  const fd = openNetlink(RTMGRP_LINK);
  let retry: NodeJS.Timeout | undefined;
  const tell = (): void => {
    try {
      for (const listener of [...listeners]) if (listeners.has(listener)) listener();
    } catch (error) {
      if (!asShortage(error)) throw error;
      clearTimeout(retry);
      retry = setTimeout(tell, RETRY_MS).unref();
    }
  };
  try {
    const unwatch = watchDescriptor(fd, () => {
      // A message may be stale by now, or lost to an overflow, so listeners read the state for themselves.
      while (sys.recv(fd, null, 0, Flag.MSG_DONTWAIT | Flag.MSG_TRUNC) >= 0 || errno() === Errno.ENOBUFS);
      tell();
    });
    // Whoever watches an interface has to read it, and to put it back in the end.
    const release = keepReserve();
    return () => {
      clearTimeout(retry);
      release();
      unwatch();
      sys.close(fd);
    };
  } catch (error) {
    sys.close(fd);
    throw error;
  }
}

function watch(listener: () => void): () => void {
  stopMonitor ??= startMonitor();
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    stopMonitor?.();
    stopMonitor = undefined;
  };
}

/** The network interfaces of this thread's namespace. */
export const links = {
  list,
  /** By name or by index. */
  find,
  /** The same by name, with an error that suggests another where there is none. */
  get,
  change,
  /** Calls `listener` after any interface has appeared, changed or gone. Returns the function that ends that. */
  watch,
} as const;
