// Bonds on real interfaces, with DPDK and Linux as the judges.
import { join } from "node:path";
import {
  describeLink,
  ethernetFrame,
  framesAcrossFault,
  Host,
  ipFrame,
  isInstalled,
  NO_DPDK,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

/** Every kind of frame that the hashes tell apart, with addresses and ports that follow no pattern. */
function variedFrames() {
  let state = 7;
  const random = (below) => {
    state = (state * 48271) % 0x7fffffff;
    return state % below;
  };
  const tagSets = [[], [0x8100], [0x88a8, 0x8100], [0x88a8, 0x88a8], [0x8100, 0x8100, 0x8100]];
  return Array.from({ length: 400 }, () => {
    const tags = tagSets[random(2) * random(5)].map((type) => [type, random(4096)]);
    const [version, protocol] = [random(3) === 0 ? 6 : 4, [6, 17, 1, 44][random(4)]];
    const payload = Buffer.from(Array.from({ length: 70 }, () => random(256)));
    const options = { version, protocol, tags, payload, sourcePort: random(65536), destinationPort: random(65536) };
    const frame = random(10) === 0 ? ethernetFrame(0x88b5, payload, { tags }) : ipFrame(options);
    const ip = 14 + 4 * tags.length;
    const scramble = (from, length) =>
      frame.set(
        Array.from({ length }, () => random(256)),
        from,
      );
    scramble(0, 12);
    scramble(...(version === 4 ? [ip + 12, 8] : [ip + 8, 32]));
    if (version === 4) frame.writeUInt16BE([0, 0, 0x4000, 0x2000, 0x00b9][random(5)], ip + 6);
    if (version === 4 && random(4) === 0) frame[ip] = 0x40 + random(16);
    return frame;
  });
}

test.skipIf(NO_DPDK).each([
  ["l2", 3],
  ["l23", 4],
  ["l34", 3],
])("xmit_policy=%s picks the same of %i members as DPDK for every frame", async (policy, count) => {
  const [frames, capture] = [variedFrames(), join(scratchFolder(), "in.pcap")];
  writeCapture(capture, frames);
  const spread = async (dpdk) => {
    const names = Array.from({ length: count }, (_, index) => `${dpdk ? "dpdk" : "ours"}${index}_`);
    for (const name of names) veth(name);
    const vdevs = [
      `net_pcap0,rx_pcap=${capture}`,
      ...names.map((name, index) => `net_af_packet${index},iface=${name}0`),
      `net_bonding0,mode=2,xmit_policy=${policy},${names.map((_, index) => `slave=net_af_packet${index}`).join()}`,
    ];
    const wires = names.map((name) => new Wire(`${name}1`));
    const testpmd = await Testpmd.start({ dpdk, vdevs, app: ["--no-flush-rx", `--portlist=0,${count + 1}`] });
    const config = () => testpmd.run(`show bonding config ${count + 1}`);
    await waitFor("every link", async () => (await config()).includes(`Active Slaves (${count})`));
    await testpmd.run("start");
    await waitFor("every frame", async () => (await testpmd.count("TX-packets", count + 1)) === frames.length);
    await testpmd.quit();
    return wires.map((wire) => wire.take().map((frame) => frame.toString("hex", 0, 12)));
  };
  const [ours, theirs] = await Promise.all([spread(false), spread(true)]);
  expect(ours.flat()).toHaveLength(frames.length);
  expect(ours).toEqual(theirs);
});

test.each([
  ["mode=1", "ip link del left0", undefined],
  ["mode=2,xmit_policy=l34", "ip link set left0 down", "ip link set left0 up"],
  ["mode=2,xmit_policy=l34", "remove bonding slave 1 3", "add bonding slave 1 3"],
  ["mode=1,primary=1", "set link-down port 1", "set link-up port 1"],
  ["mode=5", "ip link set left1 down", "ip link set left1 up"],
])("with %s, '%s' costs at most 5 frames and reorders no flow", async (args, fault, repair) => {
  const { lost, reordered } = await framesAcrossFault({ args, fault, repair, frames: 900 });
  expect(lost).toBeLessThanOrEqual(5);
  expect(reordered).toBe(0);
});

test.skipIf(!isInstalled("ping")).each([
  ["tlb", ["left0", "left0"]],
  ["alb", ["right0", "left0"]],
])("in %s mode, hosts behind a switch send to %j, and go on when either link fails", async (mode, told) => {
  sh("ip link add name lan type bridge && ip link set dev lan up");
  for (const name of ["left", "right"]) veth(name);
  const hosts = [await Host.behind("a", "198.18.0.1/24"), await Host.behind("b", "198.18.0.2/24")];
  for (const name of ["left1", "right1", "a0", "b0"]) sh(`ip link set dev ${name} master lan`);
  const addresses = told.map((name) => describeLink(name).address);
  const testpmd = await Testpmd.start({
    vdevs: ["net_af_packet0,iface=left0", "net_af_packet1,iface=right0", `net_bonding0,mode=${mode},slave=0,slave=1`],
    app: ["--forward-mode=icmpecho", "-a"],
  });
  const allAnswered = async (active) => {
    await waitFor(active, async () => (await testpmd.run("show bonding config 2")).includes(`Active Slaves ${active}`));
    for (const host of hosts) {
      await waitFor("an answer", async () => (await host.run("ping -c 1 -W 1 198.18.0.100")).includes(" 1 received"));
      expect(await host.run("ping -c 5 -i 0.02 198.18.0.100")).toContain(" 5 received, 0% packet loss");
    }
  };
  const neighbours = () =>
    Promise.all(hosts.map(async (host) => /lladdr (\S+)/.exec(await host.run("ip neigh show 198.18.0.100"))[1]));
  await allAnswered("(2)");
  expect(await neighbours()).toEqual(addresses);
  sh("ip link set dev right1 down");
  await allAnswered("(1): [0]");
  expect(await neighbours()).toEqual([addresses[1], addresses[1]]);
  sh("ip link set dev right1 up");
  await allAnswered("(2)");
  expect(await neighbours()).toEqual(addresses);
  sh("ip link del left0");
  await allAnswered("(1): [1]");
  expect(await neighbours()).toEqual([addresses[1], addresses[1]]);
  expect(testpmd.output).toMatch(/Port 0: device removal event.*Port 0 is closed/s);
  expect(await testpmd.quit()).toBe(0);
});
