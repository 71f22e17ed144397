// Long frames between real hosts. A bridge stands between testpmd and the far host, on an interface with no offloads:
// so Linux cuts and checksums by what we told it, and the far host checks every segment.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  describeLink,
  Host,
  ipFrame,
  isInstalled,
  NO_DPDK,
  patterned,
  readCapture,
  scratchFolder,
  segmentsOf,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { describe, expect, test } from "vitest";
import { hex, replay } from "./replay.js";

const ADDRESSES = { 4: ["198.18.0.1/24", "198.18.0.2/24"], 6: ["2001:db8::1/64", "2001:db8::2/64"] };
const bare = (address) => address.split("/")[0];

async function lab(skip, { driver = "af_packet", version = 4, app = [], prepare = "true", failsafe = false }) {
  skip(!["iperf3", "ethtool", "python3"].every(isInstalled), "it needs iperf3, ethtool and python3");
  const [near, far] = ADDRESSES[version];
  if (driver !== "tap") for (const name of ["left", "middle"]) veth(name);
  const side = driver === "tap" ? 1 : 0;
  const vdevs = ["left", "middle"].map((name, id) => `net_${driver}${id},iface=${name}${side}`);
  if (failsafe) vdevs[1] = `net_failsafe0,dev(${vdevs[1]})`;
  const testpmd = await Testpmd.start({ vdevs, app: ["-a", ...app] });
  const [left, right] = [await (await Host.create()).adopt("left1", near), await Host.behind("right", far)];
  sh("ip link add name bridge0 type bridge mcast_snooping 0 && ip link set dev bridge0 up && ethtool -K right0 tx off");
  sh(`ip link set dev middle1 master bridge0 && ip link set dev right0 master bridge0 && ${prepare}`);
  return { testpmd, left, right, far: bare(far) };
}

async function sendTcp({ left, right, far }) {
  await right.start("iperf3 --server --one-off --forceflush").prints("listening");
  expect(await left.run(`timeout 20 iperf3 --client ${far} --bytes 20M`)).toContain("iperf Done");
}

/** The mean number of segments in the long frames that came in and that went out, once nothing was found amiss. */
async function verdict({ testpmd, right }) {
  const errors = await right.run("nstat -asz TcpInCsumErrors UdpInCsumErrors Udp6InCsumErrors IpInHdrErrors");
  expect(errors.match(/Errors +\d+/g).filter((each) => !each.endsWith(" 0"))).toEqual([]);
  expect([await testpmd.count("RX-errors"), await testpmd.count("TX-errors")]).toEqual([0, 0]);
  const mean = async (way, port) =>
    (await testpmd.count(`${way}-gso-segments`, port)) / (await testpmd.count(`${way}-gso-frames`, port)) || 0;
  return { received: await mean("RX", 0), sent: await mean("TX", 1) };
}

const several = expect.toSatisfy((segments) => segments > 4);

