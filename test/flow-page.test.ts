// UPDATE=1 writes the page's tables anew.
import { Ports } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import { codeBlocks, generatedPart, runExample, Testpmd, markdownTable as table } from "@burstline/harness";
import { nullDriver } from "@burstline/pmd-memory";
import { expect, test } from "vitest";
import { DCF_FLOWS, ICE_FLOWS } from "../packages/pmd-ice/src/flow/support.ts";
import { VF_FLOWS } from "../packages/pmd-ice/src/iavf/flow/vf-flows.ts";
import { FLOW_SUPPORT } from "../packages/pmd-sfc/src/flow/support.ts";

const PAGE = "docs/flow-rules.md";

test("the page's tables are what the code says", async () => {
  const port = await new Ports([nullDriver]).attach("net_null0");
  const drivers = {
    software: port.flows.support,
    "`net_ice`": ICE_FLOWS,
    "`net_iavf`": VF_FLOWS,
    "`net_ice_dcf`": DCF_FLOWS,
    "`net_sfc_efx`": FLOW_SUPPORT,
  };
  const tables = [
    table(
      ["Driver", "Items", "Actions"],
      ...Object.entries(drivers).map(([name, { items, actions }]) => [name, items.join(", "), actions.join(", ")]),
    ),
    table(
      ["Item", "Fields"],
      ...Object.entries(FLOW_ITEMS)
        .filter(([, { length }]) => length > 0)
        .map(([name, { fields }]) => [
          name,
          Object.keys(fields)
            .map((field) => `\`${field}\``)
            .join(", "),
        ]),
    ),
  ].join("\n");
  expect(generatedPart(PAGE, tables), "run this test with UPDATE=1").toBe(tables);
});

test("its program prints what it promises", async () => {
  const { printed, promised } = await runExample(PAGE);
  expect(printed).toBe(promised);
});

test("its commands work", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: ["--rxq=2", "--txq=2"] });
  const answers = await testpmd.run(...codeBlocks(PAGE, "text")[0].trim().split("\n"));
  expect(answers).toMatch(/^Flow rule #0 created\nFlow rule #1 created\nCOUNT:.*=> RSS FLAG\n.*#0 destroyed\n$/s);
});
