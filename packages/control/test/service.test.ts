// The service in a program of one's own, and its limits.
import { EventEmitter, once } from "node:events";
import { existsSync } from "node:fs";
import { connect as connectHttp2 } from "node:http2";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { serveControl } from "@burstline/control";
import { connectControl } from "@burstline/control/client";
import { Program, ROOT, runExample, waitFor } from "@burstline/harness";
import { launch } from "@burstline/pipeline";
import { nullDriver } from "@burstline/pmd-memory";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";

const MEGABYTE = 1 << 20;

async function serve(target) {
  const service = await serveControl({ ports: [], ...target });
  onTestFinished(service.close);
  return service;
}

async function client() {
  const connected = await connectControl();
  onTestFinished(connected.close);
  return connected;
}

async function forwarding() {
  const running = await launch(`${ROOT}examples/decrement-ttl.ts`, {
    ports: ["net_null0", "net_null1"],
    drivers: [nullDriver],
  });
  const service = await serveControl(running);
  onTestFinished(() => service.close().then(() => running.close()));
  return { running, service };
}

async function all(stream) {
  const responses = [];
  for await (const response of stream) responses.push(response);
  return responses;
}

/** A call by bare HTTP/2, whose answers wait until they are read. */
function rawCall({ path }, method, body = Buffer.alloc(0), length = body.length) {
  const session = connectHttp2("http://localhost", { createConnection: () => connect(path) }).on("error", () => {});
  onTestFinished(() => session.destroy());
  const headers = { ":method": "POST", ":path": `/burstline.control.v1.Control/${method}` };
  const stream = session.request({ ...headers, "content-type": "application/grpc" }).on("error", () => {});
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(length, 1);
  stream.end(Buffer.concat([prefix, body]));
  const status = new Promise((resolve) => {
    const look = (fields) => fields["grpc-status"] && resolve(Number(fields["grpc-status"]));
    stream.on("response", look).on("trailers", look);
  });
  return { session, stream, status };
}

/** A RunCommandRequest with a short line. */
const lineRequest = (line) => Buffer.concat([Buffer.of(10, line.length), Buffer.from(line)]);

/** Its commands are "bytes MEGABYTES", "wait" and any other, which does nothing. */
function testShell() {
  const shell = {
    ran: [],
    release: () => {},
    complete: () => [[], ""],
    async run(line, output) {
      shell.ran.push(line);
      const [name, megabytes] = line.split(" ");
      if (name === "bytes") output.write(Buffer.alloc(megabytes * MEGABYTE, Buffer.of(0, 255, 13)));
      if (name === "wait") await new Promise((resolve) => (shell.release = resolve));
      return { key: Buffer.of(1, 171), big: 2n ** 60n, ids: new Set([1]) };
    },
  };
  onTestFinished(() => shell.release());
  return shell;
}

test("a target's ports and plane can be looked at, and what it has nothing for is refused", async () => {
  const running = await launch("io", { ports: ["net_null0", "net_null1"], drivers: [nullDriver] });
  onTestFinished(() => running.close());
  // A spread has the members of a runtime, and none of its methods.
  const service = await serve({ ...running });
  const control = await client();
  await waitFor("traffic", async () => (await control.getStats({ ports: [1] })).stats.ports[0].txPackets > 0);
  expect((await control.getGraph()).nodes.map(({ kind }) => kind)).toContain("transmit");
  for (const call of [control.start(), control.attach({ devargs: "net_null2" }), all(control.runCommand())])
    await expect(call).rejects.toMatchObject({ name: "BurstlineError", code: "ENOTSUP" });
  await service.close();
  await control.closed;
  expect(existsSync(service.path)).toBe(false);
  await expect(connectControl()).rejects.toMatchObject({ code: "ENOENT" });
  await serve({});
  await expect(control.getInfo()).rejects.toThrow("has ended");
});

test("a client steers a program's runtime, and hears of the ports that it attaches", async () => {
  const running = await launch("io", { eal: "--no-pci --file-prefix=own --vdev=net_null0", drivers: [nullDriver] });
  onTestFinished(() => running.close());
  onTestFinished((await serveControl(running)).close);
  const control = await connectControl({ filePrefix: "own" });
  onTestFinished(control.close);
  const events = control.watchEvents()[Symbol.asyncIterator]();
  await events.next();
  await control.stop();
  expect((await control.attach({ devargs: "net_null1" })).ports).toMatchObject([{ started: true, promiscuous: true }]);
  await control.start();
  expect(running.forwarding.uses(running.port(1))).toBe(true);
  for (const kind of ["stopped", "attached", "started"]) expect((await events.next()).value[kind]).toBeTruthy();
});

test("the page's example prints what it says", async () => {
  const { printed, promised } = await runExample("docs/control-service.md");
  expect(printed).toBe(promised);
});

