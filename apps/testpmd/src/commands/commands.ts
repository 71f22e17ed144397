import { lines } from "../display/format.ts";
import { choicesAt, showChoices } from "../shell/completion.ts";
import { type Command, section, usage } from "../shell/grammar.ts";
import { choice } from "../shell/tokens.ts";
import { addressCommands } from "./addresses.ts";
import { bondingCommands } from "./bonding.ts";
import { lacpCommands } from "./bonding-lacp.ts";
import { bufferSplitCommands } from "./buffer-split.ts";
import { configCommands } from "./config.ts";
import { controlCommands } from "./control.ts";
import { csumCommands } from "./csum.ts";
import { dcbCommands } from "./dcb.ts";
import { descriptorCommands } from "./descriptors.ts";
import { displayCommands } from "./display.ts";
import { dumpCommands } from "./dump.ts";
import { failsafeCommands } from "./failsafe.ts";
import { flowCommands } from "./flow.ts";
import { flowControlCommands } from "./flow-control.ts";
import { groGsoCommands } from "./gro-gso.ts";
import { inspectionCommands } from "./inspection.ts";
import { iovctlCommands } from "./iovctl.ts";
import { linkCommands } from "./link.ts";
import { meterCommands } from "./meters.ts";
import { observeCommands } from "./observe.ts";
import { offloadCommands } from "./offloads.ts";
import { pciCommands } from "./pci.ts";
import { pipelineCommands } from "./pipeline.ts";
import { portConfigCommands } from "./port-config.ts";
import { portLifeCommands } from "./port-life.ts";
import { queueStatsCommands } from "./queue-stats.ts";
import { queueTuningCommands } from "./queue-tuning.ts";
import { rssCommands } from "./rss.ts";
import { statisticsCommands } from "./statistics.ts";
import { sysctlCommands } from "./sysctl.ts";
import { tmCommands } from "./tm.ts";
import { vfCommands } from "./vf.ts";
import { vlanCommands } from "./vlan.ts";

const SECTIONS = {
  control: "Start and stop forwarding.",
  display: "Show ports, statistics and configuration.",
  config: "Configure forwarding.",
  ports: "Configure ports.",
  filters: "Manage flow rules.",
  traffic_management: "Shape and meter traffic.",
  observe: "Watch, trace and capture traffic.",
  pipeline: "The commands that your pipeline declares.",
  all: "All of the above sections.",
};

const command = section("control");
const ownTopics = Object.fromEntries(Object.keys(SECTIONS).map((name) => [name, name]));
// DPDK has two more sections, whose commands are among the ports' here.
const topic = choice<string>({ ...ownTopics, devices: "ports", drivers: "ports" });

const overview = (sections: typeof SECTIONS): string =>
  lines(
    "\nHelp is available for the following sections:\n",
    Object.entries(sections).map(([name, about]) => `    ${`help ${name}`.padEnd(32)}: ${about}`),
    "",
  );

/** The one table that parsing, completion and help all come from. */
export const COMMANDS: readonly Command[] = [
  ...controlCommands,
  ...displayCommands,
  ...inspectionCommands,
  ...descriptorCommands,
  ...dumpCommands,
  ...failsafeCommands,
  ...bondingCommands,
  ...lacpCommands,
  ...observeCommands,
  ...statisticsCommands,
  ...configCommands,
  ...bufferSplitCommands,
  ...queueStatsCommands,
  ...csumCommands,
  ...groGsoCommands,
  ...portLifeCommands,
  ...portConfigCommands,
  ...offloadCommands,
  ...queueTuningCommands,
  ...linkCommands,
  ...addressCommands,
  ...flowControlCommands,
  ...dcbCommands,
  ...vlanCommands,
  ...rssCommands,
  ...flowCommands,
  ...tmCommands,
  ...meterCommands,
  ...pciCommands,
  ...iovctlCommands,
  ...vfCommands,
  ...sysctlCommands,
  ...pipelineCommands,
  command(["help"], "List the sections of the help", () => SECTIONS, overview),
  command(
    ["?"],
    "List what may follow, here or at the end of any line",
    (context) => choicesAt(COMMANDS, context, ""),
    showChoices,
  ),
  command(
    ["help", topic],
    "List the commands of a section",
    (_, name) =>
      COMMANDS.filter((each) => name === "all" || each.section === name).map((each) => ({
        usage: usage(each),
        help: each.help,
      })),
    (entries) =>
      lines(
        "",
        entries.map((entry) => `${entry.usage}\n    ${entry.help}.\n`),
      ),
  ),
];
