import { BurstlineError, isMulticastMac, type MacAddress } from "@burstline/config";
import { EtherType } from "@burstline/core";
import type { Capabilities } from "./capabilities.ts";
import { offloadNames, type RssType, RxOffload, VLAN_OFFLOADS } from "./offloads.ts";

/** Everything that can be changed on a port while it runs. As data, it can be compared, undone and replayed. */
export interface PortSettings {
  readonly mtu: number;
  readonly macAddress: MacAddress;
  /** Other unicast addresses to receive for. */
  readonly extraMacAddresses: readonly MacAddress[];
  readonly multicastAddresses: readonly MacAddress[];
  readonly promiscuous: boolean;
  readonly allMulticast: boolean;
  /** A mask of the four VLAN offloads. Configuring sets it too, and drivers go by this alone. */
  readonly vlanOffloads: number;
  /** By id, the receive queues that strip VLAN tags, or do not, whatever `vlanOffloads` says. Configuring sets it too. */
  readonly vlanStripByQueue?: Readonly<Record<number, boolean>>;
  /** The VLANs that pass when the VLAN_FILTER offload is on. */
  readonly vlanIds: readonly number[];
  /** The EtherTypes of the tags that the VLAN offloads work on. A frame's only tag is an outer one. Both start as 0x8100. */
  readonly vlanTpids?: { readonly outer: number; readonly inner: number };
  /** The VLAN that a representor's VF is put in, unknown to it. It starts as 0, which is none. */
  readonly portVlan?: number;
  readonly rssTypes: readonly RssType[];
  readonly rssKey: Uint8Array;
  /** The receive queue for each value of the hash's low bits. */
  readonly rssTable: readonly number[];
  /** Whether pause frames are obeyed ("rx"), sent ("tx"), or both. */
  readonly flowControl: "none" | "rx" | "tx" | "full";
  /** False holds the link down. */
  readonly linkEnabled: boolean;
  /** The speeds to offer to the link partner, in Mbit/s. With none, all that the port has. */
  readonly linkSpeeds: readonly number[];
  /** Where the card turns its own frames back, by its driver's numbers. 0 is nowhere. */
  readonly loopback: number;
  /** The UDP destination ports at which the card looks for a tunnel's header. */
  readonly udpTunnelPorts: readonly { readonly type: "vxlan" | "geneve"; readonly port: number }[];
}

/** The key of Microsoft's RSS specification, which most cards start with. */
const DEFAULT_RSS_KEY = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa";

/** The settings that a port has unless its device says otherwise. */
export function defaultSettings(
  capabilities: Pick<Capabilities, "rssTypes" | "rssKeySize" | "rssTableSize">,
): Omit<PortSettings, "macAddress"> {
  return {
    mtu: 1500,
    extraMacAddresses: [],
    multicastAddresses: [],
    promiscuous: true,
    allMulticast: false,
    vlanOffloads: 0,
    vlanStripByQueue: {},
    vlanIds: [],
    vlanTpids: { outer: EtherType.VLAN, inner: EtherType.VLAN },
    portVlan: 0,
    rssTypes: capabilities.rssTypes,
    rssKey: new Uint8Array(Buffer.alloc(capabilities.rssKeySize, DEFAULT_RSS_KEY, "hex")),
    rssTable: new Array(capabilities.rssTableSize).fill(0),
    flowControl: "none",
    linkEnabled: true,
    linkSpeeds: [],
    loopback: 0,
    udpTunnelPorts: [],
  };
}

type Objection = string | false | undefined;

interface Rule<T> {
  readonly title: string;
  object?(value: T, capabilities: Capabilities): Objection;
}

export const outside = (value: number, min: number, max: number): Objection =>
  !(Number.isInteger(value) && value >= min && value <= max) && `${value} is not from ${min} to ${max}`;
export const notUnicast = (mac: MacAddress): Objection =>
  mac === "00:00:00:00:00:00" ? `${mac} is no address` : isMulticastMac(mac) && `${mac} is a multicast address`;
