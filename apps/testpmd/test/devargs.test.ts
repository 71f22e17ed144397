// The arguments that no driver's own test gives.
import { enterPrivateNetwork, isInstalled, NO_NETWORK, sh, Testpmd, veth } from "@burstline/harness";
import { beforeAll, describe, expect, test } from "vitest";

test("phy_mac says that it has no effect on files", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_pcap0,tx_pcap=/dev/null,phy_mac=1"] });
  expect(testpmd.output).toContain("net_pcap0: phy_mac has no effect");
});

describe.skipIf(NO_NETWORK)("on an interface (needs root and ip)", () => {
  beforeAll(() => {
    enterPrivateNetwork();
    veth("own", "address 02:00:00:00:07:07");
  });

  test.each(["use_pinned_map=1", "dp_path=/x"])("af_xdp refuses %s", async (argument) => {
    const testpmd = await Testpmd.start({});
    expect(await testpmd.run(`port attach net_af_xdp0,iface=own0,${argument}`)).toContain(
      "only with its own XDP program",
    );
  });

  test("rx_iface_in takes an interface", async () => {
    const testpmd = await Testpmd.start({ vdevs: ["net_pcap0,rx_iface_in=own0,tx_pcap=/dev/null"] });
    expect(testpmd.output).toContain("Port 0: 02:00:00:00:07:07");
  });

  test("fanout_mode reaches the kernel", async ({ skip }) => {
    skip(!isInstalled("ss"), "ss is not installed");
    await Testpmd.start({ vdevs: ["net_af_packet0,iface=own0,qpairs=2,fanout_mode=cpu"], app: ["--rxq=2", "--txq=2"] });
    const sockets = sh("ss --packet --extended --all");
    skip(!sockets.includes("ver:"), "this kernel does not describe its packet sockets");
    expect(sockets).toMatch(/fanout\(id:\d+,type:cpu\)/);
  });
});
