import { BurstlineError, quote, uint } from "@burstline/config";
import { EtherType } from "@burstline/core";
import { type Port, RxOffload, TxOffload } from "@burstline/ethdev";
import { type Command, type Context, section, type Token, value } from "../shell/grammar.ts";
import { choice, onOff, port, queueId } from "../shell/tokens.ts";
import { requireQueue } from "./guards.ts";
import { setOffload } from "./offloads.ts";
import { toggled } from "./port-config.ts";

const command = section("ports");

const VLAN_IDS = 4096;
const vlanId = value("vlan_id", uint({ max: VLAN_IDS - 1 }));
const addOrRemove = choice({ add: true, rm: false });

const offload = choice({
  strip: RxOffload.VLAN_STRIP,
  filter: RxOffload.VLAN_FILTER,
  qinq_strip: RxOffload.QINQ_STRIP,
  extend: RxOffload.VLAN_EXTEND,
  qinq: RxOffload.VLAN_EXTEND,
});

function setVlanOffload(_: Context, bit: number, on: boolean, one: Port): Promise<void> {
  const { vlanOffloads } = one.settings;
  const vlanStripByQueue = bit === RxOffload.VLAN_STRIP ? {} : undefined;
  return one.set({ vlanOffloads: on ? vlanOffloads | bit : vlanOffloads & ~bit, vlanStripByQueue });
}

const portAndQueue: Token<[Port, number]> = {
  label: "port_id,queue_id",
  read(word) {
    const ids = word.split(",");
    if (ids.length !== 2)
      throw new BurstlineError("EINVAL", `must specify (port,queue_id), such as 0,1, not ${quote(word)}`);
    const [one, id] = [port.read(ids[0]), queueId.read(ids[1])];
    return (testpmd) => [one(testpmd), id(testpmd)];
  },
};

function setQueueStripping(_: Context, on: boolean, [one, id]: [Port, number]): Promise<void> {
  requireQueue(one, "rx", id);
  if (!((one.capabilities.rxQueueOffloads ?? 0) & RxOffload.VLAN_STRIP))
    throw new BurstlineError("ENOTSUP", `VLAN stripping for one queue is not supported by port ${one.id}`);
  return one.set({ vlanStripByQueue: { ...one.settings.vlanStripByQueue, [id]: on } });
}

function setTpid(_: Context, tag: "inner" | "outer", tpid: number, one: Port): Promise<void> {
  return one.set({
    vlanTpids: { outer: EtherType.VLAN, inner: EtherType.VLAN, ...one.settings.vlanTpids, [tag]: tpid },
  });
}

/** The inner tag comes first. */
function insertTags({ forwarding }: Context, one: Port, ...vlanTags: number[]): Promise<void> {
  setOffload(one, "tx", TxOffload.QINQ_INSERT, vlanTags.length > 1);
  setOffload(one, "tx", TxOffload.VLAN_INSERT, vlanTags.length > 0);
  return forwarding.setPort(one, { vlanTags });
}

export const vlanCommands: Command[] = [
  command(["vlan set", offload, onOff, port], "Turn a VLAN offload on or off, under traffic too", setVlanOffload),
  command(["vlan set stripq", onOff, portAndQueue], "Strip tags on one receive queue, or not", setQueueStripping),
  command(
    [
      "vlan set",
      choice<"inner" | "outer">({ inner: "inner", outer: "outer" }),
      "tpid",
      value("tp_id", uint({ max: 0xffff })),
      port,
    ],
    "Set the EtherType of the tags that a card strips, filters and inserts. A lone tag is an outer one",
    setTpid,
  ),
  command(["rx_vlan", addOrRemove, "all", port], "Let every VLAN through the filter, or none", (_, add, one) =>
    one.set({ vlanIds: add ? Array.from({ length: VLAN_IDS }, (_, id) => id) : [] }),
  ),
  command(["rx_vlan", addOrRemove, vlanId, port], "Let a VLAN through the filter, or no longer", (_, add, id, one) =>
    one.set({ vlanIds: toggled(one.settings.vlanIds, id, add) }),
  ),
  command(
    ["tx_vlan set", port, vlanId],
    "Have a stopped port tag what the engine sends, but for io and csum",
    insertTags,
  ),
  command(
    ["tx_vlan set", port, vlanId, { ...vlanId, label: "outer_vlan_id" }],
    "Insert two tags into what a port sends",
    insertTags,
  ),
  command(
    ["tx_vlan set pvid", port, vlanId, onOff],
    "Put the VF that a port represents in a VLAN, or take it out",
    (_, one, id, on) => one.set({ portVlan: on ? id : 0 }),
  ),
  command(["tx_vlan reset", port], "Have a stopped port add no tag", insertTags),
];
