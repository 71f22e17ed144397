import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { isInstalled, mixedFrames, NO_DPDK, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { describe, expect, test } from "vitest";

const NULLS = ["net_null0", "net_null1"];
const NO_PYTHON = process.platform !== "linux" || !isInstalled("python3");

const socketOf = (prefix = "rte") => join(process.env.RUNTIME_DIRECTORY, "dpdk", prefix, "dpdk_telemetry.v2");

/** Node has no client for this type of socket. */
function python(script, prefix?, input?) {
  const head = `import json, socket, sys
def connect():
    s = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    s.settimeout(10)
    s.connect(sys.argv[1])
    s.recv(1024)
    return s
def ask(s, request):
    s.send(request)
    return json.loads(s.recv(16384))\n`;
  return JSON.parse(execFileSync("python3", ["-c", head + script, socketOf(prefix)], { input, encoding: "utf8" }));
}

const ask = (requests, prefix?) =>
  python(
    "s = connect(); print(json.dumps([ask(s, r.encode()) for r in json.load(sys.stdin)]))",
    prefix,
    JSON.stringify(requests),
  );

const client = (input, ...args) => execFileSync("dpdk-telemetry.py", args, { input, encoding: "utf8" });

const shape = (value) =>
  Array.isArray(value)
    ? [...new Set(value.map(shape))]
    : value && typeof value === "object"
      ? Object.entries(value).map(([key, inner]) => [key, shape(inner)])
      : typeof value;

describe.skipIf(NO_PYTHON)("the telemetry socket (needs Linux and python3)", () => {
  test("its answers are DPDK's", async ({ skip }) => {
    skip(NO_DPDK !== false, `${NO_DPDK}`);
    const input = join(scratchFolder(), "in.pcap");
    writeCapture(input, mixedFrames(50));
    const vdevs = [0, 1].map((id) => `net_pcap${id},rx_pcap=${input},tx_pcap=/dev/null`);
    for (const prefix of ["ours", "dpdk"]) {
      const launch = { dpdk: prefix === "dpdk", vdevs, eal: [`--file-prefix=${prefix}`], app: ["--no-flush-rx"] };
      const testpmd = await Testpmd.start(launch);
      await testpmd.run("start");
      await waitFor("the captures' ends", async () => (await testpmd.count("TX-packets")) === 100);
      await testpmd.run("stop");
    }
    const both = (requests) => [ask(requests, "ours"), ask(requests, "dpdk")];
    const parameters = ["", ",", ",0", ",1", ",2", ",x", ",-1", ",1abc", ",0x1", ",08", ", 0", ",,0", ",0,1"];
    const [ours, theirs] = both([
      ...["/ethdev/list", "/ethdev/list,5", "/mempool/list", "/mempool/info", "/mempool/info,none", "/help,/none"],
      ...["/none", "/none,3", "rubbish", ",", ",/ethdev/list", "/ethdev/list\0", "/ETHDEV/LIST", `/${"x".repeat(70)}`],
      ...["/ethdev/info,2", "/ethdev/xstats,2", "/ethdev/xstats"],
      ...parameters.flatMap((parameter) => [`/ethdev/stats${parameter}`, `/ethdev/link_status${parameter}`]),
    ]);
    expect(ours).toEqual(theirs);

    const shapes = both([
      "/",
      "/info",
      "/help",
      "/help,/info",
      "/eal/params",
      "/eal/app_params",
      "/ethdev/info,0",
      "/mempool/info,mb_pool_0",
    ]);
    // DPDK has added these since 22.11.
    for (const key of ["total_cache_count", "common_pool_count"])
      for (const side of shapes) delete side[7]["/mempool/info"][key];
    expect(shapes[0].map(shape)).toEqual(shapes[1].map(shape));
    expect(shapes[0][0]["/"]).toEqual(shapes[0][0]["/"].toSorted());
    const { size, cache_size, elt_size } = shapes[1][7]["/mempool/info"];
    expect(shapes[0][7]["/mempool/info"]).toMatchObject({ size, cache_size, elt_size });
    const { name, mtu, rx_mbuf_size_min, rxq_state, dev_started } = shapes[1][6]["/ethdev/info"];
    expect(shapes[0][6]["/ethdev/info"]).toMatchObject({ name, mtu, rx_mbuf_size_min, rxq_state, dev_started });
    const [[xstats], [theirXstats]] = both(["/ethdev/xstats,0"]);
    expect(xstats).toMatchObject(theirXstats);
  });

  test("it has the commands of later releases", async () => {
    const app = ["--rxq=2", "--txq=2", "--enable-hw-vlan", "--record-core-cycles"];
    const testpmd = await Testpmd.start({ vdevs: ["net_ring0"], lcores: "(0,3,5)@0", eal: ["--main-lcore=3"], app });
    await testpmd.run("rx_vlan add 70 0", "rx_vlan add 5 0", "mac_addr add 0 02:00:00:00:0a:0b", "start tx_first");
    await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > 1000);
    await testpmd.run("stop");
    const answer = (request) => Object.values(ask([request])[0])[0];
    expect(answer("/eal/lcore/list")).toEqual([0, 3, 5]);
    expect(answer("/eal/lcore/info,3")).toEqual({ lcore_id: 3, socket: 0, role: "RTE", cpuset: expect.any(Array) });
    expect(["", ",1", ",3x", ",constructor"].map((id) => answer(`/eal/lcore/info${id}`))).toEqual(Array(4).fill(null));
    const { total_cycles, busy_cycles, usage_ratio } = answer("/eal/lcore/info,0");
    expect([busy_cycles > 0, busy_cycles < total_cycles]).toEqual([true, true]);
    expect(answer("/eal/lcore/usage")).toEqual({
      lcore_ids: [0],
      total_cycles: [total_cycles],
      busy_cycles: [busy_cycles],
      usage_ratio: [usage_ratio],
    });
    expect(answer("/ethdev/macs,0")[1]).toBe("02:00:00:00:0A:0B");
    expect(answer("/ethdev/vlan,0")).toMatchObject({
      VLAN_STRIP: "on",
      vlan_ids: { vlan_0_to_63: [5], vlan_64_to_127: [70] },
    });
    expect(answer("/ethdev/rss_info,0")).toMatchObject({ rss_hf: "0x238c", rss_key_len: 40 });
    expect(answer("/ethdev/flow_ctrl,0").rx_pause).toBe("off");
    expect(answer("/ethdev/rx_queue,0,1")).toMatchObject({
      mempool_name: "mb_pool_0",
      offloads: ["VLAN_STRIP", "VLAN_FILTER"],
    });
    expect(["0", "0,2", "0,1"].map((ids) => answer(`/ethdev/tx_queue,${ids}`)?.queue_state)).toEqual([
      undefined,
      undefined,
      1,
    ]);
    expect(Object.values(answer("/ethdev/xstats,0,hide_zero=true"))).not.toContain(0);
    expect(answer(`/ring/info,${answer("/ring/list")[1]}`)).toMatchObject({
      mask: "0x3ff",
      capacity: 1023,
      used_count: 32,
    });
    const odd = ["constructor", "__proto__", "/help,toString", "/\u009b\u202e"];
    expect(odd.map(answer)).toEqual(odd.map(() => null));
  });

  test("dpdk-telemetry.py finds each instance, and its socket goes with it", async ({ skip }) => {
    skip(!isInstalled("dpdk-telemetry.py"), "dpdk-telemetry.py is not installed");
    const all = [];
    for (const eal of [[], [], ["--file-prefix", "other"]]) all.push(await Testpmd.start({ vdevs: NULLS, eal }));
    const pids = [[], ["-i", "1"], ["-f", "other"]].map((args) => JSON.parse(client("/info\n", ...args))["/info"].pid);
    expect(pids).toEqual(all.map(({ child }) => child.pid));
    expect(client("", "-l")).toMatch(/other\n.*-f other'\nrte\n.*\n.*-i 1'/);
    const [eal, app] = ask(["/eal/params", "/eal/app_params"], "other");
    expect(eal["/eal/params"].join(" ")).toMatch(/^testpmd -m 512 .* --vdev=net_null1$/);
    expect(app["/eal/app_params"]).toEqual(["--total-num-mbufs=16384", "-i"]);
    expect(statSync(socketOf()).mode & 0o777).toBe(0o600);
    expect(await all[2].quit()).toBe(0);
    expect(existsSync(socketOf("other"))).toBe(false);
  });

  test("--no-telemetry has none, and a folder that cannot be made stops nothing", async () => {
    await Testpmd.start({ eal: ["--no-telemetry"] });
    expect(existsSync(socketOf())).toBe(false);
    const env = { ...process.env, RUNTIME_DIRECTORY: join(scratchFolder(), "absent") };
    expect((await Testpmd.start({ env })).output).toMatch(/there is no telemetry socket: cannot make .*absent/);
  });

  test("an answer is never longer than the greeting says, and ports come and go", async () => {
    const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: ["--rxq=300", "--txq=300"] });
    const [{ "/ethdev/xstats": xstats }] = ask(["/ethdev/xstats,0"]);
    expect(JSON.stringify(xstats).length).toBeGreaterThan(16_300);
    expect(xstats.rx_good_packets).toBe(0);
    await testpmd.run("port attach net_null7", "port stop 0", "port detach 0");
    expect(ask(["/ethdev/list", "/ethdev/stats,0"])).toEqual([{ "/ethdev/list": [1] }, { "/ethdev/stats": null }]);
  });

  test("clients that stall, vanish, flood or send rubbish harm nobody", async () => {
    // With one thread in libuv's pool, the capture below would never be written if the socket held it.
    const testpmd = await Testpmd.start({ vdevs: NULLS, env: { ...process.env, UV_THREADPOOL_SIZE: "1" } });
    await testpmd.run("start");
    const descriptors = () => readdirSync(`/proc/${testpmd.child.pid}/fd`).length;
    const before = descriptors();
    const seen = python(`import os
def is_dropped(s):
    try:
        while s.recv(16384): pass
    except ConnectionError: pass
    return True
seen = {}
stalled = [connect() for _ in range(100)]
seen["open"] = len(os.listdir("/proc/${testpmd.child.pid}/fd"))
seen["oldest"] = is_dropped(stalled[0])
seen["rubbish"] = list(ask(connect(), bytes([255, 254, 34, 10, 27]) * 100).values())
s = connect(); s.send(b"/" * 100000); seen["long"] = is_dropped(s)
s = connect()
try:
    for _ in range(100000): s.send(b"/ethdev/xstats,0")
except ConnectionError: seen["flood"] = True
for _ in range(50):
    s = connect(); s.send(b"/ethdev/stats,0"); s.close()
s = connect()
for request in [b"/ethdev/list", b"/none"] * 20: s.send(request)
seen["ahead"] = [json.loads(s.recv(16384)) for _ in range(40)][-2:]
print(json.dumps(seen))`);
    const ahead = [{ "/ethdev/list": [0, 1] }, { "/none": null }];
    expect(seen).toMatchObject({ oldest: true, rubbish: [null], long: true, flood: true, ahead });
    expect(seen.open).toBeLessThanOrEqual(before + 33);
    await waitFor("the descriptors to be closed", () => descriptors() <= before);
    const sent = await testpmd.count("TX-packets");
    await waitFor("more traffic", async () => (await testpmd.count("TX-packets")) > sent);
    expect(await testpmd.run("capture 0 /dev/null", "capture stop 0")).toMatch(/\d+ packets written/);
    expect(await testpmd.quit()).toBe(0);
  });
});