const wrongSize = (size: number, wanted: number, unit: string): Objection =>
  size !== wanted && `it must have ${wanted} ${unit}, not ${size}`;

export const SETTING_RULES: { readonly [Name in keyof Required<PortSettings>]: Rule<PortSettings[Name]> } = {
  mtu: { title: "the MTU", object: (mtu, { minMtu, maxMtu }) => outside(mtu, minMtu, maxMtu) },
  macAddress: { title: "the MAC address", object: notUnicast },
  extraMacAddresses: {
    title: "further MAC addresses",
    object: (macs, { maxMacAddresses }) =>
      macs.length >= maxMacAddresses ? `the port holds ${maxMacAddresses} in all` : macs.map(notUnicast).find(Boolean),
  },
  multicastAddresses: {
    title: "multicast addresses",
    object: (macs) => macs.map((mac) => !isMulticastMac(mac) && `${mac} is not a multicast address`).find(Boolean),
  },
  promiscuous: { title: "promiscuous mode" },
  allMulticast: { title: "all-multicast mode" },
  vlanOffloads: {
    title: "the VLAN offloads",
    object(mask, { rxOffloads }) {
      const missing = offloadNames(RxOffload, mask & ~(rxOffloads & VLAN_OFFLOADS));
      return missing.length > 0 && `it has no ${missing.join(", ")}`;
    },
  },
  vlanStripByQueue: {
    title: "VLAN stripping for one queue",
    object: (queues = {}, { maxRxQueues }) =>
      Object.keys(queues)
        .map((id) => outside(Number(id), 0, maxRxQueues - 1))
        .find(Boolean),
  },
  vlanIds: { title: "the VLAN filter", object: (ids) => ids.map((id) => outside(id, 0, 4095)).find(Boolean) },
  portVlan: { title: "a port VLAN", object: (id = 0) => outside(id, 0, 4095) },
  vlanTpids: {
    title: "the VLAN TPID",
    object: (tpids) => tpids && (outside(tpids.outer, 0, 0xffff) || outside(tpids.inner, 0, 0xffff)),
  },
  rssTypes: {
    title: "the RSS types",
    object: (types, { rssTypes }) =>
      types.map((type) => !rssTypes.includes(type) && `it cannot hash ${type}`).find(Boolean),
  },
  rssKey: { title: "the RSS key", object: (key, { rssKeySize }) => wrongSize(key.length, rssKeySize, "bytes") },
  rssTable: {
    title: "the RSS table",
    object: (table, { rssTableSize, maxRxQueues }) =>
      wrongSize(table.length, rssTableSize, "entries") ||
      table.map((queue) => outside(queue, 0, maxRxQueues - 1)).find(Boolean),
  },
  flowControl: { title: "flow control" },
  linkEnabled: { title: "the link" },
  linkSpeeds: { title: "the link's speed" },
  loopback: { title: "loopback", object: (mode) => outside(mode, 0, 2 ** 32 - 1) },
  udpTunnelPorts: {
    title: "UDP tunnel ports",
    object: (tunnels) =>
      tunnels
        .map(
          ({ type, port }, index) =>
            outside(port, 1, 65535) ||
            (type !== "vxlan" && type !== "geneve" && `${type} is neither vxlan nor geneve`) ||
            (tunnels.findIndex((other) => other.port === port) < index && `${port} is a tunnel's port already`),
        )
        .find(Boolean),
  },
};

/** The name of every setting, for a device that builds its `apply` from a list. */
export const SETTING_NAMES = Object.keys(SETTING_RULES) as readonly (keyof PortSettings)[];

export function checkSetting<Name extends keyof PortSettings>(
  name: Name,
  value: PortSettings[Name],
  capabilities: Capabilities,
): void {
  const rule: Rule<PortSettings[Name]> = SETTING_RULES[name];
  if (!Object.hasOwn(SETTING_RULES, name)) throw new BurstlineError("EINVAL", `there is no setting named ${name}`);
  const objection = rule.object?.(value, capabilities);
  if (objection) throw new BurstlineError("EINVAL", `cannot set ${rule.title}: ${objection}`);
}
