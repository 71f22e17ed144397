import { enterPrivateNetwork, ipFrame, NO_NETWORK, Testpmd, veth, Wire } from "@burstline/harness";
import { expect, test } from "vitest";

const start = (wire = "", ...eal) =>
  Testpmd.start({ eal: ["--emulate", `18:00.0,model=e810${wire}`, "-a", "18:00.0", ...eal] });

test.skipIf(NO_NETWORK)("each VLAN priority reaches its class's queue, and leaves by the same", async () => {
  enterPrivateNetwork();
  veth("wire");
  const wire = new Wire("wire1");
  const testpmd = await start(",wire(net_af_packet0,iface=wire0)");
  // Priority N has N + 1 frames.
  const frames = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((priority) =>
    new Array(priority + 1).fill(ipFrame({ tags: [[0x8100, priority << 13]] })),
  );
  for (const [options, counts] of [
    ["4 pfc off", [6, 8, 10, 12]],
    ["2 pfc on prio-tc 3:1 7:1 keep-qnum", { 0: 24, 2: 12 }],
    ["8 pfc on", [1, 2, 3, 4, 5, 6, 7, 8]],
  ]) {
    await testpmd.run("port stop 0", `port config 0 dcb vt off ${options}`, "port start 0", "port config all rss none");
    await testpmd.run("start");
    wire.send(...frames);
    await wire.collect(frames.length);
    const streams = (await testpmd.run("stop")).matchAll(/Queue= ?(\d+) -> .*Queue= ?\1 .*\n.*TX-packets: (\d+)/g);
    expect(Object.fromEntries([...streams].map(([, queue, count]) => [queue, Number(count)]))).toEqual({ ...counts });
  }
});

test("the commands and the sysctls are one setting", async () => {
  const testpmd = await start();
  const sysctls = () =>
    testpmd.run(...["up2tc_map", "ets_min_rate", "pfc"].map((name) => `sysctl -n dev.ice.0.${name}`));
  await testpmd.run("port stop 0", "port config all rxq 5");
  expect(await testpmd.run("port config 0 dcb vt off 3 pfc on")).toContain("will have 6 queues each way");
  expect(await sysctls()).toBe("0,1,2,0,1,2,0,1\n34,33,33,0,0,0,0,0\n255\n");
  await testpmd.run("set pfc_queue_ctrl 0 rx off 2 1 tx off 3 1 0", "set pfc_ctrl rx off tx off 1 1 1 0 0");
  expect(await sysctls()).toMatch(new RegExp(`\n${0b01101100}\n$`));
  await testpmd.run("sysctl dev.ice.0.ets_min_rate=10,20,70,0,0,0,0,0");
  expect((await testpmd.run("show port dcb_tc 0")).split("\n")).toEqual([
    "",
    "  ================ DCB infos for port 0   ================",
    "  TC NUMBER: 3",
    "",
    "  TC :        \t   0\t   1\t   2",
    "  Priority :  \t   0\t   1\t   2",
    "  BW percent :\t  10%\t  20%\t  70%",
    "  RXQ base :  \t   0\t   2\t   4",
    "  RXQ number :\t   2\t   2\t   2",
    "  TXQ base :  \t   0\t   2\t   4",
    "  TXQ number :\t   2\t   2\t   2",
    "",
  ]);
  expect(await testpmd.run("set dcb fwd_tc 0x5")).toBe("Enabled DCB forwarding TC list: 0 2\n");
  expect((await testpmd.run("show config fwd")).match(/(?<=RX P=0\/Q=)\d+/g)).toEqual(["0", "1", "4", "5"]);
});

test("slips, and ports without DCB", async () => {
  const testpmd = await start("", "--vdev=net_null0");
  for (const [line, answer] of [
    ["port config 0 dcb vt off 4 pfc off", "Please stop port 0 first"],
    ["port stop all", "Done"],
    ["port config 0 dcb vt off 9 pfc off", "The invalid number of traffic class"],
    ["port config 0 dcb vt on 4 pfc off", "Cannot initialize network ports."],
    ["port config 0 dcb vt off 2 pfc off prio-tc 1:2", "the classes are 0 to 1"],
    ["port config 0 dcb vt off 2 pfc off prio-tc 1=1", "is not PRIO:TC"],
    ["set pfc_ctrl rx on tx off 1 1 1 3 0", "both ways or neither"],
    ["set pfc_queue_ctrl 0 rx on 0 1 tx on 0 0 100", "tx queue 0 is not in traffic class 1"],
    ["set dcb fwd_tc 0", "TC mask should be"],
    ["port config 1 dcb vt off 4 pfc off", "rte_eth_dev_get_dcb_info not supported."],
    ["show port dcb_tc all", "Failed to get dcb infos on port 1"],
    ["set pfc_queue_ctrl 1 rx on 0 0 tx on 0 0 100", "bad queue priority flow control parameter, rc = -95"],
  ])
    expect(await testpmd.run(line), line).toContain(answer);
  expect(await testpmd.run("sysctl -n dev.ice.0.tc_queues")).toBe("tc0 rx 0 tx 0\n");
});
