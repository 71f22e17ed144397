// UPDATE=1 writes the pages' tables anew.

import { drivers } from "@burstline/drivers";
import { offloadNames, RxOffload, TxOffload } from "@burstline/ethdev";
import { enterPrivateNetwork, generatedPart, markdownTable, NO_NETWORK, scratchFolder, veth } from "@burstline/harness";
import { Runtime } from "@burstline/runtime";
import { expect, test } from "vitest";
import { sfcArgs } from "../packages/pmd-sfc/src/arguments.ts";
import { DATAPATH_TABLE } from "../packages/pmd-sfc/src/queues/datapaths.ts";

const mark = (has) => (has ? "yes" : "");
const changes = (setting) => (_, device) => mark(device.apply?.[setting]);
const offload = (direction, bit) => (port, device) => {
  const own = device.capabilities[`${direction}Offloads`] & bit;
  return own ? "yes" : port.capabilities[`${direction}Offloads`] & bit ? "soft" : "";
};
const inSoftwareToo = (feature) => (port, device) => feature(port, device) || (device.softwareOffloads ? "soft" : "");

const FEATURES = {
  "Receive queues": ({ capabilities }) => String(capabilities.maxRxQueues),
  "Transmit queues": ({ capabilities }) => String(capabilities.maxTxQueues),
  "Largest MTU": ({ capabilities }) => String(capabilities.maxMtu),
  "Link status": (_, device) => mark(device.link),
  "Link speeds": changes("linkSpeeds"),
  "Flow control": changes("flowControl"),
  Loopback: changes("loopback"),
  "Device reset": (_, device) => mark(device.reset),
  "Firmware version": (port) => mark(port.firmwareVersion),
  "Promiscuous mode": inSoftwareToo(changes("promiscuous")),
  "Multicast filter": inSoftwareToo(changes("multicastAddresses")),
  "RSS key": inSoftwareToo(changes("rssKey")),
  "RSS table": changes("rssTable"),
  "Tunnel ports": changes("udpTunnelPorts"),
  "Flow rules": inSoftwareToo((_, device) => mark(device.flows)),
  ...Object.fromEntries(Object.entries(RxOffload).map(([name, bit]) => [`Rx \`${name}\``, offload("rx", bit)])),
  ...Object.fromEntries(Object.entries(TxOffload).map(([name, bit]) => [`Tx \`${name}\``, offload("tx", bit)])),
};

test.skipIf(NO_NETWORK)(`the table of features is what the drivers say (${NO_NETWORK || "as root"})`, async () => {
  enterPrivateNetwork();
  veth("wire");
  const eal = "--no-pci --emulate 18:00.0,model=e810,vfs=1 --emulate 3b:00.0,model=x2522";
  const runtime = await Runtime.create({ eal, drivers });
  const devices = {
    null: "net_null0",
    ring: "net_ring0",
    pcap: `net_pcap0,tx_pcap=${scratchFolder()}/out.pcap`,
    af_packet: "net_af_packet0,iface=wire0",
    af_xdp: "net_af_xdp0,iface=wire1",
    tap: "net_tap0",
    memif: `net_memif0,role=server,socket=${scratchFolder()}/memif.sock`,
    vhost: `net_vhost0,iface=${scratchFolder()}/vhost.sock`,
    virtio_user: `net_virtio_user0,path=${scratchFolder()}/vhost.sock,server=1`,
    ice: "18:00.0",
    iavf: "18:01.0",
    sfc: "3b:00.0",
  };
  await runtime.probe(Object.values(devices));
  const rows = Object.entries(FEATURES).map(([name, of]) => [
    name,
    ...runtime.ports.map((port) => of(port, port.device)),
  ]);
  await runtime.close();
  const table = markdownTable(
    ["Feature", ...Object.keys(devices)],
    ...rows.filter((row) => row.slice(1).some(Boolean)),
  );
  expect(generatedPart("docs/features.md", table), "run this test with UPDATE=1").toBe(table);
});

test("the sfc driver's page has its arguments and datapaths as the code has them", () => {
  const paths = (direction, names) =>
    DATAPATH_TABLE[direction].map(({ name, kernels, offloads }) => [
      `\`${direction}_datapath=${name}\``,
      kernels ? "SIMD" : "TypeScript",
      offloadNames(names, offloads).join(", "),
    ]);
  const tables = [
    markdownTable(
      ["Argument", "Value", "Default", "Meaning"],
      ...sfcArgs.describe().map((arg) => [`\`${arg.key}\``, arg.expects, arg.default ?? "", arg.help]),
    ),
    markdownTable(["Datapath", "Code", "Offloads"], ...paths("rx", RxOffload), ...paths("tx", TxOffload)),
  ].join("\n");
  expect(generatedPart("docs/sfc.md", tables), "run this test with UPDATE=1").toBe(tables);
});
