// A client that was given only the .proto file, against testpmd.
import { on, once } from "node:events";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { credentials, loadPackageDefinition, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { expect, onTestFinished, test } from "vitest";

const PROTO = fileURLToPath(new URL("../proto/burstline/control/v1/control.proto", import.meta.url));
const { Control } = loadPackageDefinition(loadSync(PROTO, { longs: Number, defaults: true, oneofs: true })).burstline
  .control.v1;

async function start(launch = {}) {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0", "net_null1"], ...launch });
  const address = `unix:${process.env.RUNTIME_DIRECTORY}/dpdk/rte/burstline_control.v1`;
  const client = new Control(address, credentials.createInsecure());
  onTestFinished(() => client.close());
  const call = (method, request = {}) => promisify(client[method]).call(client, request);
  const refusal = (method, request) =>
    call(method, request).then(
      () => "no refusal",
      (error) => `${status[error.code]} ${error.metadata.get("burstline-code")} ${error.details}`,
    );
  const watch = async () => {
    const stream = client.WatchEvents({}).on("error", () => {});
    const events = on(stream, "data");
    const next = async () => {
      const [event] = (await events.next()).value;
      expect(Math.abs(event.timeMs - Date.now())).toBeLessThan(30_000);
      return [event.event, event[event.event]];
    };
    expect(await next()).toEqual(["watching", {}]);
    return { stream, next };
  };
  return { testpmd, client, call, refusal, watch };
}

test("every method of the file is served", async () => {
  const { client } = await start({ vdevs: [] });
  for (const [method, { responseStream }] of Object.entries(Control.service)) {
    const code = await new Promise((resolve) => {
      const done = (error) => resolve(error?.code ?? status.OK);
      if (responseStream)
        client[method]({})
          .on("data", () => done())
          .on("error", done);
      else client[method]({}, done);
    });
    expect([status.OK, status.NOT_FOUND, status.INVALID_ARGUMENT], method).toContain(code);
  }
});

test("ports come and go, forwarding starts and stops, and each is an event", async () => {
  const { testpmd, call, refusal, watch } = await start();
  const { next, stream } = await watch();
  expect(await call("GetInfo")).toMatchObject({ pid: testpmd.child.pid, forwarding: false });
  const { ports } = await call("Attach", { devargs: "net_null2,size=128" });
  expect(ports).toMatchObject([{ id: 2, driver: "net_null", args: "size=128", started: true, link: { up: true } }]);
  expect(await next()).toEqual(["attached", { port: 2, name: "net_null2" }]);
  expect(await testpmd.run("show port info 2")).toContain(ports[0].macAddress);
  expect(await refusal("Attach", { devargs: "net_null2" })).toMatch(/^ALREADY_EXISTS EEXIST net_null2/);
  expect(await refusal("Attach", { devargs: "net_null3,sise=1" })).toMatch(/^INVALID_ARGUMENT EINVAL .*mean "size"/);

  await call("Start");
  await call("Start");
  expect(await next()).toEqual(["started", {}]);
  expect(await refusal("Detach", { port: 2 })).toMatch(/^FAILED_PRECONDITION EBUSY/);
  await waitFor("traffic", async () => (await call("GetGraph")).nodes.every(({ sent }) => sent.out > 0));
  expect((await call("GetGraph")).nodes.slice(0, 3)).toMatchObject([
    { kind: "receive", port: 0, queue: 0, next: { out: "p0q0/io" } },
    { kind: "stage", stage: "io", lcore: 1 },
    { kind: "transmit", port: 1, dropped: { "queue-full": 0 } },
  ]);
  await call("Stop");
  await call("Detach", { port: 2 });
  expect([await next(), await next()]).toEqual([
    ["stopped", {}],
    ["detached", { port: 2, name: "net_null2" }],
  ]);
  expect((await call("ListPorts")).ports.map(({ name }) => name)).toEqual(["net_null0", "net_null1"]);
  expect(await refusal("Detach", { port: 2 })).toBe("NOT_FOUND ENODEV there is no port 2. Valid: 0, 1");

  const ended = once(stream, "error");
  expect(await testpmd.quit()).toBe(0);
  expect([await next(), await next()].map(([kind]) => kind)).toEqual(["detached", "detached"]);
  expect((await ended)[0].code).toBe(status.UNAVAILABLE);
});

test("links, removals, fail-overs and stage errors are events", async () => {
  const folder = scratchFolder();
  const stage = `import { defineStage } from "@burstline/pipeline";
    export default defineStage({ name: "sulky", create: () => () => { throw new Error("not today"); } });`;
  writeFileSync(`${folder}/sulky.ts`, stage);
  const { testpmd, watch } = await start({
    eal: ["--emulate=18:00.0,model=e810", "--emulate=19:00.0,model=e810"],
    vdevs: ["net_failsafe0,dev(0000:19:00.0),dev(net_null0)"],
  });
  const { next } = await watch();
  await testpmd.run("set link-down port 0");
  expect(await next()).toMatchObject(["link", { port: 0, link: { up: false } }]);
  await testpmd.run("pci unplug 18:00.0");
  expect([await next(), await next()]).toEqual(
    ["removed", "detached"].map((kind) => [kind, { port: 0, name: "0000:18:00.0" }]),
  );
  await testpmd.run("pci unplug 19:00.0");
  const nextOf = async (kind) => {
    const [name, detail] = await next();
    return name === kind ? detail : nextOf(kind);
  };
  expect(await nextOf("failover")).toMatchObject({ port: 2, fromDevice: 0, toDevice: 1, reason: "removal" });
  await testpmd.run(`set fwd ${folder}/sulky.ts`, "start");
  expect((await nextOf("stageError")).message).toContain("not today");
});

test("statistics agree with the shell's", async () => {
  const { testpmd, client, call, refusal } = await start({ app: ["-a", "--bitrate-stats=1", "--latencystats=1"] });
  const samples = [];
  for await (const { stats } of client.WatchStats({ ports: [1], intervalMs: 100 })) {
    if (samples.push(stats) > 2 && stats.ports[0].rxBitRate.peak > 0) break;
  }
  const [first, last] = [samples[0], samples.at(-1)];
  expect(last.ports).toMatchObject([{ port: 1 }]);
  expect(last.ports[0].rxPackets).toBeGreaterThan(first.ports[0].rxPackets);
  expect(last.lcores[0].busySeconds).toBeGreaterThan(first.lcores[0].busySeconds);
  expect(last.latency.maxNs).toBeGreaterThan(last.latency.minNs);

  await call("Stop");
  const { rxPackets, rxBytes } = (await call("GetStats")).stats.ports[0];
  expect([rxPackets, rxBytes]).toEqual([await testpmd.count("RX-packets", 0), 64 * rxPackets]);
  expect((await call("GetXstats", { ids: [2], names: ["rx_good_packets"] })).xstats).toEqual([
    { id: 2, name: "rx_good_bytes", value: rxBytes },
    { id: 0, name: "rx_good_packets", value: rxPackets },
  ]);
  expect((await call("GetXstats")).xstats.map(({ name }) => name)).toContain("tx_q0_bytes");
  expect(await refusal("GetXstats", { names: ["rx_god_bytes"] })).toMatch(/^NOT_FOUND.*mean "rx_good_bytes"/);
  expect(await refusal("GetXstats", { ids: [999] })).toMatch(/^NOT_FOUND.*id 999/);
  await call("ResetStats", { ports: [0] });
  expect((await call("GetStats")).stats.ports.map((port) => port.rxPackets > 0)).toEqual([false, true]);
});

test("flow rules are the shell's, and act on traffic", async () => {
  const { testpmd, call, refusal } = await start({ app: ["--rxq=2", "--txq=2"] });
  const rule = {
    priority: 3,
    pattern: [
      { type: "eth" },
      { type: "ipv4", spec: { src: { address: "10.0.0.0" } }, mask: { src: { address: "255.0.0.0" } } },
      { type: "udp", spec: { dst: { number: 0 } }, last: { dst: { number: 53 } } },
    ],
    actions: [{ rss: { queues: [0, 1], types: ["ipv4-udp"], key: Buffer.alloc(40, 7) } }, { mark: 0 }],
  };
  await call("ValidateFlow", { rule });
  expect(await call("CreateFlow", { rule })).toEqual({ id: 0 });
  expect(await testpmd.run("flow list 0")).toMatch(/0\s+0\s+3\s+i--\s+ETH IPV4 UDP => RSS MARK/);
  await testpmd.run("flow create 0 ingress pattern eth / end actions queue index 0 / count / end");
  expect((await call("ListFlows")).flows).toMatchObject([
    { id: 0, rule },
    { id: 1, rule: { actions: [{ action: "queue", queue: 0 }, { action: "count" }] } },
  ]);
  expect(await refusal("CreateFlow", { rule: { actions: [{ queue: 2 }] } })).toMatch(/^INVALID.*no receive queue 2/);
  expect(await refusal("CreateFlow", { rule: { actions: [{}] } })).toMatch(/^INVALID.*action 1: it is empty/);
  expect(await refusal("CreateFlow", {})).toMatch(/^INVALID.*no rule/);
  expect(await refusal("QueryFlow", { id: 0 })).toMatch(/^UNIMPLEMENTED ENOTSUP.*no count action/);

  await call("Start");
  await waitFor("hits", async () => (await call("QueryFlow", { id: 1 })).hits > 0);
  await call("Stop");
  const { hits, bytes } = await call("QueryFlow", { id: 1, reset: true });
  expect([bytes, (await call("QueryFlow", { id: 1 })).hits]).toEqual([64 * hits, 0]);
  await call("DestroyFlow", { id: 0 });
  expect(await refusal("DestroyFlow", { id: 0 })).toMatch(/^NOT_FOUND ENOENT/);
  await call("FlushFlows");
  await call("IsolateFlows", { isolated: true });
  expect([(await call("ListFlows")).flows, (await call("ListPorts")).ports[0].isolated]).toEqual([[], true]);
});

test("a command gives its text or its data, and then its result", async () => {
  const { client, call } = await start();
  const run = async (request) => {
    const parts = await client.RunCommand(request).toArray();
    return [parts.map(({ output = "" }) => output).join(""), parts.at(-1).result.error];
  };
  expect(await run({ line: "show config cores" })).toEqual(["List of forwarding lcores:  1\n", undefined]);
  expect(await run({ words: ["show", "config", "cores"], json: true })).toEqual(["[1]\n", undefined]);
  expect(await run({ line: "stop" })).toEqual(["", { code: "EINVAL", message: "Packet forwarding not started" }]);
  expect(await call("Complete", { line: "set fwd macs" })).toMatchObject({ words: ["macswap "], partial: "macs" });
  expect((await call("Complete", { line: "set fwd macs?" })).answer).toBe(" macswap");
});
