// UPDATE=1 writes the pages' tables anew.

import { drivers } from "@burstline/drivers";
import { offloadNames, RxOffload, TxOffload } from "@burstline/ethdev";
import {
  enterPrivateNetwork,
  Guest,
  generatedPart,
  markdownTable,
  NO_GUEST,
  scratchFolder,
  veth,
} from "@burstline/harness";
import { Runtime } from "@burstline/runtime";
import { expect, onTestFinished, test } from "vitest";
import { sfcArgs } from "../packages/pmd-sfc/src/arguments.ts";
import { DATAPATH_TABLE } from "../packages/pmd-sfc/src/queues/datapaths.ts";
import { featuresOf } from "./guest/features.js";
import { RemotePort } from "./guest/remote-port.js";

/** These have no model, so QEMU's cards are asked. */
const IN_GUEST = { virtio: "virtio-net-pci", e1000_em: "e1000e", vmxnet3: "vmxnet3" };

async function columnsFromGuest() {
  const guest = await Guest.boot({ cards: Object.values(IN_GUEST).map((model) => ({ model })) });
  const remote = new RemotePort(guest);
  onTestFinished(() => remote.end());
  const columns = [];
  for (const { address } of guest.cards) columns.push(await remote.call("features", address));
  return columns;
}

test("the table of features is what the drivers say", { timeout: 300_000 }, async ({ skip }) => {
  skip(Boolean(NO_GUEST), String(NO_GUEST));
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
  const columns = runtime.ports.map(featuresOf);
  await runtime.close();
  columns.push(...(await columnsFromGuest()));
  const rows = Object.keys(columns[0]).map((name) => [name, ...columns.map((column) => column[name])]);
  const table = markdownTable(
    ["Feature", ...Object.keys(devices), ...Object.keys(IN_GUEST)],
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
