import { writeFileSync } from "node:fs";
import {
  enterPrivateNetwork,
  hexBytes,
  NO_DPDK,
  NO_NETWORK,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";

const [FIRST, SECOND] = ["02:00:00:00:0F:01", "02:00:00:00:0F:02"];
const STRANGER = "02:00:00:00:77:77";
const GROUP = "01:00:5E:00:00:07";
const OWNERS = { PF: "18:00.0", DCF: "18:01.0,cap=dcf" };
const LAST = 0xffff;

let serial = 0;

function frame({ to = STRANGER, from = STRANGER, vlan, number = ++serial }) {
  const tag = vlan === undefined ? "" : `8100 ${vlan.toString(16).padStart(4, "0")}`;
  const bytes = Buffer.concat([hexBytes(`${to} ${from} ${tag} 88b5`), Buffer.alloc(64)]);
  bytes.writeUInt16BE(number, bytes.length - 2);
  return bytes;
}

const numberOf = (bytes) => bytes.readUInt16BE(bytes.length - 2);
const vlanOf = (bytes) => (bytes.readUInt16BE(12) === 0x8100 ? bytes.readUInt16BE(14) : "untagged");

/** What becomes of each frame: its VLAN as it arrives, or "lost". `last` is one that passes, and ends the wait. */
async function fates(from, to, last, ...frames) {
  const arrived = [];
  const closing = LAST - ++serial;
  // The VF may be in a reset, so the closing frame first shows that the way is open.
  const reaches = (number) =>
    waitFor("a frame to pass", () => {
      from.send(frame({ ...last, number }));
      arrived.push(...to.take());
      return arrived.some((each) => numberOf(each) === number);
    });
  await reaches(closing);
  const sent = frames.map(frame);
  from.send(...sent);
  await reaches(LAST - ++serial);
  return sent.map((one) => {
    const copy = arrived.find((each) => numberOf(each) === numberOf(one));
    return copy ? vlanOf(copy) : "lost";
  });
}

/** Port 0 controls VFs 1 and 2. What is sent on `first` and `second` goes out by that VF, and what it gets comes there. */
async function start(owner, card = "", represented = "") {
  const file = `${scratchFolder()}/iovctl.conf`;
  writeFileSync(
    file,
    `PF { device : ice0; num_vfs : 3 } VF-1 { mac-addr : "${FIRST}" } VF-2 { mac-addr : "${SECOND}" }`,
  );
  const testpmd = await Testpmd.start({
    eal: [
      ...["--emulate", `18:00.0,model=e810,iovctl=${file},trust=0,wire(net_af_packet_w,iface=wire0)${card}`],
      ...["-a", OWNERS[owner] + represented, "-a", "18:01.1", "-a", "18:01.2"],
    ],
    vdevs: ["net_af_packet0,iface=first0", "net_af_packet1,iface=second0"],
  });
  const vf = represented ? 2 : 1;
  await testpmd.run(`set portlist ${vf},${vf + 2},${vf + 1},${vf + 3}`, "start");
  const [wire, first, second] = ["wire1", "first1", "second1"].map((name) => new Wire(name));
  onTestFinished(() => [wire, first, second].forEach((each) => void each.close()));
  return {
    testpmd,
    file,
    wire,
    first,
    second,
    does: async (...lines) =>
      expect((await testpmd.run(...lines)).replace(/.*(set up again|event)\n/g, "").trim()).toBe(""),
    gets: (...frames) => fates(wire, first, { to: FIRST }, ...frames),
    sends: (...frames) => fates(first, wire, { from: FIRST }, ...frames),
  };
}

describe.skipIf(NO_NETWORK)("under traffic", () => {
  beforeAll(() => {
    enterPrivateNetwork();
    for (const name of ["wire", "first", "second"]) veth(name);
    return () => sh("ip link del wire0; ip link del first0; ip link del second0");
  });

  test.each(["PF", "DCF"])("the %s chooses what a VF receives, also after its own reset", async (owner) => {
    const { testpmd, does, gets, sends, wire, second } = await start(owner);
    const extra = "02:00:00:00:0E:01";
    const probes = [{ to: STRANGER }, { to: GROUP }, { to: extra }, { to: FIRST, vlan: 5 }];
    expect(await gets(...probes)).toEqual(["lost", "lost", "lost", "lost"]);
    await does("set vf promisc 0 1 on");
    expect(await gets(...probes)).toEqual(["untagged", "lost", "untagged", 5]);
    expect(await fates(wire, second, { to: SECOND }, { to: STRANGER })).toEqual(["lost"]);
    await does("set vf promisc 0 1 off", "set vf allmulti 0 1 on");
    expect(await gets(...probes)).toEqual(["lost", "untagged", "lost", "lost"]);
    await does("set port 0 vf 1 rxmode MPE off", `mac_addr add port 0 vf 1 ${extra}`, "rx_vlan add 5 port 0 vf 0x6");
    expect(await gets(...probes)).toEqual(["lost", "lost", "untagged", 5]);
    expect(await sends({ from: extra })).toEqual(["untagged"]);
    await testpmd.run("port stop 0", "port reset 0", "port start 0");
    expect(await gets(...probes)).toEqual(["lost", "lost", "untagged", 5]);
    await does("rx_vlan rm 5 port 0 vf 2");
    expect(await gets({ to: FIRST, vlan: 5 })).toEqual(["lost"]);
    expect(await fates(wire, second, { to: SECOND }, { to: SECOND, vlan: 5 })).toEqual([5]);
    expect(await testpmd.run("stop", "port stop 0", "port close 0")).not.toMatch(/refused|cannot/);
  });

  test.each([
    ["PF", ""],
    ["DCF", ",vlan_mode=single"],
    ["DCF", ",vlan_mode=double"],
  ])("the %s%s gives a VF its address and its VLAN, and counts its frames", async (owner, card) => {
    const { testpmd, does, sends, wire, first, second } = await start(owner, card);
    expect(await sends({ from: STRANGER })).toEqual(["lost"]);
    await does("set vf mac antispoof 0 1 off");
    expect(await sends({ from: STRANGER })).toEqual(["untagged"]);
    await does("set vf mac antispoof 0 1 on", "rx_vlan add 9 1", "set vf vlan insert 0 1 7");
    await testpmd.prints("the reset has ended its setting vlanIds");
    const probes = [{ to: FIRST, vlan: 7 }, { to: FIRST }, { to: FIRST, vlan: 9 }];
    expect(await fates(wire, first, probes[0], ...probes)).toEqual(["untagged", "lost", "lost"]);
    expect(await sends({ from: FIRST })).toEqual([7]);
    const given = "02:00:00:00:0E:0E";
    await testpmd.run("set vf vlan insert 0 1 0", `set vf mac addr 0 1 ${given}`);
    expect(await fates(wire, first, { to: given }, { to: FIRST }, { to: given })).toEqual(["lost", "untagged"]);
    expect(await testpmd.run("show port info 1")).toContain(`MAC address: ${given}`);

    const inside = { from: given, to: SECOND };
    expect(await fates(first, wire, { from: given }, inside)).toEqual(["lost"]);
    expect(await second.collect(1)).toHaveLength(1);
    await does("set tx loopback 0 off");
    expect(await fates(first, wire, { from: given }, inside)).toEqual(["untagged"]);
    expect(second.take()).toEqual([]);

    await does("clear vf stats 0 2");
    wire.send(frame({ to: SECOND }), frame({ to: SECOND }));
    second.send(frame({ from: STRANGER }), frame({ from: SECOND }));
    const counted =
      /port 0 {2}vf 2 .*RX-packets: 2 +RX-missed: 0 +RX-bytes: {2}156\n.*TX-packets: 1 +TX-errors: 1 +TX-bytes: {2}78\n/s;
    await waitFor("the counts", async () => counted.test(await testpmd.run("show vf stats 0 2")));
  });

  test("the PF checks and strips a VF's tags, and new VFs inherit nothing", async () => {
    const { testpmd, does, gets, sends, file } = await start("PF");
    const tagged = [5, 6, undefined].map((vlan) => ({ from: FIRST, vlan }));
    await does("rx_vlan add 5 port 0 vf 2");
    expect(await sends(...tagged)).toEqual([5, 6, "untagged"]);
    await does("set vf vlan antispoof 0 1 on");
    await testpmd.run("port stop 0", "port reset 0", "port start 0");
    expect(await sends(...tagged)).toEqual([5, "lost", "untagged"]);
    await does("set vf vlan antispoof 0 1 off", "set vf vlan tag 0 1 off");
    expect(await sends(...tagged)).toEqual(["lost", "lost", "untagged"]);
    await does("set vf vlan tag 0 1 on", "set vf vlan stripq 0 1 on");
    expect([await sends(...tagged), await gets({ to: FIRST, vlan: 5 })]).toEqual([[5, 6, "untagged"], ["untagged"]]);
    await does("set vf vlan stripq 0 1 off", "set vf promisc 0 1 on");
    expect(await gets({ to: FIRST, vlan: 5 })).toEqual([5]);
    await testpmd.run("stop", "iovctl -D", `iovctl -C -f ${file}`, "port attach 18:01.1", "port start 1");
    await testpmd.run("set portlist 1,3", "start");
    expect(await gets({ to: STRANGER }, { to: FIRST, vlan: 5 })).toEqual(["lost", "lost"]);
  });

  test.each(["", ",representor=1"])("the DCF%s strips a VF's outer tag", async (represented) => {
    const { testpmd, gets } = await start("DCF", ",vlan_mode=double", represented);
    await testpmd.run("set vf vlan stripq 0 1 on");
    await waitFor("stripping", async () => (await gets({ to: FIRST, vlan: 5 }))[0] === "untagged");
    if (represented) expect(await testpmd.run("show port info 1")).toContain("strip on");
    await testpmd.run("set vf vlan stripq 0 1 off");
    await waitFor("its end", async () => (await gets({ to: FIRST, vlan: 5 }))[0] === "lost");
  });
});

test("a VF sends no faster than its limit, which outlasts its reset", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", "18:00.0,model=e810,vfs=1"] });
  const sent = async () => Number((await testpmd.run("show vf stats 0 0")).match(/TX-bytes: +(\d+)/)[1]);
  await testpmd.run("set vf tx max-bandwidth 0 0 1", "pci reset 18:01.0", "set fwd txonly", "set txpkts 1000");
  const began = performance.now();
  await testpmd.run("set portlist 1", "start");
  await waitFor("some frames", async () => (await sent()) > 100_000);
  // A slow machine only makes this easier to meet.
  expect(await sent()).toBeLessThan(64_000 + 125 * (performance.now() - began));
  await testpmd.run("set port 0 vf 0 rate 0 queue_mask 1");
  await waitFor("more than the limit would let out", async () => (await sent()) > 20e6);
});

