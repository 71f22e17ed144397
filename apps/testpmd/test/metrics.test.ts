import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import {
  commandLine,
  isInstalled,
  mixedFrames,
  Program,
  ROOT,
  scratchFolder,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";

const NULLS = ["net_null0", "net_null1"];
const EVERYTHING = ["--forward-mode=macswap", "--latencystats=1", "--bitrate-stats=1"];

async function served(vdevs, app = [], eal = []) {
  const testpmd = await Testpmd.start({ vdevs, eal, app: ["--metrics=0", "--no-flush-rx", ...app] });
  const url = new URL(/http:\S+/.exec(testpmd.output)[0]);
  const page = async () => (await fetch(url)).text();
  const value = async (series) => {
    const line = (await page()).split("\n").find((one) => one.startsWith(`burstline_${series} `));
    return line && Number(line.split(" ").at(-1));
  };
  const health = async () => {
    const response = await fetch(new URL("/healthz", url));
    return `${response.status} ${await response.text()}`;
  };
  return { testpmd, url, page, value, health };
}

function pipeline(code) {
  const file = join(scratchFolder(), "mine.ts");
  writeFileSync(file, `import { definePipeline, defineStage } from "@burstline/pipeline";\n${code}`);
  return `--forward-mode=${file}`;
}

async function fullPage() {
  const pmd = await served(["net_null0", "net_failsafe0,dev(net_null1)"], [...EVERYTHING, COUNTING]);
  await pmd.testpmd.run("start");
  await waitFor("a latency", () => pmd.value("latency_max_seconds"));
  return pmd.page();
}

const COUNTING = pipeline(`export default defineStage({ name: "mine", counters: ["seen"], create: () => () => {} });`);

test("frames that are flushed at the start are their port's drops, and no stage's", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_ring0"], app: ["--metrics=0", "--forward-mode=txonly"] });
  const page = async () => (await fetch(/http:\S+/.exec(testpmd.output)[0])).text();
  await testpmd.run("start");
  await waitFor("a full ring", async () => (await testpmd.count("TX-packets")) === 1023);
  await testpmd.run("stop", "set fwd rxonly", "start");
  expect(await testpmd.run("show port xstats 0")).toContain("rx_flushed_packets: 1023");
  expect(await testpmd.run("show graph")).toMatch(/dropped, flushed\W+1,?023/);
  expect(await page()).toContain('stage_dropped_packets_total{stage="rxonly",lcore="1",reason="received"} 0');
  await testpmd.run("stop", "clear port xstats all", "start");
  expect(await page()).toContain('port_dropped_packets_total{port="0",reason="flushed"} 1023');
  expect(await testpmd.run("show graph")).not.toContain("flushed");
});

test("the counts are exact, clearing does not send them back, and a detached port's go", async () => {
  const [input, frames] = [join(scratchFolder(), "in.pcap"), mixedFrames(40)];
  writeCapture(input, frames);
  const { testpmd, page, value } = await served(
    [`net_pcap0,rx_pcap=${input},tx_pcap=/dev/null`],
    ["--forward-mode=rxonly"],
  );
  await testpmd.run("start");
  await waitFor("the capture's end", async () => (await value('port_rx_packets_total{port="0"}')) === 40);
  await testpmd.run("stop", "clear port stats all", "clear fwd stats all");
  expect(await testpmd.count("RX-packets")).toBe(0);
  expect(await value('queue_rx_bytes_total{port="0",queue="0"}')).toBe(Buffer.concat(frames).length);
  expect(await value('port_rx_packets_total{port="0"}')).toBe(40);
  expect(await value('stage_dropped_packets_total{stage="rxonly",lcore="1",reason="received"}')).toBe(40);
  expect(await value('lcore_busy_seconds_total{lcore="1"}')).toBeGreaterThan(0);
  expect(await page()).not.toMatch(/latency|ewma|failover/);
  await testpmd.run("port stop 0", "port detach 0");
  expect(await page()).not.toContain('port="0"');
});

