import { Program, sh } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, FAR, MAC, NO_RDMA, PATIENCE_SECONDS, useLinuxGuest } from "./linux-guest.js";
import { NICSIM } from "./rig.js";

const OWN = "198.18.0.2";
const PORTS = Array.from({ length: 32 }, (_, index) => 6000 + index);
const BRING_UP = `ip address add ${OWN}/24 dev eth0 && ip link set eth0 up`;

describe("Linux's ice driver", { timeout: 1000 * PATIENCE_SECONDS }, () => {
  const rig = useLinuxGuest(() => ({ launcher: [...NICSIM, "--emulate", CARD, "--"] }), `modprobe ice && ${BRING_UP}`);
  const { run } = rig;

  test("loads the package, and has no complaint but that the card offers no RDMA", async () => {
    await rig.reaches(FAR);
    await rig.introduce(OWN, "eth0");
    const log = await run("dmesg");
    expect(log).toContain("The DDP package was successfully loaded: Burstline Model Package");
    expect(log).toContain("DCB is enabled in the hardware");
    expect(log).toContain("(16.0 GT/s PCIe x16 link)");
    expect(await rig.complaints()).toEqual([expect.stringContaining(NO_RDMA)]);
  });

  test("ethtool -i names the driver and the NVM", async () => {
    expect(await run("ethtool -i eth0")).toMatch(/^driver: ice\n.*\nfirmware-version: \d+\.\d+ 0x80000001 /);
    expect(await run("cat /sys/class/net/eth0/address")).toBe(`${MAC}\n`);
  });

  test.for(["on", "off"])("carries TCP both ways with the offloads of ethtool -K %s", async (state) => {
    await run(`ethtool -K eth0 tx ${state} rx ${state} tso ${state}`);
    const features = await run("ethtool -k eth0");
    for (const name of ["rx-checksumming", "tx-checksumming", "tcp-segmentation-offload"])
      expect(features).toContain(`${name}: ${state}`);
    const server = new Program(["iperf3", "--server", "--forceflush", "--bind", FAR]);
    await server.prints("Server listening");
    const { end } = JSON.parse(await run(`iperf3 --json --client ${FAR} --bidir --bytes 8M`));
    expect(Math.min(end.sum_received.bytes, end.sum_received_bidir_reverse.bytes)).toBeGreaterThan(0);
    for (const counters of [await run("nstat -az TcpInCsumErrors"), sh("nstat -az TcpInCsumErrors")])
      expect(counters).toMatch(/TcpInCsumErrors +0 /);
    // What is left of the connections must not be counted among the next test's frames.
    server.child.kill("SIGKILL");
    await rig.until("the connections to close", () => sh("ss -Htn exclude time-wait dst 198.18.0.2") === "");
  });

  test("ethtool -x shows the table that spreads frames, and -X changes it", async () => {
    expect(await run("ethtool -x eth0")).toMatch(/ 0: +0 +1 +0 +1 /);
    expect(Math.min(...(await rig.spread(PORTS)))).toBeGreaterThan(0);
    await run("ethtool -X eth0 weight 0 1");
    expect(await run("ethtool -x eth0")).toMatch(/ 0: +1 +1 +1 +1 /);
    expect(await rig.spread(PORTS)).toEqual([0, PORTS.length]);
  });

  test("a rule of ethtool -N steers or drops what fits it, until it is deleted", async () => {
    await run("ethtool -X eth0 weight 1 0");
    await run("ethtool -N eth0 flow-type udp4 dst-port 5000 action 1 loc 1");
    await run("ethtool -N eth0 flow-type udp4 dst-port 5002 action -1 loc 2");
    expect(await rig.spread([5002, 5000, 5000, 5001], { expected: 3 })).toEqual([1, 2]);
    await run("ethtool -N eth0 delete 1 && ethtool -N eth0 delete 2");
    expect(await rig.spread([5002, 5000])).toEqual([2, 0]);
  });

  test("ethtool -l counts the channels, and -L changes them", async () => {
    const current = async () => /Current.*Combined:\s+(\d+)/s.exec(await run("ethtool -l eth0"))[1];
    expect(await current()).toBe("2");
    await run("ethtool -X eth0 default && ethtool -L eth0 combined 1");
    await rig.reaches(FAR);
    expect([await current(), (await rig.spread(PORTS))[0]]).toEqual(["1", PORTS.length]);
  });

  test("gets LLDP frames while the firmware's agent is off", async () => {
    const count = async () => Number(await run("cat /sys/class/net/eth0/statistics/rx_packets"));
    const before = await count();
    rig.wire.send(Buffer.from("0180c200000e02000000bb0288cc".padEnd(120, "0"), "hex"));
    await rig.until("the frame", async () => (await count()) > before);
  });

  test("hears by an interrupt that the link goes and comes", async () => {
    const carrier = (state) => run(`until [ $(cat /sys/class/net/eth0/carrier) = ${state} ]; do sleep 0.1; done`);
    sh("ip link set wire1 down");
    await carrier(0);
    sh("ip link set wire1 up");
    await carrier(1);
    await rig.reaches(FAR);
  });

  test("works again after a function-level reset, and after it is loaded anew", async () => {
    await run("echo 1 >/sys/class/net/eth0/device/reset");
    await rig.reaches(FAR);
    expect(await rig.complaints()).toEqual([]);
    await run(`rmmod ice && modprobe ice && ${BRING_UP}`);
    await rig.reaches(FAR);
    expect(await run("dmesg")).not.toContain("Wake reason");
    expect(await rig.complaints()).toEqual([expect.stringContaining(NO_RDMA)]);
  });

  test("tx_maxrate holds TCP down", async () => {
    const server = new Program(["iperf3", "--server", "--forceflush", "--bind", FAR]);
    await server.prints("Server listening");
    await rig.reaches(FAR);
    await run("echo 2 | tee /sys/class/net/eth0/queues/tx-*/tx_maxrate");
    const { end } = JSON.parse(await run(`iperf3 --json --client ${FAR} --time 3`));
    // A slow guest can only lower the rate.
    expect(end.sum_received.bits_per_second).toSatisfy((rate) => rate > 0 && rate < 2.1e6);
  });
});