describe("between hosts", () => {
  inPrivateNetworks();

  test.for([
    ["af_packet", 4, "io"],
    ["af_packet", 6, "io"],
    ["tap", 4, "io"],
    ["tap", 6, "csum,mac-swap=0"],
  ])("TCP passes %s over IPv%i whole, in %s", async ([driver, version, engine], { skip }) => {
    const net = await lab(skip, { driver, version, app: [`--forward-mode=${engine}`] });
    await sendTcp(net);
    expect(await verdict(net)).toEqual({ received: several, sent: several });
  });

  test("it passes a fail-safe port whole", async ({ skip }) => {
    const net = await lab(skip, { failsafe: true });
    await sendTcp(net);
    expect((await verdict(net)).received).toEqual(several);
    expect(await net.testpmd.count("TX-gso-frames")).toBe(await net.testpmd.count("RX-gso-frames"));
  });

  test("it is cut for an interface that has lost its offloads", async ({ skip }) => {
    const net = await lab(skip, { prepare: "ethtool -K middle0 tso off" });
    await sendTcp(net);
    expect(await verdict(net)).toEqual({ received: several, sent: 0 });
  });

  test("a stage that has not asked for long frames gets none", async ({ skip }) => {
    const file = join(scratchFolder(), "strict.ts");
    writeFileSync(
      file,
      `import { IpProtocol, ipv4, mbuf, tcp, transportChecksum } from "@burstline/core";
      import { defineStage } from "@burstline/pipeline";
      const isSound = (m) => mbuf.length(m) <= 1514 && (!tcp.of(m) || transportChecksum.isRight(m, ipv4.of(m), tcp.of(m), IpProtocol.TCP));
      export default defineStage({ name: "strict", drops: ["unsound"], create: ({ drops }) => (burst) => {
        for (let i = 0; i < burst.count; i++) if (!isSound(burst.at(i))) burst.drop(i, drops.unsound);
      } });`,
    );
    const net = await lab(skip, { app: [`--forward-mode=${file}`] });
    await sendTcp(net);
    expect(await verdict(net)).toEqual({ received: 0, sent: 0 });
    expect(await net.testpmd.count("RX-packets", 0)).toBeGreaterThan(10_000);
    expect(await net.testpmd.run("stop")).not.toContain("unsound");
  });

  test.for([4, 6])("BIG TCP over IPv%i passes whole", async (version, { skip }) => {
    const net = await lab(skip, { version });
    // Debian's ip cannot set the limit for IPv4, so this sends RTM_SETLINK with IFLA_GSO_MAX_SIZE and its twin.
    const request = (name) =>
      `struct.pack('IHH8x4xi8xHHIHHI', 48, 19, 1, socket.if_nametoindex('${name}'), 8, 41, 180000, 8, 63, 180000)`;
    const raise = (name) => `python3 -c "import socket, struct; socket.socket(16, 3).send(${request(name)})"`;
    await net.left.run(raise("left1"));
    sh(raise("middle0"));
    // The kernel announces no such change.
    await net.testpmd.run("stop", "port stop 1", "port start 1", "start");
    skip(describeLink("middle0").gso_max_size !== 180_000, "this kernel has no BIG TCP");
    await sendTcp(net);
    const overSixtyFour = expect.toSatisfy((segments) => segments > 46);
    expect(await verdict(net)).toEqual({ received: overSixtyFour, sent: overSixtyFour });
  });

  test.for([
    ["af_packet", "vxlan id 7 dstport 4789 udpcsum"],
    ["af_packet", "vxlan id 7 dstport 8472 noudpcsum"],
    ["af_packet", "geneve id 7"],
    ["tap", "vxlan id 7 dstport 4789 udpcsum"],
    ["tap", "geneve id 7"],
  ])("TCP passes %s inside %s", async ([driver, tunnel], { skip }) => {
    const net = await lab(skip, { driver });
    for (const [index, host] of [net.left, net.right].entries()) {
      const remote = bare(ADDRESSES[4][1 - index]);
      skip(
        (await host.run(`ip link add name inner mtu 1450 type ${tunnel} remote ${remote}`)) !== "",
        "this kernel lacks it",
      );
      await host.run(`ip addr add 198.19.0.${index + 1}/24 dev inner && ip link set dev inner up`);
    }
    const features = await net.left.run("ethtool -k left1");
    skip(!features.includes("tx-udp_tnl-segmentation: on"), "this kernel cuts such frames itself");
    await sendTcp({ ...net, far: "198.19.0.2" });
    // A packet socket has no way to tell the kernel of a tunnel.
    expect(await verdict(net)).toEqual({ received: several, sent: driver === "tap" ? several : 0 });
  });

  test.for(["af_packet", "tap"])(
    "UDP that is still to be cut into datagrams passes %s whole",
    async (driver, { skip }) => {
      const net = await lab(skip, { driver });
      skip(!(await net.left.run("ethtool -k left1")).includes("tx-udp-segmentation: on"), "this kernel cuts it itself");
      const python = (code) => `python3 -uc "import socket; s = socket.socket(2, 2); ${code}"`;
      const listener = net.right.start(
        python("s.bind(('', 9)); print('ready'); print([len(s.recv(9999)) for _ in range(6)])"),
      );
      await listener.prints("ready");
      await net.left.run(python(`s.setsockopt(17, 103, 1000); s.sendto(bytes(range(220)) * 25, ('${net.far}', 9))`));
      await listener.prints("[1000, 1000, 1000, 1000, 1000, 500]");
      expect(await verdict(net)).toEqual({ received: 6, sent: 6 });
    },
  );
});

