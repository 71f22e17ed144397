// DPDK's driver and ours take the same modelled card from probe to close. All that only one of them does needs a reason.
import { readFileSync } from "node:fs";
import { scratchFolder, Testpmd } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "../rig.js";
import { PF, VF } from "./differences.js";
import { factsOf, orderOf } from "./facts.js";

const APP = ["--rxq=2", "--txq=2", "--rxd=512", "--txd=512"];
const DIRECTOR_RULE = "eth / ipv4 src is 10.0.0.1 / udp dst is 53 / end actions queue index 1 / mark id 7";
const SWITCH_RULE = "eth dst is 02:00:00:00:00:09 / ipv4 / tcp dst is 80 / end actions queue index 1";

const PHYSICAL = {
  who: "pf",
  address: "18:00.0",
  card: "",
  rules: [DIRECTOR_RULE, SWITCH_RULE],
  reasons: PF,
  order: `GET_VER CLEAR_PF_CFG CLEAR_PXE_MODE GET_SW_CFG GET_DFLT_TOPO SET_MAC_CFG DOWNLOAD_PKG UPLOAD_SECTION
      SET_VLAN_MODE_PARAMETERS ADD_RECIPE SET_PORT_PARAMS UPDATE_PKG ADD_VSI DRIVER_VER ADD_TXQS DIS_TXQS Q_SHUTDOWN`,
};

const FUNCTIONS = [
  PHYSICAL,
  { ...PHYSICAL, address: "18:00.0,rx_low_latency=1" },
  {
    who: "vf0",
    address: "18:01.0",
    card: ",vfs=1,trust=0",
    rules: [DIRECTOR_RULE],
    reasons: VF,
    order: "VERSION GET_VF_RESOURCES GET_SUPPORTED_RXDIDS CONFIG_VSI_QUEUES ENABLE_QUEUES DISABLE_QUEUES",
  },
];

describe.skipIf(unable)(`the start-up beside DPDK's${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  async function traceOf({ who, card, rules }, start) {
    const file = `${scratchFolder()}/trace`;
    const read = () => readFileSync(file, "latin1");
    const pmd = await start(`${card},trace=${file}`);
    for (const rule of rules) expect(await pmd.run(`flow create 0 ingress pattern ${rule} / end`)).toContain("created");
    // Registers are traced ahead of a command, and this takes one.
    await pmd.run("set promisc 0 off");
    const running = read();
    await pmd.run("port stop 0", "port close 0");
    expect(await pmd.quit()).toBe(0);
    return { facts: factsOf(read(), running, who), order: orderOf(read(), who), output: pmd.output };
  }

  test.for(FUNCTIONS)("$address differs only for a reason", { timeout: 240_000 }, async (kind, { skip }) => {
    const { address, reasons } = kind;
    const dpdk = await traceOf(kind, (card) => rig.start({ card, devices: [address], eal: ["-v"], app: APP }));
    const [, version] = /RTE Version: '(.*)'/.exec(dpdk.output);
    skip(!version.startsWith("DPDK 22.11."), `the reasons are for DPDK 22.11, and this is ${version}`);
    const ours = await traceOf(kind, (card) =>
      Testpmd.start({ pci: true, eal: ["--emulate", CARD + card, "-a", address], app: APP, patience: 60 }),
    );

    const only = (one, other) => [...one.facts].filter((fact) => !other.facts.has(fact)).sort();
    const explained = (side) => reasons.flatMap((reason) => reason[side] ?? []).sort();
    expect({ dpdk: only(dpdk, ours), ours: only(ours, dpdk) }, "see differences.js").toEqual({
      dpdk: explained("dpdk"),
      ours: explained("ours"),
    });
    const steps = kind.order.split(/\s+/);
    for (const { order } of [dpdk, ours]) expect(order.filter((name) => steps.includes(name))).toEqual(steps);
  });
});
