import { Ports } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { describeLink, veth } from "@burstline/harness";
import { inPrivateNetworks, vethSubject } from "@burstline/harness/veth";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { pcapDriver } from "@burstline/pmd-pcap";
import { describe, expect, test } from "vitest";

inPrivateNetworks();

describe.each(["iface=test0", "rx_iface=test0,tx_iface=test0"])("the port contract with %s", (args) => {
  const open = () => vethSubject([pcapDriver, afPacketDriver], `net_pcap0,${args}`);
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});

test("the port inside takes no id that a user would expect, and goes with the outer one", async () => {
  veth("test");
  const ports = new Ports([pcapDriver, afPacketDriver]);
  await expect(ports.attach("net_pcap0,rx_iface=test0,tx_iface=absent")).rejects.toThrow(
    'there is no interface "absent"',
  );
  for (const id of [0, 1]) await ports.attach(`net_pcap${id},iface=test${id}`);
  expect([...ports].map(({ id, settings }) => [id, settings.macAddress.toLowerCase()])).toEqual(
    [0, 1].map((id) => [id, describeLink(`test${id}`).address]),
  );
  await ports.close();
  expect(ports.ownedBy("net_pcap0")).toEqual([]);
});
