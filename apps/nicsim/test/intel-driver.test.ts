import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { ipFrame, mixedFrames, Program, ROOT, scratchFolder, sh, swapped, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, NICSIM, unable, useRig } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;

describe.skipIf(unable)(`Intel's driver under nicsim${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();
  const { reflects, described } = rig;
  const start = (options = [], devargs = "", app = []) => rig.start({ options, devices: [`18:00.0${devargs}`], app });

  test("forwards and counts in Safe Mode", async () => {
    await reflects(await start([`--firmware-dir=${scratchFolder()}`], ",safe-mode-support=1"), mixedFrames(50));
  });

  test("counts a pause frame, and does not get it", async () => {
    const pmd = await start();
    rig.wire.send(Buffer.from("0180c200000102000000000188080001ffff".padEnd(120, "0"), "hex"));
    await waitFor("the pause frame", async () => /^rx_xoff_packets: 1$/m.test(await pmd.run("show port xstats 0")));
    await reflects(pmd, mixedFrames(5));
  });

  test("sees two cards on one cable lose their link together, and find it again", async () => {
    const options = ["--emulate", "19:00.0,model=e810,wire(1a:00.0)", "--emulate", "1a:00.0,model=e810"];
    const pmd = await rig.start({ options, devices: ["19:00.0", "1a:00.0"] });
    const shows = (text) => waitFor(text, async () => (await pmd.run("show port info 1")).includes(text));
    await shows("Link speed: 100 Gbps");
    await pmd.run("set link-down port 0");
    await shows("Link status: down");
    await pmd.run("set link-up port 0");
    await shows("Link status: up");
    expect(await pmd.quit()).toBe(0);
  });

  test("stops the firmware's LLDP agent, and then gets LLDP frames itself", async () => {
    const pmd = await rig.start({ card: ",lldp_agent=1" });
    await pmd.run("set fwd rxonly", "set verbose 1", "start");
    const lldp = Buffer.from("0180c200000e02000000000188cc".padEnd(120, "0"), "hex");
    expect(await described(pmd, lldp)).toContain("type=0x88cc");
    expect(await pmd.quit()).toBe(0);
  });

  test("scatters jumbo frames", async () => {
    const pmd = await start([], "", ["--max-pkt-len=9600", "--enable-scatter", "--tx-offloads=0x8000"]);
    await reflects(
      pmd,
      [2100, 9500].map((size) => ipFrame({ payload: Buffer.alloc(size, "jumbo") })),
    );
  });

  test.for(["the model's", "Intel's"])(
    "hashes, checks, strips and filters with %s package",
    async (whose, { skip }) => {
      const folder = scratchFolder();
      skip(whose === "Intel's" && !existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
      mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
      symlinkSync(INTEL_PACKAGE, `${folder}/intel/ice/ddp/ice.pkg`);
      const pmd = await start(whose === "Intel's" ? [`--firmware-dir=${folder}`] : [], "", [
        "--rxq=4",
        "--txq=4",
        "--enable-rx-cksum",
        "--enable-hw-vlan",
      ]);
      // The key and the first example of Microsoft's RSS specification.
      const key = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa".padEnd(104, "0");
      await pmd.run("port config all rss tcp", `port config 0 rss-hash-key ipv4-tcp ${key}`, "set promisc 0 off");
      await pmd.run("rx_vlan add 10 0", "set fwd rxonly", "set verbose 1", "start");
      const frame = ipFrame({
        protocol: 6,
        source: "66.9.149.187",
        destination: "161.142.100.80",
        sourcePort: 2794,
        destinationPort: 1766,
      });
      expect(await described(pmd, frame)).toMatch(/RSS hash=0x51ccc178.*L4_TCP.*L4_CKSUM_GOOD/s);
      expect(await described(pmd, frame.fill(0, frame.length - 1))).toContain("RX_L4_CKSUM_BAD");
      const tagged = await described(pmd, ...[11, 10].map((id) => ipFrame({ tags: [[0x8100, id]] })));
      expect(tagged.match(/VLAN tci=\w+/g)).toEqual(["VLAN tci=0xa"]);
    },
  );

  test("segments TCP, and inserts a tag", async () => {
    const pmd = await start();
    await pmd.run(
      "port stop 0",
      "csum set ip hw 0",
      "csum set tcp hw 0",
      "tso set 500 0",
      "port start 0",
      "set fwd csum",
      "start",
    );
    rig.wire.send(ipFrame({ protocol: 6, payload: Buffer.alloc(1200, "x") }));
    const segments = await rig.wire.collect(3);
    expect(segments.map((frame) => [frame.length - 54, frame.readUInt32BE(38)])).toEqual([
      [500, 1],
      [500, 501],
      [200, 1001],
    ]);
    expect(segments[0].subarray(14)).toEqual(ipFrame({ protocol: 6, payload: Buffer.alloc(500, "x") }).subarray(14));
    await pmd.run("stop", "port stop 0", "tx_vlan set 0 7", "port start 0", "set fwd macswap", "start");
    rig.wire.send(ipFrame());
    expect(await rig.wire.collect(1)).toEqual([swapped(ipFrame({ tags: [[0x8100, 7]] }))]);
  });

  test("interrupts when the link changes", async () => {
    const pmd = await start();
    for (const state of ["down", "up"]) {
      const mark = pmd.output.length;
      sh(`ip link set dev wire1 ${state}`);
      await pmd.prints("link state change event", mark, 5);
      await waitFor(state, async () => (await pmd.run("show port info 0")).includes(`Link status: ${state}`), 3);
    }
  });

  test("passes on a signal and the exit status, and leaves no device", async () => {
    const script = "trap 'exit 7' TERM; ls /dev/uio0; while :; do sleep 0.05; done";
    const program = new Program([...NICSIM, "--emulate", CARD, "--", "sh", "-c", script]);
    await program.prints("/dev/uio0");
    expect(existsSync("/dev/nicsim")).toBe(false);
    program.child.kill("SIGTERM");
    expect(await program.exited).toBe(7);
  });
});
