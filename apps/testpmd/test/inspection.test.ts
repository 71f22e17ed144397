import { NO_DPDK, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const CARD = ["--emulate", "18:00.0,model=e810"];

const bytesOf = (dump) =>
  Buffer.from([...dump.matchAll(/^[\dA-F]{8}:(.{48})/gm)].map(([, row]) => row.replaceAll(" ", "")).join(""), "hex");

test("a port that has nothing to show answers as DPDK's does, and the dumps have DPDK's form", async ({ skip }) => {
  skip(NO_DPDK, NO_DPDK);
  const vdevs = ["net_null0,size=99"];
  const [ours, theirs] = await Promise.all([Testpmd.start({ vdevs }), Testpmd.start({ vdevs, dpdk: true })]);
  const same = ["ptypes", "eeprom", "module_eeprom", "tx_metadata", "rxq 0 desc 3 status", "rxq 0 desc used count"];
  for (const line of [...same.map((end) => `show port 0 ${end}`), "set port 0 ptype_mask 0xf", "dump_devargs"]) {
    const [answer, expected] = [await ours.run(line), await theirs.run(line)];
    expect(answer.slice(0, expected.length), line).toBe(expected);
  }
  const form = (text) => text.replace(/0x[\da-f]+|-?\d[\d.]* */g, "N");
  for (const line of ["dump_socket_mem", "dump_socket_mem", "dump_struct_sizes"])
    expect(form(await ours.run(line)), line).toBe(form(await theirs.run(line)));
});

test("the dumps follow what is done, under either spelling", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], eal: ["--log-level=lib.ethdev:debug"] });
  await testpmd.run("dump socket_mem", "port attach net_ring0");
  expect(await testpmd.run("dump_socket_mem")).toMatch(/allocation change: 0\.0*[1-9]/);
  expect(await testpmd.run("dump devargs")).toBe("User device list:\n  [vdev]: net_null0 \n  [vdev]: net_ring0 \n");
  expect(await testpmd.run("dump log_types")).toMatch(/lib.eal, level is notice\n.*lib.ethdev, level is debug\n/s);
  expect(await testpmd.run("dump lcores")).toMatch(/^lcore 0, socket 0, role RTE, cpuset .*\nlcore 1,/);
  expect(await testpmd.run("dump memzone")).toMatch(/^Zone 0: name:<MP_mb_pool_0>, len:0x/);
  expect(await testpmd.run("show port 0 rss-hash algorithm")).toBe("RSS algorithm:\n  toeplitz\n");
  expect(await testpmd.run("vlan set strip on 0", "show port cap 0")).toMatch(
    /^VLAN stripped: {17}on\nRX IPv4 checksum: +off/m,
  );
});

test("a card's descriptors show the frames that wait in them", async () => {
  const eal = ["--emulate", "18:00.0,model=e810,wire(18:00.1)", "--emulate", "18:00.1,model=e810"];
  const testpmd = await Testpmd.start({ eal, app: ["--rxd=128", "--portlist=0", "--forward-mode=rxonly"] });
  const status = async (queue, offset) => (await testpmd.run(`show port 1 ${queue} 0 desc ${offset} status`)).trim();
  expect(await status("rxq", 0)).toBe("Desc status = AVAILABLE");
  await testpmd.run("start tx_first");
  await waitFor("the burst", async () => (await testpmd.run("show port 1 rxq 0 desc used count")).includes("= 32\n"));
  expect([await status("rxq", 31), await status("rxq", 32), await status("txq", 0)]).toEqual(
    ["DONE", "AVAILABLE", "DONE"].map((word) => `Desc status = ${word}`),
  );
  expect(await status("rxq", 128)).toBe("Invalid input: queue id = 0, desc id = 128\n  The queue has 128 descriptors");
  // The length is in the second word of the one, and above two bits of the fourth in the other.
  expect(await testpmd.run("read rxd 1 0 31")).toMatch(/^ {4}0x\w{8} - 0x\w{4}0040\n {4}0x\w{8} - 0x\w{8}\n/);
  expect(await testpmd.run("read txd 0 0 0")).toMatch(/^ {4}0x\w{8} - 0x\w{8} \/ 0x\w{8} - 0x00000100\n$/);
  await waitFor("all to be sent", async () =>
    (await testpmd.run("show port 0 txq 0 desc used count")).includes("= 0\n"),
  );
  expect(await testpmd.run("port stop 1", "read rxd 1 0 0")).toContain("Port 1 is not started");
});

test("a card shows its packet types, its package and its module", async () => {
  const testpmd = await Testpmd.start({ eal: CARD });
  expect(await testpmd.run("show port 0 ptypes")).toMatch(
    /^Supported L2 ptypes:\nL2_ETHER \n.*TUNNEL_GRENAT.*INNER_L4_TCP/s,
  );
  expect(await testpmd.run("set port 0 ptype_mask 0xf")).toMatch(/Successfully set.*no effect/s);
  expect(await testpmd.run("ddp get list 0")).toMatch(/Profile number is: 1\n.*Version: +1\.3\./s);
  const dump = await testpmd.run("show port 0 module_eeprom");
  expect(dump).toContain("Finish -- Port: 0 MODULE EEPROM length: 640 bytes");
  const module = bytesOf(dump);
  // SFF-8636: a QSFP28, its vendor, and the sum of its first fields.
  expect([module[0], module.toString("latin1", 148, 164).trim()]).toEqual([0x11, "BURSTLINE"]);
  expect(module[191]).toBe(module.subarray(128, 191).reduce((sum, byte) => sum + byte) & 0xff);
  expect(await testpmd.run("pci inject 18:00.0 no-module", "show port 0 module_eeprom")).toContain(
    "there is no module",
  );
});
