import { NO_DPDK, Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

const NULLS = [0, 1, 2].map((id) => `net_null${id},no-rx=1`);
const BOND = "net_bonding0,mode=1,slave=net_null1,slave=net_null2";

test.skipIf(NO_DPDK)("the commands print what DPDK's do, before any reason of ours", async () => {
  const lines = [
    ...["create bonded device 2 0", "show bonding config 3", "add bonding slave 1 3", "add bonding slave 2 3"],
    ...["add bonding slave 2 3", "add bonding slave 3 3", "set bonding balance_xmit_policy 3 l23"],
    ...["set bonding primary 2 3", "show bonding config 3", "set bonding mode 9 3", "set bonding mode 3 3"],
    ...["remove bonding slave 0 3", "remove bonding slave 2 3", "show bonding config 3", "show bonding config 0"],
  ];
  const answers = async (dpdk) => {
    const testpmd = await Testpmd.start({ dpdk, vdevs: NULLS });
    await testpmd.run("port stop all");
    const all = [];
    for (const line of lines) all.push((await testpmd.run(line)).match(/^(\t|Created).*/gm) ?? []);
    return all;
  };
  const [ours, theirs] = await Promise.all([answers(false), answers(true)]);
  // DPDK adds a complaint of its own for a bond with no primary.
  expect(ours).toEqual(theirs.map((each) => each.filter((line) => !line.includes("get primary"))));
});

test("a bond for another socket says that this has no effect", async () => {
  const testpmd = await Testpmd.start({ vdevs: [`${BOND},socket_id=1`, ...NULLS] });
  expect(testpmd.output).toContain("net_bonding0: socket_id has no effect here");
});

test("members stay in view, and start, stop, close and forward only with their bond", async () => {
  const testpmd = await Testpmd.start({ vdevs: [BOND, ...NULLS], app: ["--portmask=0xf"] });
  expect(await testpmd.run("show port summary all")).toContain("Number of available ports: 4");
  expect(await testpmd.run("show config fwd")).toContain("ports=2");
  for (const verb of ["start", "stop", "close", "reset", "detach"])
    expect(await testpmd.run(`port ${verb} 2`)).toContain("Please remove port 2 from bonded device.");
  expect(await testpmd.run("set portlist 1,2")).toContain(
    "port 2 cannot forward by itself: it is a member of net_bonding0",
  );
  expect(await testpmd.run("capture 2 /dev/null")).toContain("port 2 is a member of net_bonding0: capture that");
  await testpmd.run("start tx_first", "stop", "set link-down port 2", "start tx_first", "stop");
  const counts = [];
  for (const id of [0, 2, 3]) counts.push(await testpmd.count("TX-packets", id));
  expect(counts).toEqual([64, 32, 32]);
  await testpmd.run("set promisc 0 off");
  expect((await testpmd.run("show port info all")).match(/(?<=Promiscuous mode: )\w/g).join("")).toBe("deed");
  expect(await testpmd.run("port stop all", "port config all rxq 2", "port start all")).not.toMatch(/Port [23]|Please/);
  await testpmd.run("remove bonding slave 3 0");
  expect(await testpmd.run("show port info 3")).toMatch(/Link status: up.*Current number of RX queues: 2/s);
  expect(await testpmd.quit()).toBe(0);
  expect(testpmd.output.match(/(?<=Port )\d(?= is closed)/g)).toEqual(["0", "1", "2", "3"]);
});

test("a stack that is built in the new words is shown in them", async () => {
  const testpmd = await Testpmd.start({ vdevs: NULLS });
  await testpmd.run("create bonding device 0 0", "add bonding member 0 3", "add bonding member 1 3");
  expect(await testpmd.run("create bonding device 1 0")).toContain("bonding device net_bonding_testpmd_1 on (port 4).");
  await testpmd.run("add bonding member 3 4", "set bonding primary 3 4", "set bonding mac_addr 4 00:11:22:00:33:44");
  expect(await testpmd.run("port start 4", "show bonding config 4")).toContain(
    "\tBonding mode: ACTIVE_BACKUP(1)\n\tMembers (1): [3]\n\tActive Members (1): [3]\n\tUser Defined Primary: [3]\n\tCurrent Primary: [3]",
  );
  expect(await testpmd.run("show port info 1")).toContain("MAC address: 00:11:22:00:33:44");
  expect(await testpmd.run("set bonding mode 2 4")).toContain("Can't set bonding mode when port 4 is not stopped");
  expect(await testpmd.run("start tx_first", "add bonding member 2 3")).toContain("remove port 2 from forwarding");
  expect(await testpmd.run("port attach net_bonding7,mode=0,slave=2")).toContain("while it is forwarding");
  expect([await testpmd.count("TX-packets", 1), await testpmd.quit()]).toEqual([16, 0]);
});

test("a command with the bond in the wrong place says so, and a member cannot lose the bond's rules", async () => {
  const testpmd = await Testpmd.start({ vdevs: [...NULLS, BOND] });
  for (const words of ["add bonding slave", "remove bonding member", "set bonding primary", "set bonding mode"]) {
    expect(await testpmd.run(`${words} 3 1`)).toContain("Port 1 is not a bond, but port 3 is");
    expect(await testpmd.run(`${words} 0 1`)).toContain("Port 1 is not a bond: its driver is net_null");
  }
  await testpmd.run("flow create 3 ingress pattern eth / ipv6 / end actions drop / end");
  await testpmd.run("flow create 1 ingress pattern eth / ipv4 / end actions drop / end");
  expect(await testpmd.run("flow destroy 1 rule 0")).toContain("the port that this one is a member of");
  expect((await testpmd.run("flow flush 1", "flow list 1")).match(/IPV\d/g)).toEqual(["IPV6"]);
  expect(await testpmd.run("flow destroy 3 rule 0", "flow list 1")).toBe("Flow rule #0 destroyed\n");
  expect(await testpmd.run("show bonding config 3")).toContain("Slaves (2)");
});

test("a member that came with no address is given one, and gets its other settings back", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0", "net_ring0", "net_bonding0,mode=1,slave=0,slave=1"] });
  await testpmd.run(
    "set bonding primary 1 2",
    "set promisc 2 off",
    "set bonding primary 0 2",
    "set bonding primary 1 2",
  );
  await testpmd.run("remove bonding slave 1 2");
  expect(testpmd.output).not.toContain("cannot set");
  const [ring, bond] = [await testpmd.run("show port info 1"), await testpmd.run("show port info 2")];
  expect(ring).toContain("Promiscuous mode: enabled");
  expect(ring).not.toContain(/MAC address: \S+/.exec(bond)[0]);
});

test("VFs that may not be promiscuous can be members, and each says so once", async () => {
  const eal = ["--emulate", "18:00.0,model=e810,vfs=2", "-a", "18:01.0", "-a", "18:01.1"];
  const testpmd = await Testpmd.start({ eal });
  const lines = ["create bonded device 1 0", "add bonding slave 0 2", "add bonding slave 1 2", "set bonding mode 2 2"];
  const text = await testpmd.run(...lines, "port start 2");
  expect(text.match(/01\.\d(?=.*may not be promiscuous)/g)).toEqual(["01.0", "01.1"]);
  await expect.poll(() => testpmd.run("show bonding config 2"), { timeout: 10_000 }).toContain("Active Slaves (2)");
});