test("the stage in docs/offloads.md does what it says", async () => {
  const file = join(scratchFolder(), "redirect.ts");
  writeFileSync(file, codeBlocks("docs/offloads.md", "ts")[0]);
  const { frames, output } = await replay([ipFrame({ protocol: 6 })], { app: [`--forward-mode=${file}`] });
  expect([frames, output]).toEqual([
    [ipFrame({ protocol: 6, destinationPort: 8080 })],
    expect.stringContaining("segments: 1"),
  ]);
});

describe("gro and gso", () => {
  const long = { protocol: 6, flags: 0x10, payload: patterned(5000) };
  const segments = segmentsOf(long, 1000).map(ipFrame);
  const CSUM = ["set fwd csum", "csum mac-swap off 0"];
  const GSO = [...CSUM, "set gso segsz 1054", "set port 0 gso on"];
  const GRO = [...CSUM, "set port 0 gro on"];

  test("csum joins segments, and cuts long frames", async () => {
    expect(hex((await replay(segments, { commands: GRO })).frames)).toEqual(hex([ipFrame(long)]));
    expect(hex((await replay([ipFrame(long)], { commands: GSO })).frames)).toEqual(hex(segments));
  });

  // DPDK leaves the checksums of what it has cut or joined to a card.
  const unsummed = (frames) => hex(frames.map((frame) => frame.fill(0, 24, 26).fill(0, 50, 52).subarray(12)));

  test("gso makes DPDK's frames", async ({ skip }) => {
    skip(NO_DPDK !== false, `${NO_DPDK}`);
    const frames = [ipFrame(long), ipFrame({ payload: patterned(3000) })];
    const launch = { commands: GSO.filter((line) => !line.includes("mac-swap")), app: ["--mbuf-size=8192"] };
    const [ours, theirs] = [await replay(frames, launch), await replay(frames, { ...launch, dpdk: true })];
    expect([ours.frames.length, unsummed(ours.frames)]).toEqual([8, unsummed(theirs.frames)]);
  });

  describe("from a tap, whose packet types DPDK needs", () => {
    inPrivateNetworks();

    test("gro makes DPDK's frames", async ({ skip }) => {
      skip(NO_DPDK !== false, `${NO_DPDK}`);
      const joined = async (dpdk) => {
        const cwd = scratchFolder();
        const vdevs = [`net_tap0,iface=in${Number(dpdk)}`, "net_pcap0,tx_pcap=out.pcap"];
        const testpmd = await Testpmd.start({ cwd, dpdk, vdevs, app: ["--no-flush-rx"] });
        const wire = new Wire(`in${Number(dpdk)}`);
        wire.send(...segments);
        wire.close();
        await testpmd.run("set fwd csum", "set port 0 gro on", "set gro flush 4", "start");
        await waitFor("the joined frame", async () => (await testpmd.count("TX-packets", 1)) > 0);
        await testpmd.quit();
        return unsummed(readCapture(join(cwd, "out.pcap")));
      };
      expect(await joined(false)).toEqual(await joined(true));
    });
  });

  test("the commands answer as DPDK's do", async ({ skip }) => {
    skip(NO_DPDK !== false, `${NO_DPDK}`);
    const shows = ["show port 0 gro", "show port 0 gso"];
    const quiet = [
      ...shows,
      "set port 0 gro on",
      "set gro flush 2",
      "set gso segsz 800",
      "set port 0 gso on",
      ...shows,
    ];
    const refused = ["set port 0 gro on", "set port 1 gro off", "set gro flush 9", "set gso segsz 20"];
    const whileForwarding = ["set port 0 gro off", "set gro flush 1", "set port 0 gso off", "set gso segsz 900"];
    const answers = async (dpdk) => {
      const testpmd = await Testpmd.start({ vdevs: ["net_null0,no-rx=1", "net_null1,no-rx=1"], dpdk });
      const all = [];
      for (const line of [...quiet, ...refused, "start", ...whileForwarding]) {
        const answer = (await testpmd.run(line)).trim();
        if (line !== "start") all.push(answer);
      }
      await testpmd.quit();
      return all;
    };
    expect(await answers(false)).toEqual(await answers(true));
  });
});