test("a wrong value, and what the card cannot do, are refused with the cause", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", "18:00.0,model=e810,vfs=2", "-a", "18:00.0"] });
  for (const [line, answer] of [
    ["set vf promisc 0 2 on", /no VF 2: the last is 1\ninvalid vf_id 2\n/],
    [`set vf mac addr 0 0 ${GROUP}`, /multicast address\ninvalid vf_id 0 or mac_addr\n/],
    ["set vf vlan insert 0 0 4096", /not from 0 to 4095\ninvalid vf_id 0 or vlan_id 4096\n/],
    ["rx_vlan add 5 port 0 vf 10", /no VF 3.*\ninvalid vlan_id 5 or vf_mask 10\n/],
    ["rx_vlan add 5 port 0 vf 0", /names no VF\n/],
    ["set vf tx max-bandwidth 0 0 100001", /more than the link's 100000\ninvalid vf_id 0 or bandwidth 100001\n/],
    ["set vf tc tx min-bandwidth 0 0 40,50", /add up to 100\ninvalid vf_id 0 or bandwidth\n/],
    ["set vf tc tx max-bandwidth 0 0 1 100", /as a whole.*\nfunction not implemented\n/],
    ["set vf broadcast 0 0 off", /always gets broadcasts.*\nfunction not implemented\n/],
    ["set vf broadcast 0 0 on", /^$/],
    ["set port 0 vf 0 rx off", /\nrte_pmd_ixgbe_set_vf_rx for port_id=0 failed diag=-95\n/],
    ["mac_addr add port 0 vf 0 00:00:00:00:00:00", /\nvf_mac_addr_cmd error: \(Invalid argument\)\n/],
    ["show vf stats 7 0", /^Invalid port 7/],
  ])
    expect(await testpmd.run(line), line).toMatch(answer);
});

