import { ipFrame, mixedFrames, Testpmd, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { describe, expect, test } from "vitest";

const CARD = "3b:00.0";
const emulate = (address, more = "") => ["--emulate", `${address},model=x2522${more}`];

test("each log type can be chosen for all ports or for one, and commands are logged as netlogdecode reads them", async () => {
  const cards = [...emulate(CARD), ...emulate("3c:00.0")];
  const levels = ["driver:info", "main:info", "main.0000:3c:00.0:notice", "mcdi.0000:3c:00.0:info"];
  const { output } = await Testpmd.start({
    eal: [...cards, ...levels.map((level) => `--log-level=pmd.net.sfc.${level}`)],
  });
  expect(output).toContain("net_sfc_efx takes 0000:3b:00.0, an X2xxx card");
  expect(output.match(/\S+: attaching to the controller/g)).toEqual(["0000:3b:00.0: attaching to the controller"]);
  const commands = output.match(/.*MCDI RPC.*/g);
  // GET_ASSERTS, as the first command of a new driver.
  expect(commands[0]).toBe("PMD: sfc_efx 0000:3c:00.0: MCDI RPC REQ: 00010486 00000001");
  for (const line of commands)
    expect(line).toMatch(/^PMD: sfc_efx 0000:3c:00\.0: MCDI RPC (REQ|RESP):( [\da-f]{8}){1,12}( \\)?$/);
});

test("the older switches for logs take the manual's spellings, and arguments with no effect say so", async () => {
  const devargs = ",debug_init=YES,mcdi_logging=Off,fw_variant=dpdk,stats_update_period_ms=5,rxd_wait_timeout_ns=0";
  const testpmd = await Testpmd.start({ eal: ["--emulate", `${CARD},model=sfn7122`, "-a", CARD + devargs] });
  expect(testpmd.output).toContain("attaching to the controller");
  expect(testpmd.output).not.toContain("MCDI RPC");
  for (const name of ["fw_variant", "stats_update_period_ms", "rxd_wait_timeout_ns"])
    expect(testpmd.output).toMatch(new RegExp(`${name}.* has no effect`));
});

test("the shell sets loopback and tunnel ports, and refuses PFC", async () => {
  const testpmd = await Testpmd.start({
    eal: emulate(CARD, ",wire(net_null9,no-rx=1)"),
    app: ["--forward-mode=rxonly"],
  });
  expect(await testpmd.run("set pfc_ctrl rx on tx on 1 1 1 3 0")).toContain(
    "net_sfc_efx cannot set priority flow control",
  );
  expect(await testpmd.run("rx_vxlan_port add 4789 0", "port config 0 udp_tunnel_port add geneve 4789")).toContain(
    "4789 is a tunnel's port already",
  );
  expect(await testpmd.run("port config 0 udp_tunnel_port rm vxlan 4789", "rx_vxlan_port rm 4789 0")).toContain(
    "Port 0 has no vxlan port 4789\n",
  );
  await testpmd.run("port config all loopback 1", "start tx_first");
  await waitFor("the burst", async () => (await testpmd.count("RX-packets")) === 32);
  expect(await testpmd.quit()).toBe(0);
});

describe("on a wire", () => {
  inPrivateNetworks();

  test("a fail-safe port over an ice and an sfc card keeps its traffic and its rules as each goes", async () => {
    const wires = ["intel", "solar"].map((name) => {
      veth(name);
      return new Wire(`${name}1`);
    });
    const testpmd = await Testpmd.start({
      eal: [
        ...["--emulate", "18:00.0,model=e810,wire(net_af_packet8,iface=intel0)"],
        ...emulate(CARD, ",wire(net_af_packet9,iface=solar0)"),
        ...["-b", "18:00.0", "-b", CARD],
      ],
      vdevs: [`net_failsafe0,dev(${CARD}),dev(18:00.0),hotplug_poll=50`],
      app: ["--port-topology=loop", "--rxq=2", "--txq=2"],
    });
    const rule = "flow create 0 ingress pattern eth / ipv4 dst is 198.18.0.2 / udp dst is 53 / end actions drop / end";
    expect(await testpmd.run(rule, "start")).toContain("Flow rule #0 created");
    const frames = mixedFrames(50);
    async function expectReflection(wire) {
      wire.send(ipFrame({ destinationPort: 53 }), ...frames);
      expect((await wire.collect(frames.length)).sort(Buffer.compare)).toEqual(frames.toSorted(Buffer.compare));
    }
    const failedOver = (count) =>
      waitFor("a fail-over", async () => (await testpmd.run("show failsafe 0")).includes(`Fail-overs: ${count}`));
    await expectReflection(wires[1]);
    await testpmd.run(`pci unplug ${CARD}`);
    await failedOver(1);
    await expectReflection(wires[0]);
    await testpmd.run(`pci plug ${CARD}`);
    await failedOver(2);
    await expectReflection(wires[1]);
    expect(await testpmd.quit()).toBe(0);
  });
});
