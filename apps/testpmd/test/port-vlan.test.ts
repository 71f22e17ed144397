import { Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

test("only a representor takes a port VLAN, and every other port says so", async () => {
  const cards = ["--emulate", "18:00.0,model=e810,vfs=1", "--emulate", "3b:00.0,model=x2522"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0", "net_failsafe0,dev(net_null1)"], eal: cards });
  const ports = [...(await testpmd.run("show port summary all")).matchAll(/^(\d+) .* (net_\w+) /gm)];
  expect(ports.map(([, , driver]) => driver)).toEqual(
    expect.arrayContaining(["net_ice", "net_iavf", "net_sfc_efx", "net_null", "net_failsafe"]),
  );
  for (const [, id] of ports) expect(await testpmd.run(`tx_vlan set pvid ${id} 5 on`), id).toMatch(/a port VLAN/);
});