test.skipIf(NO_DPDK)("a port without VFs answers each command as DPDK's does", async () => {
  const [ours, theirs] = await Promise.all([false, true].map((dpdk) => Testpmd.start({ dpdk, vdevs: ["net_null0"] })));
  const flags = ["mac antispoof", "vlan antispoof", "vlan stripq", "vlan tag", "promisc", "allmulti", "broadcast"];
  for (const line of [
    ...[...flags, "split drop"].map((flag) => `set vf ${flag} 0 0 on`),
    ...["mac addr 0 0 02:00:00:00:00:01", "vlan insert 0 0 5", "tx max-bandwidth 0 0 50"].map(
      (rest) => `set vf ${rest}`,
    ),
    ...["tc tx max-bandwidth 0 0 0 50", "tc tx min-bandwidth 0 0 (40,60)"].map((rest) => `set vf ${rest}`),
    ...["rx on", "tx off", "rxmode BAM on", "rate 50 queue_mask 1"].map((rest) => `set port 0 vf 0 ${rest}`),
    ...["rx_vlan add 5 port 0 vf 1", "mac_addr add port 0 vf 0 02:00:00:00:00:01", "clear vf stats 0 0"],
    ...["set tx loopback 0 on", "set all queues drop 0 on", "show port 0 fec_mode", "set port 0 fec_mode rs"],
  ]) {
    const lastLine = async (testpmd) => (await testpmd.run(line)).trim().split("\n").at(-1);
    expect(await lastLine(ours), line).toBe(await lastLine(theirs));
  }
});
