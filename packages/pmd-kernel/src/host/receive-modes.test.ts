import { Burst, Mempool } from "@burstline/core";
import { describeLink, ipFrame, isInstalled, killAll, sh, Testpmd, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { afterEach, expect, onTestFinished, test } from "vitest";

inPrivateNetworks();
afterEach(killAll);

/** The flags are the administrator's, and the count is of all who want the mode. Older kernels count only one. */
function modesOf(name) {
  const { flags, promiscuity, allmulti } = describeLink(name);
  return { flags: flags.filter((flag) => /PROMISC|ALLMULTI/.test(flag)), promiscuity, allmulti };
}

const plus = (modes, users) => ({
  flags: modes.flags,
  promiscuity: modes.promiscuity + users,
  allmulti: modes.allmulti === undefined ? undefined : modes.allmulti + users,
});

async function inBothModes(vdev, launch = {}) {
  const testpmd = await Testpmd.start({ vdevs: [vdev], ...launch });
  await testpmd.run("set allmulti all on");
  return testpmd;
}

test.for([
  ["net_af_packet0,iface=near0", "off"],
  ["net_af_packet0,iface=near0", "on"],
  ["net_af_xdp0,iface=near0", "off"],
  ["net_pcap0,iface=near0", "off"],
  ["net_tap0,remote=near0", "off"],
  ["net_tap0,remote=near0", "on"],
  ["net_vdev_netvsc0,iface=near0,force=1", "off"],
])("a killed %s leaves the modes as it found them: %s", async ([vdev, found]) => {
  veth("near");
  sh(`ip link set dev near0 promisc ${found} allmulticast ${found}`);
  const before = modesOf("near0");
  const testpmd = await inBothModes(vdev);
  expect(modesOf("near0")).toEqual(plus(before, 1));
  testpmd.child.kill("SIGKILL");
  await expect.poll(() => modesOf("near0"), { timeout: 10_000 }).toEqual(before);
});

test("so does a port on a tap that was there", async () => {
  sh("ip tuntap add near mode tap");
  const before = modesOf("near");
  const testpmd = await inBothModes("net_tap0,iface=near");
  expect(modesOf("near")).toEqual(plus(before, 1));
  testpmd.child.kill("SIGKILL");
  await expect.poll(() => modesOf("near"), { timeout: 10_000 }).toEqual(before);
});

test("of two programs on one interface, neither takes a mode from the other", async () => {
  veth("near");
  const before = modesOf("near0");
  const [first, second] = [await inBothModes("net_af_packet0,iface=near0"), await inBothModes("net_pcap0,iface=near0")];
  expect(modesOf("near0")).toEqual(plus(before, 2));
  await first.quit();
  expect(modesOf("near0")).toEqual(plus(before, 1));
  expect(await second.run("show port info 0")).toContain("Promiscuous mode: enabled");
  await second.run("set promisc all off", "set allmulti all off");
  expect(modesOf("near0")).toEqual(before);
});

test("a port filters for itself on a promiscuous interface, and follows the flag unless the mode is its own", async () => {
  veth("near");
  sh("ip link set dev near0 promisc on");
  const [pool, burst, wire] = [Mempool.create("modes", { count: 256 }), new Burst(), new Wire("near1")];
  const port = await afPacketDriver.open("iface=near0", { pool });
  onTestFinished(() => port.close().then(() => wire.close()));
  async function hearsStranger() {
    wire.send(ipFrame({ mac: "02:00:00:00:00:99" }));
    (await port.openRx()).receive(burst);
    return burst.free() > 0;
  }
  sh("ip link set dev near0 promisc off mtu 1400");
  await waitFor("the news", () => port.settings.mtu === 1400);
  expect([await hearsStranger(), modesOf("near0").promiscuity]).toEqual([true, 1]);
  sh("ip link set dev near0 promisc on");
  await port.set({ mtu: 1500 });
  await port.set({ promiscuous: false });
  expect([await hearsStranger(), modesOf("near0").flags]).toEqual([false, ["PROMISC"]]);
  sh("ip link set dev near0 promisc off mtu 1400");
  await waitFor("the news", () => port.settings.mtu === 1400);
  for (const flag of ["on", "off"]) {
    sh(`ip link set dev near0 promisc ${flag}`);
    await waitFor(`the port to go ${flag}`, () => port.settings.promiscuous === (flag === "on"));
  }
});

test("with no right to packet sockets, a tap's remote gets the flag, and the user is told", async ({ skip }) => {
  skip(!isInstalled("setpriv"), "setpriv is not installed");
  veth("near");
  const before = modesOf("near0");
  const testpmd = await inBothModes("net_tap0,remote=near0", { wrapper: ["setpriv", "--bounding-set=-net_raw"] });
  expect(testpmd.output).toMatch(/near0 gets the flag promiscuous, which SIGKILL would leave set: .*CAP_NET_RAW/);
  await testpmd.run("set allmulti all off");
  expect(modesOf("near0").flags).toEqual(["PROMISC"]);
  await testpmd.quit();
  expect(modesOf("near0")).toEqual(before);
});
