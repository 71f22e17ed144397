// Names are their owners' to choose. None may steer a terminal, begin a line, split devargs or meet Object's members.
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connectControl } from "@burstline/control/client";
import {
  enterPrivateNetwork,
  mixedFrames,
  NO_NETWORK,
  scratchFolder,
  TESTPMD,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";

const ODD = "a\x1b[2J\u009b\u202e\r,\nforged";
const SHOWN = String.raw`a\u001b[2J\u009b\u202e\r,\nforged`;
const RAW = /.*[^\P{Cc}\n\t].*|.*\p{Cf}.*|^forged.*/mu;
const FRAMES = 10;

const ctl = (...words) => {
  const { stdout, stderr } = spawnSync(process.execPath, [TESTPMD, "ctl", ...words], { encoding: "utf8" });
  return stdout + stderr;
};

/** The pipeline, its node, its stage, and an output, a drop reason, a counter and an argument all have this name. */
const pipelineNamed = (name) => `
  import { defineArgs, text } from "@burstline/config";
  import { definePipeline, defineStage } from "@burstline/pipeline";
  const name = ${JSON.stringify(name)};
  export const stage = defineStage({
    name, outputs: ["out", name], drops: [name], counters: [name], args: defineArgs({ [name]: text() }),
    create: ({ args, outputs, drops, counters }) => (burst) => {
      counters[name].add(Number(args[name]) * burst.count);
      for (let at = 0; at < burst.count; at++) at < 3 ? burst.drop(at, drops[name]) : burst.send(at, outputs[name]);
    },
  });
  export default definePipeline({
    name,
    build({ command }) {
      command("constructor", { help: name, run: () => [{ [name]: name }, { other: 1 }] });
      command("fail", { help: "", run() { throw new Error(name); } });
      return { [name]: { stage, args: { [name]: "100" }, to: { out: "back", [name]: "out" } } };
    },
  });`;

test.each([
  [SHOWN, ODD],
  ...["constructor", "__proto__", "toString", "hasOwnProperty", "then"].map((name) => [name, name]),
])("a pipeline whose every part is called %s counts and shows as any other", async (shown, name) => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(FRAMES));
  writeFileSync(join(cwd, `${name}.ts`), pipelineNamed(name));
  const app = [`--forward-mode=./${name}.ts`, "--metrics=0"];
  const testpmd = await Testpmd.start({ cwd, vdevs: ["net_pcap0,rx_pcap=in.pcap,tx_pcap=/dev/null"], app });
  await testpmd.run("trace add 10", "start");
  await waitFor("the capture's end", async () => (await testpmd.count("TX-packets")) === FRAMES - 3);
  const stats = await testpmd.run("show fwd stats all");
  expect(stats).toContain(`Stage ${shown} ${"-".repeat(22)}\n  dropped, ${shown}: 3\n  ${shown}: 1000\n`);
  expect(await testpmd.run("show trace")).toContain(`: dropped, ${shown}`);
  expect((await testpmd.run("pipeline constructor")).split(/\s+/)).toEqual([shown, "other", shown, "-", "-", "1", ""]);
  await testpmd.run("show graph", "show graph mermaid", "show config fwd", "pipeline", "pipeline fail", "monitor");

  const json = ctl("--json", "show fwd stats all");
  expect(Object.entries(JSON.parse(json).stages[0].counters)).toEqual([[name, 1000]]);
  const client = await connectControl({});
  const { nodes } = await client.getGraph({}).finally(client.close);
  expect(nodes.flatMap(({ counters }) => Object.entries(counters))).toEqual([[name, 1000]]);
  const metrics = await (await fetch(/http:\S+/.exec(testpmd.output)[0])).text();
  expect(metrics).toMatch(/^burstline_stage_events_total\{.*\} 1000$/m);
  const remote = ctl("stop") + ctl("pipeline", "fail");
  await testpmd.run("reload", "start", "stop");
  expect(testpmd.output).toContain(`Reloaded ${shown}\n`);
  expect(testpmd.output + json + metrics + remote).not.toMatch(RAW);
});

test("an output called constructor has to lead somewhere", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "loose.ts"), pipelineNamed("constructor").replace(', [name]: "out"', ""));
  const testpmd = await Testpmd.start({ cwd });
  expect(await testpmd.run("set fwd ./loose.ts")).toContain("its output constructor leads nowhere");
});

test("Object's members are unknown words wherever a word is read", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"] });
  const lines = [
    ...["X", "help X", "set fwd X", "pipeline X", "sysctl X", "sysctl X=1", "kenv X", "dump_ring X", "set promisc 0 X"],
    ...["port attach X", "port attach net_null1,X=1", "port attach X=1", "show port xstats 0 name X"],
    ...["port config 0 rx_offload X on", "port config all rss X", "flow create 0 X", "show device info X=1"],
    ...["flow create 0 ingress pattern X / end", "flow create 0 ingress pattern eth X is 1 / end"],
    "flow create 0 ingress pattern end actions X / end",
  ];
  for (const line of lines) {
    const answer = async (word) => (await testpmd.run(line.replace("X", word))).replaceAll(word, "X");
    for (const [word, stranger] of Object.entries({ constructor: "qqqqqqqqqqq", ["__proto__"]: "__qqqqq__" }))
      expect(await answer(word)).toBe(await answer(stranger));
  }
});

test("files' names, and what is typed, stay text in answers and in errors", async () => {
  const cwd = scratchFolder();
  const name = ODD.replace("[", "");
  writeFileSync(join(cwd, name), "frobnicate\n");
  const testpmd = await Testpmd.start({
    cwd,
    app: [`--cmdline-file=${name}`],
    vdevs: [`net_pcap0,tx_pcap(${name}.pcap)`],
  });
  await testpmd.run("show port info 0", "show device info all", "load absent\x1b[2J", "set fwd ./\u202e.ts");
  expect(testpmd.output).toContain(`${SHOWN.replace("[", "")}:1: Command not found`);
  const client = await connectControl({});
  expect((await client.complete({ line: "load a" }).finally(client.close)).words).toEqual([]);
  expect(testpmd.output + ctl("port attach net_pcap1,rx_pcap%=no%0aforged%1b") + ctl("--list")).not.toMatch(RAW);
});

test.for([
  ["net_af_packet0,iface", "a\x1b]0;b\x07"],
  ["net_pcap0,iface", "a,qpairs=x"],
  ["net_pcap0,iface", "a(b"],
  ["net_vdev_netvsc0,force=1,iface", "a,persist=x"],
  ["net_vdev_netvsc0,force=1,iface", "a)[b\x1b"],
])("%s takes the interface %j", async ([device, name], { skip }) => {
  skip(NO_NETWORK !== false, `${NO_NETWORK}`);
  enterPrivateNetwork();
  execFileSync("ip", ["link", "add", "name", name, "address", "02:00:00:00:07:07", "type", "veth"]);
  const testpmd = await Testpmd.start({ vdevs: [`${device}%=${encodeURIComponent(name).replace(/[()]/g, escape)}`] });
  expect(await testpmd.run("show port info 0", "show device info all")).toContain("MAC address: 02:00:00:00:07:07");
  await testpmd.quit();
  execFileSync("ip", ["link", "del", "dev", name]);
  expect(testpmd.output).not.toMatch(RAW);
});
