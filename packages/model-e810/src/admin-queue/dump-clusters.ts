// What each cluster of a debug dump shows of the model.
import { macFromBytes } from "@burstline/config";
import { Fec, Pause } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import { NVM_KEYS, NVM_NAMES } from "../nvm/settings.ts";
import { NO_PROTOCOL, type ProfileTables } from "../package/profile-tables.ts";
import type { Rule } from "../switch/rule.ts";

/** Tables by their titles, each giving its rows. */
type Cluster = Readonly<Record<string, (device: Device) => readonly string[]>>;

const hex = (value: number): string => `0x${(value >>> 0).toString(16)}`;
const mac = (bytes: Uint8Array): string => macFromBytes([...bytes]);
const facts = (all: Record<string, unknown>): string[] =>
  Object.entries(all).map(([name, value]) => `${name}: ${value}`);

const namesOf = (flags: Record<string, number>, bits: number): string =>
  Object.keys(flags)
    .filter((name) => flags[name] & bits)
    .join(", ") || "none";

function conditionsOf({ addressHigh, addressLow, cast, vlan, type, appliesToReceived }: Rule): string {
  const address = Buffer.alloc(6);
  if (addressHigh >= 0) address.writeUIntBE(addressHigh * 2 ** 24 + addressLow, 0, 6);
  const conditions = [
    addressHigh >= 0 && `to ${mac(address)}`,
    cast >= 0 && ["unicast", "multicast", "broadcast"][cast],
    vlan >= 0 && `VLAN ${vlan}`,
    type >= 0 && `type ${hex(type)}`,
    !appliesToReceived && "sent",
  ];
  return conditions.filter(Boolean).join(", ") || "any frame";
}

function fieldVectors(tables: ProfileTables): string[] {
  const { profiles, words } = tables.block;
  return Array.from({ length: profiles }, (_, profile) => profile).flatMap((profile) => {
    const used = Array.from({ length: words }, (_, word) => word)
      .filter((word) => tables.protocolAt(profile, word) !== NO_PROTOCOL)
      .map((word) => `${word}=${tables.protocolAt(profile, word)}+${tables.offsetAt(profile, word)}`);
    return used.length > 0 ? `profile ${profile}: ${used.join(" ")}` : [];
  });
}

const SWITCH: Cluster = {
  VSIs: ({ function: state }) =>
    state.switch.all.map(({ number, queues }) => `VSI ${number}: queues ${queues[0]} to ${queues.at(-1)}`),
  Rules: ({ function: state }) =>
    [...state.switch.rules].map(
      ([index, { rule, action }]) => `rule ${index}: ${conditionsOf(rule)}: action ${hex(action)}`,
    ),
  "Lists of VSIs": ({ function: state }) => [...state.switch.lists].map(([id, vsis]) => `list ${id}: ${[...vsis]}`),
  "Rules of custom recipes": ({ function: state }) =>
    [...state.flows.custom.rules].map(
      ([index, { of, key }]) => `rule ${index}: recipes ${of.chain.members}: words ${[...key].map(hex)}`,
    ),
  "Mirror rules": ({ function: state }) =>
    state.switch.mirrors.rules.map(
      ({ id, type, sources, destination }) =>
        `rule ${id}: type ${type}, from VSI ${[...sources].map(({ number }) => number)} to VSI ${destination.number}`,
    ),
};

const SCHEDULER: Cluster = {
  Nodes: ({ function: state }) =>
    [...state.scheduler.nodes.values()].map(
      ({ teid, layer, parent, children, suspended }) =>
        `node ${teid}: layer ${layer}, parent ${parent?.teid ?? "none"}, ${children} children${suspended ? ", suspended" : ""}`,
    ),
};

const PROFILES: Cluster = {
  Package: ({ pipeline: { metadata } }) =>
    metadata ? [`${metadata.toString("latin1", 4).split("\0")[0]} ${metadata.subarray(0, 4).join(".")}`] : [],
  "Field vectors of the switch (word=protocol+offset)": ({ pipeline }) => fieldVectors(pipeline.tables.switch),
  "Field vectors of the flow director": ({ pipeline }) => fieldVectors(pipeline.tables.director),
  "Field vectors of the hash": ({ pipeline }) => fieldVectors(pipeline.tables.hash),
};

const LINK: Cluster = {
  Link: ({ port }) =>
    facts({
      link: port.linkUp ? "up" : "down",
      "speed in Mb/s": port.speed,
      FEC: namesOf(Fec, port.fec),
      "pause frames": namesOf(Pause, port.pause),
      loopback: port.loopback,
      "PHY types offered": `0x${port.phy.types.toString(16)}`,
      faults: [...port.faults.keys()].join(", ") || "none",
    }),
};

const DCB: Cluster = {
  "In force": ({ dcb }) =>
    facts({
      "priority by": dcb.byDscp ? "DSCP" : "VLAN tag",
      "class of each priority": dcb.classOf,
      "share of each class": dcb.settings.shares,
      "algorithm of each class": dcb.settings.algorithms,
      PFC: hex(dcb.pfc),
    }),
  Applications: ({ dcb }) =>
    dcb.settings.applications.map(
      ({ selector, protocol, priority }) => `selector ${selector}, protocol ${hex(protocol)}: priority ${priority}`,
    ),
  "LLDP agent": ({ lldp }) =>
    facts({
      running: lldp.running,
      partner: lldp.partner ? mac(lldp.partner.source) : "none",
      DCBX: lldp.dcbxRunning ? (lldp.agreement.dialect ?? "waiting") : "off",
    }),
  "Stored in the NVM": ({ nvm }) => NVM_KEYS.map((key) => `${NVM_NAMES[key]}: ${Number(nvm.settings[key])}`),
};

const LAYER_2: Cluster = {
  MAC: ({ port, pipeline }) =>
    facts({
      address: mac(port.address),
      "permanent address": mac(port.permanentAddress),
      "longest frame": port.maxFrame,
      "double VLAN": pipeline.vlanMode.double,
    }),
};

/** By cluster id. The model has no ACLs and no management controller. */
export const CLUSTERS: Readonly<Record<number, Cluster>> = {
  0: SWITCH,
  1: { "ACL entries": () => [] },
  2: SCHEDULER,
  3: PROFILES,
  5: LINK,
  7: DCB,
  8: LAYER_2,
  22: { Transactions: () => [] },
};
