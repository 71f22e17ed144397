import { internetChecksum, ipFrame, mixedFrames, swapped, Testpmd, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { describe, expect, test, vi } from "vitest";

const CARD = "18:00.0";
const MAC = "02:00:00:00:aa:01";
const PEER = "02:00:00:00:cc:03";

test("a modelled card says that it is one, and receives what it sends round its loopback", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", `${CARD},model=e810`] });
  expect(await testpmd.run("show port info 0")).toMatch(/Driver name: net_ice.*Modelled card/s);
  await testpmd.run("set fwd rxonly", "start tx_first");
  await waitFor("the burst", async () => (await testpmd.count("RX-packets")) === 32);
  expect(await testpmd.quit()).toBe(0);
});

test("hw_debug_mask chooses the commands to log, and an offload with no effect says so", async () => {
  const eal = ["--emulate", `${CARD},model=e810`, "-a", `${CARD},hw_debug_mask=0x80`];
  const testpmd = await Testpmd.start({ eal: [...eal, "--log-level=pmd.net.ice.driver:debug"] });
  expect(testpmd.output).toContain("NVM_READ");
  expect(testpmd.output).not.toContain("ADD_VSI");
  expect(await testpmd.run("vlan set extend on 0")).toContain("VLAN_EXTEND has no effect");
});

test("two cards on one cable reach each other", async () => {
  const eal = ["--emulate", `${CARD},model=e810,wire(18:00.1)`, "--emulate", "18:00.1,model=e810"];
  const testpmd = await Testpmd.start({ eal });
  await testpmd.run("set fwd mac", "start tx_first");
  await waitFor("the bursts to go round", async () => (await testpmd.count("RX-packets", 1)) > 10_000);
  expect(await testpmd.run("stop")).not.toMatch(/dropped: [1-9]/);
});

test("a card that is pulled under traffic is removed, and can be attached once it is back", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", `${CARD},model=e810`], app: ["--forward-mode=txonly"] });
  await testpmd.run("start", `pci unplug ${CARD}`);
  await testpmd.prints("device removal");
  await waitFor("the port to go", async () => /Invalid port 0/.test(await testpmd.run("show port info 0")));
  expect(await testpmd.run("pci unplug 19:00.0")).toContain("No modelled card is at 0000:19:00.0");
  expect(await testpmd.run(`pci plug ${CARD}`, `port attach ${CARD}`)).toContain("Port 0 is attached");
  expect(await testpmd.quit()).toBe(0);
});

