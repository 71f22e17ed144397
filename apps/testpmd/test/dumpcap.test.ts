// Wireshark's programs judge the files.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import {
  ipFrame,
  isInstalled,
  NO_TCPDUMP,
  Program,
  scratchFolder,
  swapped,
  TESTPMD,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { describe, expect, test } from "vitest";

const NO_TSHARK = (!isInstalled("tshark") || NO_TCPDUMP) && "it needs tshark and libpcap";
const BUSY = { vdevs: ["net_null0", "net_null1"], app: ["-a"] };
const FRAMES = Array.from({ length: 20 }, (_, index) =>
  ipFrame({ destinationPort: 7000 + (index % 2), payload: Buffer.alloc(100 + index, index) }),
);

const DUMPCAP = [process.execPath, TESTPMD, "ctl", "dumpcap"];
const wireshark = (program, ...args) => execFileSync(program, args, { encoding: "utf8", stdio: "pipe" });
const packetsIn = (file) => Number(/Number of packets: +(\d+)/.exec(wireshark("capinfos", "-cM", file))[1]);
const fieldsOf = (file, ...fields) =>
  wireshark("tshark", "-r", file, "-Tfields", ...fields.map((field) => `-e${field}`))
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("\t"));
const summaryOf = ({ output }) => /'net_\w+': (\d+)\/(\d+) \(/.exec(output).slice(1).map(Number);

async function finished(cwd, ...args) {
  const program = new Program([...DUMPCAP, ...args], { cwd });
  return { status: await program.exited, output: program.output };
}

async function capturing(cwd, ...args) {
  const program = new Program([...DUMPCAP, ...args], { cwd });
  await program.prints("Capturing on");
  return program;
}

/** Port 0 will receive the frames at `replay`, and port 1 send them on with their addresses swapped. */
async function replaying() {
  const folder = scratchFolder();
  writeCapture(`${folder}/in.pcap`, FRAMES);
  const vdevs = [`net_pcap0,rx_pcap=${folder}/in.pcap,tx_pcap=/dev/null`, "net_null1,no-rx=1"];
  const testpmd = await Testpmd.start({ vdevs, eal: ["--file-prefix=edge"], app: ["--forward-mode=macswap"] });
  const replay = async () => {
    await testpmd.run("start");
    await waitFor("the frames", async () => (await testpmd.count("TX-packets", 1)) === FRAMES.length);
  };
  return { testpmd, replay };
}

test("it lists ports and counts, and says what is wrong with a command line", async () => {
  const cwd = scratchFolder();
  expect(await finished(cwd, "-D")).toMatchObject({ status: 3, output: expect.stringContaining("Is testpmd running") });
  await Testpmd.start(BUSY);
  expect(await finished(cwd, "-D", "--lcore=1")).toEqual({
    status: 0,
    output: "dumpcap: these options have no effect here: --lcore\n0. net_null0\n1. net_null1\n",
  });
  const mistakes = [
    [["-i", "net_nul1"], 1, 'did you mean "net_null1"'],
    [["-w", "nowhere/x"], 1, 'Can not open "nowhere/x": no such file or directory'],
    [["-a", "duration"], 2, "duration:SECONDS"],
    [["-b", "files:3", "-w", "x"], 2, "when a new file begins"],
    [["--ifname=x"], 2, "after a -i option"],
  ];
  for (const [args, status, text] of mistakes)
    expect(await finished(cwd, ...args)).toMatchObject({ status, output: expect.stringContaining(text) });
  const slip = new Program([...DUMPCAP.slice(0, -1), "dumcap"]);
  expect([await slip.exited, slip.output]).toEqual([1, expect.stringContaining('did you mean "dumpcap"')]);
  const counting = new Program([...DUMPCAP, "-S"]);
  await counting.prints("net_null1");
  counting.child.kill("SIGINT");
  expect(await counting.exited).toBe(0);
  expect(counting.output).toMatch(/^Interface {10}Received {5}Dropped\nnet_null0 +[1-9]\d* +0\n/);
  expect(readdirSync(cwd)).toEqual([]);
});

describe.skipIf(NO_TSHARK)(`its files${NO_TSHARK ? ` (${NO_TSHARK})` : ""}`, () => {
  test("have both directions, each port's own filter and length, and all that came before Ctrl-C", async () => {
    const [cwd, { replay }] = [scratchFolder(), await replaying()];
    const first = ["-i", "net_pcap0", "-f", "udp port 7001", "--ifname=uplink"];
    const rest = ["-i", "1", "-s", "60", "-g", "-w", "both.pcapng", "--capture-comment", "Bob's", "--file-prefix=edge"];
    const program = await capturing(cwd, ...first, ...rest);
    await replay();
    program.child.kill("SIGINT");
    expect(await program.exited).toBe(0);
    expect(program.output).toContain(`File: both.pcapng
Capturing on 'net_pcap0' and 'net_null1'
Packets captured: 30 
Packets received/dropped on interface 'net_pcap0': 10/0 (100.0)
Packets received/dropped on interface 'net_null1': 20/0 (100.0)\n`);
    const file = `${cwd}/both.pcapng`;
    const row = (name, direction, frame, kept) => {
      const source = frame.toString("hex", 6, 12).match(/../g).join(":");
      return [name, `0x0000000${direction}`, source, `${frame.length}`, `${kept}`];
    };
    const fields = ["frame.interface_name", "frame.packet_flags_direction", "eth.src", "frame.len", "frame.cap_len"];
    expect(fieldsOf(file, ...fields)).toEqual([
      ...FRAMES.filter((_, index) => index % 2).map((frame) => row("uplink", 1, frame, frame.length)),
      ...FRAMES.map((frame) => row("dpdk:1", 2, swapped(frame), 60)),
    ]);
    expect(wireshark("capinfos", file)).toMatch(
      /Strict time order: +True.*Bob's.*Filter string = udp port 7001.*stat entries = 1/s,
    );
    expect(statSync(file).mode & 0o777).toBe(0o640 & ~process.umask());
  });

  test("may be pcap, in a ring, and are finished when testpmd quits", async () => {
    const [cwd, { testpmd, replay }] = [scratchFolder(), await replaying()];
    const program = await capturing(cwd, "--file-prefix", "edge", "-Pq", "-bpackets:6", "-b", "files:2", "-wring.pcap");
    await replay();
    await testpmd.quit();
    expect([await program.exited, summaryOf(program)]).toEqual([0, [20, 0]]);
    expect(program.output).toContain("Primary process is no longer active, exiting...");
    const files = readdirSync(cwd).sort();
    expect(files.map((name) => name.replace(/\d{14}/, "T"))).toEqual(["ring_00003_T.pcap", "ring_00004_T.pcap"]);
    const rows = files.flatMap((name) => fieldsOf(`${cwd}/${name}`, "udp.payload", "frame.time_epoch"));
    expect(rows.map(([payload]) => payload)).toEqual(FRAMES.slice(12).map((frame) => frame.toString("hex", 42)));
    expect(Math.abs(rows[0][1] - Date.now() / 1000)).toBeLessThan(600);
    expect(wireshark("capinfos", "-t", `${cwd}/${files[0]}`)).toContain("nanosecond pcap");
  });

  test("end at a count, a size or a time, and a wrong filter costs no file", async () => {
    const cwd = scratchFolder();
    await Testpmd.start(BUSY);
    const counted = await finished(cwd, "-c", "6", "--temp-dir=.");
    expect([counted.status, summaryOf(counted)]).toEqual([0, [6, 0]]);
    const [made] = readdirSync(cwd);
    expect([made, packetsIn(`${cwd}/${made}`)]).toEqual([expect.stringMatching(/^dpdk-dumpcap_0_net_null0_\d{14}/), 6]);
    await finished(cwd, "-i", "*", "-a", "filesize:10", "-w", "sized");
    expect(Math.floor(statSync(`${cwd}/sized`).size / 1024)).toBe(10);
    await finished(cwd, "-f", "udp", "-b", "duration:0.1", "-a", "files:2", "-w", "timed");
    expect(readdirSync(cwd).filter((name) => name.startsWith("timed"))).toHaveLength(2);
    expect(await finished(cwd, "-f", "udp", "-a", "duration:0.2", "-w", "none")).toMatchObject({ status: 0 });
    writeFileSync(`${cwd}/old`, "precious");
    expect(await finished(cwd, "-f", "udp prot 5", "-w", "old")).toMatchObject({
      status: 1,
      output: expect.stringContaining("syntax error"),
    });
    expect(readFileSync(`${cwd}/old`, "utf8")).toBe("precious");
    const { output } = await finished(cwd, "-d", "-f", "tcp port 80");
    expect(output.replace(/^cBPF program \(\d+ insns\)\n/, "")).toBe(
      wireshark("tcpdump", "-r", `${cwd}/${made}`, "-d", "tcp port 80").replace("#2176", "#262144"),
    );
  });

  test("may be a pipe, whose reader leaves when it likes", async () => {
    await Testpmd.start(BUSY);
    const line = `"$@" -q -w - | tshark -r - -c 3 -Tfields -eframe.len; echo "status $PIPESTATUS"`;
    const pipeline = new Program(["bash", "-c", line, "bash", ...DUMPCAP]);
    await pipeline.exited;
    expect(pipeline.output).toMatch(/^64\n64\n64\n.*status 0/ms);
  });

  test("a client that stalls misses packets, which are all counted, and forwarding goes on", async () => {
    const cwd = scratchFolder();
    const testpmd = await Testpmd.start({ ...BUSY, app: ["--no-flush-rx"] });
    const program = await capturing(cwd, "-N", "100", "-w", "x");
    program.child.kill("SIGSTOP");
    await testpmd.run("start");
    await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > 500_000);
    await testpmd.run("stop");
    for (const signal of ["SIGCONT", "SIGTERM"]) program.child.kill(signal);
    expect(await program.exited).toBe(0);
    const [received, dropped] = summaryOf(program);
    expect(received + dropped).toBe((await testpmd.count("RX-packets", 0)) + (await testpmd.count("TX-packets", 0)));
    expect([packetsIn(`${cwd}/x`), dropped > 0]).toEqual([received, true]);
  });

  test("a file that can grow no more is cut to its last whole packet", async () => {
    const cwd = scratchFolder();
    await Testpmd.start(BUSY);
    const program = new Program(["sh", "-c", 'ulimit -f 2000; exec "$@"', "sh", ...DUMPCAP, "-w", "x"], { cwd });
    expect([await program.exited, program.output]).toEqual([1, expect.stringContaining("file too large")]);
    expect(packetsIn(`${cwd}/x`)).toBe(summaryOf(program)[0]);
  });

  test("a client that dies leaves nothing behind, and a process that dies is reported", async () => {
    const cwd = scratchFolder();
    const testpmd = await Testpmd.start(BUSY);
    const state = () => testpmd.run("show port info 0", "show graph");
    await testpmd.run("set promisc 0 off");
    const [first, second] = await Promise.all(["a", "b"].map((file) => capturing(cwd, "-f", "udp", "-w", file)));
    first.child.kill("SIGKILL");
    await waitFor("one to be left", async () => new Set((await state()).match(/capture\d/g)).size === 1);
    expect(await state()).toContain("Promiscuous mode: enabled");
    second.child.kill("SIGKILL");
    await waitFor("none to be left", async () => !/capture|Promiscuous mode: enabled/.test(await state()));

    const last = await capturing(cwd, "-p", "-f", "udp", "-w", "c");
    expect(await state()).toContain("Promiscuous mode: disabled");
    testpmd.child.kill("SIGKILL");
    expect([await last.exited, last.output]).toEqual([3, expect.stringContaining("no longer active")]);
    expect(packetsIn(`${cwd}/c`)).toBe(0);
  });

  test("it ends when its port is closed, or at a signal if its FIFO's reader takes nothing", async () => {
    const cwd = scratchFolder();
    const testpmd = await Testpmd.start(BUSY);
    execFileSync("mkfifo", [`${cwd}/fifo`]);
    const reader = new Program(["sh", "-c", "exec sleep 100 < fifo"], { cwd });
    const [stuck, other] = [await capturing(cwd, "-w", "fifo"), await capturing(cwd, "-i1", "-f", "udp", "-w", "x")];
    stuck.child.kill("SIGINT");
    await testpmd.run("stop", "port stop 1", "port close 1");
    expect([await other.exited, other.output]).toEqual([1, expect.stringContaining("has been closed")]);
    expect([await stuck.exited, stuck.output]).toEqual([1, expect.stringContaining("takes no more")]);
    reader.child.kill();
  });
});

test("a capture of a bond's member says where its packets are", async () => {
  await Testpmd.start({ vdevs: ["net_null0", "net_bonding0,mode=1,member=net_null0"] });
  const capture = (ports) => finished(scratchFolder(), "-i", ports, "-a", "duration:0.1", "-w", "member.pcapng");
  expect(await capture("0")).toEqual({ status: 1, output: expect.stringContaining("net_bonding0: capture that") });
  expect(await capture("*")).toEqual({
    status: 0,
    output: expect.stringContaining("net_null0 is a member of net_bonding0, and its packets are captured only there"),
  });
});

test("the options that choose a process work where the hint puts them", async () => {
  await Testpmd.start({ vdevs: ["net_null0"], eal: ["--file-prefix=other"] });
  const { output } = await finished(scratchFolder(), "-D");
  const [, options] = /before "dumpcap":\n {2}(\S+ \S+)/.exec(output);
  const program = new Program([process.execPath, TESTPMD, "ctl", ...options.split(" "), "dumpcap", "-D"]);
  await program.prints("0. net_null0");
});
