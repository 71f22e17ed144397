// Intel's VF and DCF drivers judge the model's mailbox, and the PF's side of it.
import { writeFileSync } from "node:fs";
import { hexBytes, ipFrame, mixedFrames, scratchFolder, sh, swapped, toeplitz, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

const MACS = ["02:00:00:00:0f:00", "02:00:00:00:0f:01"];
const STRANGER = "02:00:00:00:77:77";

function guests(first = "", second = "") {
  const file = `${scratchFolder()}/iovctl.conf`;
  const vf = (id, more) => `VF-${id} { mac-addr : "${MACS[id]}"; ${more} }`;
  writeFileSync(
    file,
    `PF { device : ice0; num_vfs : 2 } DEFAULT { passthrough : on } ${vf(0, first)} ${vf(1, second)}`,
  );
  return `,iovctl=${file}`;
}

const toVf = (frame) => Buffer.concat([Buffer.from(MACS[0].replaceAll(":", ""), "hex"), frame.subarray(6)]);

describe.skipIf(unable)(`Intel's VF drivers under nicsim${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();
  const received = async (pmd, ...ports) => {
    const counts = [];
    for (const port of ports) counts.push(await pmd.count("RX-packets", port));
    return counts;
  };

  test.each(["intel", "linux"])("iavf attaches to a VF under pf_driver=%s, and forwards", async (driver) => {
    const pmd = await rig.start({ card: `${guests()},pf_driver=${driver}`, devices: ["18:01.0"] });
    expect(await pmd.run("show port info 0")).toMatch(/02:00:00:00:0F:00.*net_iavf.*Link status: up.*100 Gbps/s);
    await rig.reflects(pmd, mixedFrames(50).map(toVf));
  });

  test.each(["single", "double"])("iavf hashes, checks, strips and filters, in %s VLAN mode", async (mode) => {
    const app = ["--rxq=4", "--txq=4", "--enable-rx-cksum", "--enable-hw-vlan"];
    const pmd = await rig.start({
      card: `${guests("max-vlan-allowed : 1")},vlan_mode=${mode}`,
      devices: ["18:01.0"],
      app,
    });
    // The key and the first example of Microsoft's RSS specification.
    const key = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa".padEnd(104, "0");
    await pmd.run(`port config 0 rss-hash-key ipv4-tcp ${key}`, "port config all rss tcp");
    expect(await pmd.run("show port info 0")).toContain("Promiscuous mode: disabled");
    expect(await pmd.run("rx_vlan add 10 0")).not.toContain("failed");
    expect(await pmd.run("rx_vlan add 11 0")).toContain("failed");
    await pmd.run(`mac_addr set 0 ${STRANGER}`, "set fwd rxonly", "set verbose 1", "start");
    expect(await pmd.run("show port info 0")).toContain("MAC address: 02:00:00:00:0F:00");
    const addresses = { source: "66.9.149.187", destination: "161.142.100.80" };
    const frame = ipFrame({ mac: MACS[0], protocol: 6, ...addresses, sourcePort: 2794, destinationPort: 1766 });
    // This driver has the protocol hashed too, ahead of the addresses and ports.
    const hash = toeplitz(hexBytes(key), Buffer.concat([hexBytes("0006"), frame.subarray(26, 38)])) >>> 0;
    expect(await rig.described(pmd, frame)).toMatch(
      new RegExp(`RSS hash=0x${hash.toString(16)}.*L4_TCP.*L4_CKSUM_GOOD`, "s"),
    );
    const tagged = await rig.described(pmd, ...[11, 10].map((id) => ipFrame({ mac: MACS[0], tags: [[0x8100, id]] })));
    expect(tagged.match(/VLAN tci=\w+/g)).toEqual(["VLAN tci=0xa"]);
  });

  test("iavf segments TCP, survives a restart of its port, and hears of the link", async () => {
    const pmd = await rig.start({ card: guests(), devices: ["18:01.0"] });
    await pmd.run("port stop 0", "csum set ip hw 0", "csum set tcp hw 0", "tso set 500 0", "port start 0");
    await pmd.run("set fwd csum", "start");
    rig.wire.send(ipFrame({ mac: MACS[0], protocol: 6, payload: Buffer.alloc(1200, "x") }));
    expect((await rig.wire.collect(3)).map((frame) => frame.length - 54)).toEqual([500, 500, 200]);
    for (const state of ["down", "up"]) {
      sh(`ip link set dev wire1 ${state}`);
      await waitFor(state, async () => (await pmd.run("show port info 0")).includes(`Link status: ${state}`), 5);
    }
  });

  test("ice and iavf reach each other inside the card", async () => {
    const pmd = await rig.start({
      card: guests(),
      devices: ["18:00.0", "18:01.0", "18:01.1"],
      app: ["--port-topology=loop"],
    });
    const peers = [MACS[0], MACS[1], "02:00:00:00:aa:01"].map((mac, port) => `set eth-peer ${port} ${mac}`);
    await pmd.run(...peers);
    await pmd.run("set fwd rxonly", "start tx_first");
    await waitFor("the bursts", async () => (await received(pmd, 0, 1, 2)).every((count) => count === 32));
    expect(rig.wire.take()).toEqual([]);
    expect(await pmd.quit()).toBe(0);
  });

  test("iavf hears that the PF is reset, and forwards once its port is reset too", async () => {
    const pmd = await rig.start({ card: guests(), devices: ["18:00.0", "18:01.0"], app: ["--port-topology=loop"] });
    await pmd.run("port stop 0", "port reset 0", "port start 0", "set promisc 0 off");
    await pmd.prints("Port 1: reset event");
    await pmd.run("port stop 1", "port reset 1", "port start 1", "set portlist 1", "set fwd macswap", "start");
    rig.wire.send(ipFrame({ mac: MACS[0] }));
    expect(await rig.wire.collect(1)).toEqual([swapped(ipFrame({ mac: MACS[0] }))]);
  });

  // By DPDK 22.11 a VF is named by a port that represents it, which comes after the DCF's own.
  test("the DCF steers frames to another VF, until its rule goes", async () => {
    const devices = ["18:01.0,cap=dcf,acl=off,representor=vf1", "18:01.1"];
    const pmd = await rig.start({ card: `${guests()},trust=0`, devices, app: ["--portlist=0,2"] });
    expect(await pmd.run("show port info 0")).toContain("net_ice_dcf");
    await pmd.run("set promisc 0 off", "set fwd rxonly", "start");
    const rule = "eth / ipv4 src is 198.18.0.1 dst is 198.18.0.2 / end actions represented_port ethdev_port_id 1";
    expect(await pmd.run(`flow create 0 priority 0 ingress pattern ${rule} / end`)).toContain("created");
    rig.wire.send(ipFrame({ mac: STRANGER, source: "198.18.0.9" }), ipFrame({ mac: STRANGER }));
    await waitFor("the frame", async () => (await pmd.count("RX-packets", 2)) === 1);
    expect(await pmd.run("flow destroy 0 rule 0")).toContain("destroyed");
    rig.wire.send(ipFrame({ mac: STRANGER }), ipFrame({ mac: MACS[0] }));
    await waitFor("the frame", async () => (await pmd.count("RX-packets", 0)) === 1);
    expect(await received(pmd, 0, 2)).toEqual([1, 1]);
    expect(await pmd.quit()).toBe(0);
  });
});