test("gRPC is loaded only for a client, and the socket goes when the program has no more to do", async () => {
  const script = `
    import { createRequire } from "node:module";
    import { serveControl } from "@burstline/control";
    import { connect } from "node:net";
    const { path } = await serveControl({ ports: [] });
    connect(path).end("GET / HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n").resume().on("close", () => {
      console.log(path, Object.keys(createRequire(import.meta.url).cache).filter((file) => /grpc|protobuf/.test(file)));
    });`;
  const program = new Program([process.execPath, "--input-type=module", "-e", script], { cwd: ROOT });
  expect(await program.exited).toBe(0);
  const [path, loaded] = program.output.trim().split(" ");
  expect([existsSync(path), loaded]).toEqual([false, "[]"]);
});

test("rubbish is dropped or refused, and forwarding goes on", async () => {
  const { running, service } = await forwarding();
  const greetings = fc.constantFrom("", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  for (const [greeting, bytes] of fc.sample(fc.tuple(greetings, fc.uint8Array({ maxLength: 200 })), 40)) {
    const socket = connect(service.path).on("error", () => {});
    socket.end(Buffer.concat([Buffer.from(greeting), bytes])).resume();
    await new Promise((resolve) => socket.on("close", resolve));
  }
  const methods = fc.constantFrom("CreateFlow", "GetXstats", "ListFlows", "GetStats");
  for (const [method, bytes] of fc.sample(fc.tuple(methods, fc.uint8Array({ minLength: 9 })), 40)) {
    const { session, stream, status } = rawCall(service, method, Buffer.from(bytes));
    stream.resume();
    await status;
    session.close();
  }
  expect(await rawCall(service, "GetStats", Buffer.alloc(8), 2 ** 31).status).toBe(8);
  const control = await client();
  await expect(control.attach({ devargs: "x".repeat(MEGABYTE) })).rejects.toMatchObject({ code: "E2BIG" });
  await expect(all(control.watchStats({ intervalMs: 99 }))).rejects.toThrow("from 100");
  const sent = running.ports[0].stats().txPackets;
  await waitFor("more traffic", async () => (await control.getStats()).stats.ports[0].txPackets > sent);
});

test("connections are limited, and those that say nothing are dropped", async () => {
  const { path } = await serve({});
  const silent = Array.from({ length: 64 }, () => connect(path).resume());
  await Promise.all(silent.map((socket) => once(socket, "connect")));
  await expect(connectControl()).rejects.toThrow("too many clients");
  await Promise.all(silent.map((socket) => once(socket, "close")));
  expect((await (await client()).getInfo()).pid).toBe(process.pid);
});

test("watchers are limited, and leave room for other calls", async () => {
  const service = await serve({});
  const { session } = rawCall(service, "GetInfo");
  expect((await once(session, "remoteSettings"))[0].maxConcurrentStreams).toBe(32);
  const [one, two, three] = [await client(), await client(), await client()];
  const streams = Array.from({ length: 64 }, (_, index) => [one, two][index % 2].watchEvents());
  await Promise.all(streams.map((stream) => stream.next()));
  await expect(three.watchStats().next()).rejects.toThrow("64 clients are watching");
  await streams[0].return();
  await one.getInfo();
  expect((await three.watchStats().next()).value.stats.ports).toEqual([]);
});

test("changes take turns, their queue is limited, and one that is given up never runs", async () => {
  const shell = testShell();
  const service = await serve({ shell, stopForwarding: async () => void shell.ran.push("stop") });
  const control = await client();
  const waiting = all(control.runCommand({ line: "wait" }));
  await waitFor("the command", () => shell.ran.length === 1);
  const abandoned = rawCall(service, "RunCommand", lineRequest("abandoned"));
  await once(abandoned.session, "remoteSettings");
  await control.getInfo();
  abandoned.session.destroy();
  const others = await Promise.all(Array.from({ length: 9 }, client));
  const stops = others.flatMap((each) => Array.from({ length: 30 }, () => each.stop()));
  await expect(Promise.race(stops)).rejects.toThrow("256 calls are under way");
  expect(shell.ran).toEqual(["wait"]);
  shell.release();
  await waiting;
  const done = (await Promise.allSettled(stops)).filter(({ status }) => status === "fulfilled");
  expect(shell.ran).toEqual(["wait", ...done.map(() => "stop")]);
});

test("bytes arrive unchanged, data is plain JSON, and too much output is an error", async () => {
  await serve({ shell: testShell() });
  const control = await client();
  const outputOf = async (request) =>
    Buffer.concat((await all(control.runCommand(request))).flatMap(({ output }) => output ?? []));
  expect((await outputOf({ line: "bytes 9" })).equals(Buffer.alloc(9 * MEGABYTE, Buffer.of(0, 255, 13)))).toBe(true);
  expect(`${await outputOf({ line: "bytes 1", json: true })}`).toBe(
    '{"key":"01ab","big":"1152921504606846976","ids":[1]}\n',
  );
  await expect(outputOf({ line: "bytes 70" })).rejects.toThrow("cut short");
});

test("a reader that stalls holds nobody up, and loses its output when another needs the room", async () => {
  const shell = testShell();
  const service = await serve({ shell });
  const stalled = rawCall(service, "RunCommand", lineRequest("bytes 40"));
  await waitFor("the command", () => shell.ran.length === 1);
  const responses = await all((await client()).runCommand({ line: "bytes 40" }));
  expect(responses.reduce((sum, { output }) => sum + (output?.length ?? 0), 0)).toBe(40 * MEGABYTE);
  stalled.stream.resume();
  expect(await stalled.status).toBe(8);

  // Nor does it hold up the end.
  rawCall(service, "RunCommand", lineRequest("bytes 10"));
  await waitFor("the command", () => shell.ran.length === 3);
  await service.close();
});

test("a stalled watcher of events is dropped, and one that reads misses none", async () => {
  const events = new EventEmitter();
  const service = await serve({ events });
  const stalled = rawCall(service, "WatchEvents");
  await once(stalled.stream, "response");
  const reader = (await client()).watchEvents();
  await reader.next();
  for (let round = 0; round < 20; round++) {
    const messages = Array.from({ length: 100 }, (_, index) => `${round} ${index}`.padEnd(1000));
    for (const message of messages) events.emit("stageError", new Error(message));
    for (const message of messages) expect((await reader.next()).value.stageError.message).toBe(message);
  }
  stalled.stream.resume();
  expect(await stalled.status).toBe(8);
});

test("a stalled watcher of statistics has its samples left out", async () => {
  let samples = 0;
  const loads = Array.from({ length: 50_000 }, (_, lcore) => ({ lcore, busySeconds: 1 }));
  const service = await serve({ plane: { loads: () => ++samples && loads } });
  const stalled = rawCall(service, "WatchStats", Buffer.of(16, 100));
  await once(stalled.stream, "response");
  await sleep(500);
  expect(samples).toBe(1);
  stalled.stream.resume();
  await waitFor("more samples", () => samples > 2);
});

test("rules are listed a page at a time", async () => {
  const { running } = await forwarding();
  for (let id = 0; id < 1002; id++) {
    await running.ports[0].flows.create({ pattern: [{ type: "udp", spec: { dst: id } }], actions: [{ type: "drop" }] });
  }
  const control = await client();
  const first = await control.listFlows();
  const second = await control.listFlows({ fromId: first.nextId });
  expect([first.flows.length, second.flows.map(({ id }) => id), second.nextId]).toEqual([
    1000,
    [1000, 1001],
    undefined,
  ]);
});

test("a 64-bit field and a raw pattern are listed whole, and can be made again", async () => {
  const { flows } = (await forwarding()).running.ports[0];
  await flows.create("ingress pattern pfcp seid is 0x100000002 / raw pattern is Ab / end actions drop / end");
  const control = await client();
  await control.createFlow({ rule: (await control.listFlows()).flows[0].rule });
  expect(flows.get(1).rule.pattern).toEqual([
    { type: "pfcp", spec: { seid: "4294967298" } },
    { type: "raw", spec: { pattern: "Ab" } },
  ]);
});

test("a program with no shell can be captured and described, by a limited number at once", async () => {
  const { running } = await forwarding();
  const control = await client();
  const start = async (sources) => {
    const responses = control.capture({ sources, bufferBytes: 1 });
    return { responses, ...(await responses.next()).value.started };
  };
  const { responses, id } = await start([{ port: 1, snapLength: 20 }]);
  let blocks = [];
  while (blocks.length === 0) ({ blocks } = (await responses.next()).value);
  // An Enhanced Packet Block of interface 0, with 20 of 64 bytes.
  expect([0, 8, 20, 24].map((at) => Buffer.from(blocks).readUInt32LE(at))).toEqual([6, 0, 20, 64]);
  await running.stopForwarding();
  for (const sources of [[], [{ port: 0 }, { port: 0 }], [{ port: 0, snapLength: 1 << 20 }]])
    await expect(start(sources)).rejects.toMatchObject({ code: "EINVAL" });
  for (let count = 1; count < 8; count++) await start([{ port: 0 }]);
  await expect(start([{ port: 0 }])).rejects.toMatchObject({ code: "ENOSPC" });
  await control.endCapture({ id });
  await all(responses);
  await expect(control.endCapture({ id })).rejects.toMatchObject({ code: "ENOENT" });
  await start([{ port: 0 }]);
  expect((await all(control.dump({ subject: "port", port: 1 })))[0].text).toContain("device net_null1");
  await expect(all(control.dump({ subject: "constructor" }))).rejects.toMatchObject({ code: "EINVAL" });
});
