import { describeLink, ipFrame, mixedFrames, sh, swapped, Testpmd, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

test("traffic follows an interface that is deleted and made again, and the shell tells of it", async () => {
  for (const name of ["main", "spare", "feed"]) veth(name);
  const vdevs = [
    "net_failsafe0,hotplug_poll=50,dev(net_af_packet1,iface=main0),dev(net_af_packet2,iface=spare0)",
    "net_af_packet0,iface=feed0",
  ];
  const testpmd = await Testpmd.start({ vdevs, app: ["-a", "--max-pkt-len=1498"] });
  const [feed, frames] = [new Wire("feed1"), mixedFrames(20)];
  const leavesBy = async (name, index) => {
    await waitFor(name, async () =>
      new RegExp(`Sub-device ${index}.*\n  State: active\n.*\n  Link status: up`).test(
        await testpmd.run("show failsafe 0"),
      ),
    );
    const wire = new Wire(`${name}1`);
    feed.send(...frames);
    expect(await wire.collect(frames.length)).toEqual(frames);
  };
  await leavesBy("main", 0);
  sh("ip link del main0");
  await leavesBy("spare", 1);
  veth("main");
  await leavesBy("main", 0);
  expect(describeLink("main0")).toMatchObject({ mtu: 1480, address: describeLink("spare0").address });
  expect(await testpmd.run("show failsafe 0")).toMatch(
    /Last error: net_af_packet1: .*Fail-overs: 2\n.* 0 -> 1 \(removal\)\n.* 1 -> 0 \(failback\)/s,
  );
  expect(await testpmd.run("show failsafe 3", "show failsafe 1")).toMatch(
    /Port 3 is not a fail-safe port.*Invalid port 1/s,
  );
  expect([await testpmd.count("TX-packets", 0), testpmd.output.includes("device removal")]).toEqual([60, false]);
});

test("net_vdev_netvsc answers through an interface that it is forced to take, and leaves it otherwise", async () => {
  veth("synth");
  const wire = new Wire("synth1");
  const testpmd = await Testpmd.start({ vdevs: ["net_vdev_netvsc0,iface=synth0", "net_vdev_netvsc1,ignore=1"] });
  expect(testpmd.output).toMatch(/synth0 is not a NetVSC interface.*No probed/s);
  expect(await testpmd.run("port attach net_vdev_netvsc2,iface=synth0,force=1")).toContain("Port 0 is attached");
  expect(await testpmd.run("port attach net_vdev_netvsc3,iface=synth0,force=1")).toContain("synth0 has a port already");
  await testpmd.run("port start all", "set fwd macswap", "start");
  const frame = ipFrame({ mac: describeLink("synth0").address });
  wire.send(frame);
  expect(await wire.collect(1)).toEqual([swapped(frame)]);
  expect(await testpmd.quit()).toBe(0);
});