test("the page on monitoring lists every metric, with its labels", async () => {
  const found = [...(await fullPage()).matchAll(/^burstline_(\w+)(?:\{(.*)\})? /gm)].map(
    ([, name, labels = ""]) => `${name} ${labels.replace(/="[^"]*"/g, "")}`,
  );
  const manual = readFileSync(`${ROOT}docs/monitoring.md`, "utf8").split("## Prometheus")[1].split("\n## ")[0];
  const listed = [...manual.matchAll(/^\| (`.*?) *\| (.*?) *\|/gm)].flatMap(([, names, labels]) =>
    names.split(", ").map((name) => `${name.slice(1, -1)} ${labels.replaceAll(" ", "")}`),
  );
  expect([...new Set(found)].sort()).toEqual(listed.sort());
});

test("promtool finds no fault", async ({ skip }) => {
  skip(!isInstalled("promtool"), "promtool is not installed (Debian has it in prometheus)");
  const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input: await fullPage(), encoding: "utf8" });
  expect([status, stderr]).toEqual([0, ""]);
});

test("users' names stay text, and a full queue is the port's drop", async () => {
  const name = 'a"} 1\nb\\,reason:c';
  const { testpmd, page, value } = await served(
    ["net_null0", "net_ring0"],
    [
      "--port-topology=chained",
      pipeline(`export const stage = defineStage({ name: "mine", create: () => () => {} });
        export default definePipeline({ name: "mine", build: () => ({ [${JSON.stringify(name)}]: { stage, to: "port1" } }) });`),
    ],
  );
  await testpmd.run("start");
  await waitFor("a full queue", () => value('port_dropped_packets_total{port="1",reason="queue-full"}'));
  expect(await page()).toContain(`stage_in_packets_total{stage=${JSON.stringify(name)},lcore="1"}`);
  expect(await testpmd.run("monitor")).toMatch(/port 1 +queue-full +[1-9]/);
});

test("a fail-over is counted", async () => {
  const eal = ["--emulate", "18:00.0,model=e810", "-b", "18:00.0"];
  const { testpmd, value } = await served(["net_failsafe0,hotplug_poll=50,dev(18:00.0),dev(net_null0)"], [], eal);
  expect(await value('port_failovers_total{port="0"}')).toBe(0);
  await testpmd.run("start", "pci unplug 18:00.0");
  await waitFor("the fail-over", async () => (await value('port_failovers_total{port="0"}')) === 1);
});

test("/healthz says why traffic cannot pass", async () => {
  const { testpmd, health } = await served([...NULLS, "net_null2"], ["--portmask=3"]);
  expect(await health()).toBe("503 forwarding is stopped\n");
  await testpmd.run("port stop 2", "start");
  expect(await health()).toBe("200 ok\n");
  await testpmd.run("set link-down port 1");
  expect(await health()).toBe("503 port 1 has no link\n");
});

test("/healthz finds a stage that never returns", async () => {
  const hangs = pipeline(`let bursts = 0;
    export default defineStage({ name: "hangs", create: () => () => { if (++bursts > 100) for (;;); } });`);
  const { testpmd, health } = await served(NULLS, [hangs]);
  await testpmd.run("start");
  await waitFor("the verdict", async () => (await health()) === "503 lcore 1 is busy, but moves no packets\n");
});

test("/healthz names an lcore that has died, until it has been replaced", async () => {
  const exits = pipeline(`export default defineStage({ name: "exits", create: () => () => process.exit(3) });`);
  const { testpmd, health } = await served(NULLS, [exits]);
  await testpmd.run("start");
  await waitFor("the verdict", async () => (await health()) === "503 lcore 1 has died\n");
  await testpmd.run("stop", "set fwd io", "start");
  expect(await health()).toBe("200 ok\n");
});

test("a bad or busy address ends the run before a file is written", async () => {
  const { url } = await served([]);
  expect(url.hostname).toBe("127.0.0.1");
  const output = join(scratchFolder(), "out.pcap");
  const faults = { [url.port]: "another program has that port", "a:b": "is not PORT, HOST:PORT", ":80": "0.0.0.0:80" };
  for (const [address, reason] of Object.entries(faults)) {
    const run = new Program(commandLine({ vdevs: [`net_pcap0,tx_pcap=${output}`], app: [`--metrics=${address}`] }));
    expect(await run.exited).toBe(1);
    expect(run.output).toMatch(new RegExp(`testpmd: .*--metrics.*${reason}.*\n$`));
  }
  expect(existsSync(output)).toBe(false);
});

test("clients that stall, vanish, flood or send rubbish harm nobody", async () => {
  const { testpmd, url, value } = await served(NULLS);
  await testpmd.run("start");
  const open = async (text) => {
    const socket = connect(Number(url.port), url.hostname).on("error", () => {});
    let answer = "";
    socket.on("data", (bytes) => (answer += bytes));
    const closed = new Promise((resolve) => socket.once("close", () => resolve(answer)));
    await once(socket, "connect");
    socket.write(text);
    return { socket, closed };
  };
  const get = "GET /metrics HTTP/1.1\r\nHost: a\r\n";
  const stalled = [];
  for (let count = 0; count < 100; count++) stalled.push(await open(count % 2 ? get : ""));
  expect(await value("forwarding")).toBe(1);
  await waitFor("the oldest to go", () => stalled.filter(({ socket }) => !socket.destroyed).length <= 64, 3);

  const refusals = {
    "\x00\xff\x1b rubbish\r\n\r\n": 400,
    [`${get}X: ${"x".repeat(17_000)}\r\n\r\n`]: 431,
    [`${get}Content-Length: 9999999999\r\n\r\n`]: 413,
    "POST /metrics HTTP/1.1\r\nHost: a\r\n\r\n": 405,
    "GET /other HTTP/1.1\r\nHost: a\r\n\r\n": 404,
  };
  for (const [request, status] of Object.entries(refusals))
    expect(await (await open(request)).closed).toContain(`HTTP/1.1 ${status} `);
  const flood = await (await open(`${get}\r\n`.repeat(20_000))).closed;
  expect(flood.split("200 OK").length).toBeLessThan(10);
  for (let count = 0; count < 20; count++) (await open(`${get}\r\n`)).socket.resetAndDestroy();

  await Promise.all(stalled.map(({ closed }) => closed));
  const sent = await value('port_tx_packets_total{port="0"}');
  await waitFor("more traffic", async () => (await value('port_tx_packets_total{port="0"}')) > sent);
  await open(get);
  expect(await testpmd.quit()).toBe(0);
});

test("scrapes go on while ports stop, start, go and come", async () => {
  const input = join(scratchFolder(), "in.pcap");
  writeCapture(input, mixedFrames(40));
  const devices = ["18:00.0", `net_pcap0,rx_pcap=${input},tx_pcap=/dev/null`];
  const { testpmd, url } = await served([devices[1]], ["--bitrate-stats=1"], ["--emulate", "18:00.0,model=e810"]);
  const statuses = new Set();
  let changing = true;
  const scrape = async () => {
    while (changing) {
      const response = await fetch(url);
      statuses.add(response.status);
      await response.text();
    }
  };
  const scrapers = Promise.all([scrape(), scrape(), scrape()]);
  for (let round = 0; round < 4; round++) {
    await testpmd.run("start", "stop", "port stop all", "port start all", "port stop all", "port reset all");
    await testpmd.run("port detach 0", "port detach 1");
    expect(await testpmd.run(...devices.map((device) => `port attach ${device}`))).toContain("Port 1 is attached");
    await testpmd.run("port start all");
  }
  changing = false;
  await scrapers;
  expect([...statuses], testpmd.output.match(/cannot answer.*/)?.[0]).toEqual([200]);
});