describe("on a wire", () => {
  inPrivateNetworks();

  async function card({ eal = ["-a", CARD], vdevs = [], app = [] } = {}) {
    veth("wire", "mtu 9000");
    const emulate = ["--emulate", `${CARD},model=e810,mac=${MAC},wire(net_af_packet9,iface=wire0)`];
    const testpmd = await Testpmd.start({ eal: [...emulate, ...eal], vdevs, app: ["--port-topology=loop", ...app] });
    return { testpmd, wire: new Wire("wire1") };
  }

  async function description(testpmd, wire, frame) {
    const mark = testpmd.output.length;
    wire.send(frame);
    await testpmd.prints("ol_flags", mark);
    return testpmd.output.slice(mark);
  }

  test("the redirection table chooses the queue", async () => {
    const { testpmd, wire } = await card({ app: ["--rxq=4", "--txq=4", "--forward-mode=rxonly"] });
    const size = Number(/Redirection table size: (\d+)/.exec(await testpmd.run("show port info 0"))[1]);
    await testpmd.run("port config all rss udp", "set verbose 1", "start");
    const [, hash, queue] = /RSS hash=(\w+) - RSS queue=(\w+)/.exec(await description(testpmd, wire, ipFrame()));
    const [index, other] = [Number(hash) % size, (Number(queue) + 1) % 4];
    await testpmd.run(`port config 0 rss reta (${index},${other})`);
    expect(await description(testpmd, wire, ipFrame())).toContain(`port 0/queue ${other}`);
    expect(await testpmd.run("show port 0 rss-hash")).toContain("ipv4-udp");
  });

  test("a tag is stripped and printed, with the words that proto_xtr extracts", async () => {
    const { testpmd, wire } = await card({ eal: ["-a", `${CARD},proto_xtr=tcp`], app: ["--forward-mode=rxonly"] });
    await testpmd.run("vlan set strip on 0", "set verbose 1", "start");
    const text = await description(testpmd, wire, ipFrame({ protocol: 6, tags: [[0x8100, 0x2005]] }));
    expect(text).toContain("VLAN tci=0x2005");
    expect(text).toMatch(/Protocol Extraction:\[0x5002:0x0000\],tcp,doff=5,flags=S/);
  });

  test("tx_vlan set adds one tag or two", async () => {
    const { testpmd, wire } = await card({ app: ["--forward-mode=macswap"] });
    for (const [ids, tags] of [
      ["7", [[0x8100, 7]]],
      [
        "7 9",
        [
          [0x8100, 9],
          [0x8100, 7],
        ],
      ],
    ]) {
      await testpmd.run("port stop 0", `tx_vlan set 0 ${ids}`, "port start 0", "start");
      wire.send(ipFrame());
      expect(await wire.collect(1)).toEqual([swapped(ipFrame({ tags }))]);
      await testpmd.run("stop");
    }
  });

  test("tso set cuts a large TCP packet into whole ones", async () => {
    const { testpmd, wire } = await card({ app: ["--forward-mode=csum", `--eth-peer=0,${PEER}`] });
    await testpmd.run("port stop 0", "csum set ip hw 0", "csum set tcp hw 0", "tso set 500 0", "port start 0", "start");
    const payload = Buffer.from(Array.from({ length: 1400 }, (_, index) => index % 251));
    wire.send(ipFrame({ protocol: 6, payload }));
    const pieces = await wire.collect(3);
    expect(Buffer.concat(pieces.map((piece) => piece.subarray(54)))).toEqual(payload);
    for (const piece of pieces) {
      const length = piece.length - 34;
      const pseudoHeader = Buffer.from([...piece.subarray(26, 34), 0, 6, length >> 8, length & 0xff]);
      expect(internetChecksum(piece.subarray(14, 34))).toBe(0);
      expect(internetChecksum(Buffer.concat([pseudoHeader, piece.subarray(34)]))).toBe(0);
    }
  });

  test("a fail-safe port takes a probed card over, and outlives its being pulled", async () => {
    veth("spare");
    const { testpmd, wire } = await card({
      vdevs: [`net_failsafe0,hotplug_poll=50,dev(${CARD}),dev(net_af_packet1,iface=spare0)`],
      app: ["--forward-mode=macswap", "-a"],
    });
    expect(await testpmd.run("show port summary all")).toContain("Number of available ports: 1");
    const [spare, frames] = [new Wire("spare1"), mixedFrames(40)];
    for (const [command, index, exit] of [
      ["", 0, wire],
      [`pci unplug ${CARD}`, 1, spare],
      [`pci plug ${CARD}`, 0, wire],
    ]) {
      await testpmd.run(command);
      await waitFor(`sub-device ${index}`, async () =>
        new RegExp(`Sub-device ${index}.*\n  State: active\n.*\n  Link status: up`).test(
          await testpmd.run("show failsafe 1"),
        ),
      );
      // The lcore follows the choice a moment later, and sends by the other device until then.
      await waitFor("the lcore", async () => {
        spare.send(frames[0]);
        return (await vi.waitUntil(() => [wire, spare].find((each) => each.take().length > 0), 5000)) === exit;
      });
      spare.send(...frames);
      expect(await exit.collect(frames.length)).toEqual(frames.map(swapped));
    }
    expect(await testpmd.quit()).toBe(0);
  });
});
