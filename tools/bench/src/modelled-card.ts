// Each program's own driver on a modelled card, whose wire is a null port: an endless source and a sink.
import { NO_DPDK, NO_NETWORK, ROOT, scratchFolder, TESTPMD, Testpmd, waitFor } from "@burstline/harness";
import { NO_HUGE_PAGES } from "./huge-pages.ts";
import { alternate, type Case, rate, type Side } from "./race.ts";

function commandLine(side: Side, model: string, devargs: string, wire: string): string[] {
  const card = ["--emulate", `18:00.0,model=${model},wire(${wire})`, `--firmware-dir=${scratchFolder()}`];
  const dpdk = ["stdbuf", "-o0", "dpdk-testpmd", "--no-shconf", "--iova-mode=pa"];
  const program = side === "ours" ? [TESTPMD, ...card] : [`${ROOT}apps/nicsim/bin/nicsim.js`, ...card, "--", ...dpdk];
  const eal = ["-l", "0-1", "-a", `18:00.0,${devargs}`];
  return [process.execPath, ...program, ...eal, "--", "-i", "--total-num-mbufs=16384", "--no-flush-rx"];
}

/** Why DPDK, though it is installed, cannot run on a model here. */
export const NO_MODEL_PEER = !NO_DPDK && (NO_NETWORK || NO_HUGE_PAGES);

export async function startOnModel(side: Side, model: string, devargs: string, wire = "net_null9"): Promise<Testpmd> {
  const testpmd = new Testpmd(commandLine(side, model, devargs, wire));
  await testpmd.prints("testpmd> ", 0, 60);
  await waitFor("the link", async () => (await testpmd.run("show port info 0")).includes("Link status: up"));
  return testpmd;
}

/** Started anew for each sample, because a model with frames on its wire is never idle. */
async function sample(testpmd: Testpmd): Promise<number> {
  await rate(testpmd);
  const measured = await rate(testpmd);
  await testpmd.quit();
  return measured;
}

function onModel(driver: string, model: string, devargs: string): Case {
  return {
    name: `${driver} on the model, io`,
    skip: NO_MODEL_PEER,
    measure: () => alternate("Mpps", async (side) => sample(await startOnModel(side, model, devargs))),
  };
}

export const modelledCardCases: Case[] = [
  // Safe Mode needs no package from Intel.
  onModel("ice", "e810", "safe-mode-support=1"),
  onModel("sfc", "x2522", "rx_datapath=ef10,tx_datapath=ef10_simple,stats_update_period_ms=0"),
];
