import { setTimeout as sleep } from "node:timers/promises";
import {
  enterPrivateNetwork,
  ethernetFrame,
  type Launch,
  NO_NETWORK,
  Program,
  Testpmd,
  veth,
  Wire,
} from "@burstline/harness";
import { alternate, type Case, type Figure, median, race, rate, type Side } from "./race.ts";

const EXPERIMENTAL_TYPE = 0x88b5;
const FRAMES = 3000;
const ROUNDS = 3;

const overNulls = (...devices: string[]): string[] =>
  [0, 1].map((id) => `net_failsafe${id},${devices.map((device) => `dev(${device.replace("#", String(id))})`).join()}`);

/** Both sides are ours here: the figure is the fail-safe's rate as a share of bare null ports'. */
async function shareOfBare(vdevs: string[]): Promise<Figure> {
  const launch = (devices: string[]): Launch => ({ vdevs: devices, app: ["--no-flush-rx"] });
  const [wrapped, bare] = [await Testpmd.start(launch(vdevs)), await Testpmd.start(launch(["net_null0", "net_null1"]))];
  const shares: number[] = [];
  for (let round = 0; round < 11; round++) shares.push((await rate(wrapped)) / (await rate(bare)));
  return { unit: "%", ours: 100 * median(shares) };
}

/** Sends a numbered frame each millisecond while the preferred interface is deleted and made again. */
async function unplug(side: Side): Promise<{ lost: number; longestGap: number }> {
  enterPrivateNetwork();
  for (const name of ["main", "spare", "feed"]) veth(name);
  const vdevs = [
    "net_failsafe0,hotplug_poll=200,dev(net_af_packet1,iface=main0),dev(net_af_packet2,iface=spare0)",
    "net_af_packet0,iface=feed0",
  ];
  const testpmd = await Testpmd.start({ dpdk: side === "dpdk", vdevs, app: ["--tx-offloads=0"] });
  const [feed, everywhere] = [new Wire("feed1"), new Wire()];
  await testpmd.run("start");
  const makePair =
    "ip link add name main0 type veth peer name main1; ip link set dev main1 up; ip link set dev main0 up";
  const events = new Program(["sh", "-c", `sleep 1; ip link del main0; sleep 1; ${makePair}`]);
  const sentAt: number[] = [];
  for (let number = 0; number < FRAMES; number++) {
    sentAt.push(performance.now());
    feed.send(ethernetFrame(EXPERIMENTAL_TYPE, Buffer.from(String(number).padEnd(46))));
    await sleep(1);
  }
  await Promise.all([events.exited, sleep(200)]);
  // Each frame is seen as it enters by feed0, and again if it leaves.
  const sightings = new Array<number>(FRAMES).fill(0);
  for (const frame of everywhere.take())
    if (frame.readUInt16BE(12) === EXPERIMENTAL_TYPE) sightings[Number(frame.subarray(14))]++;
  for (const wire of [feed, everywhere]) wire.close();
  testpmd.child.kill("SIGKILL");
  await testpmd.exited;

  let longestGap = 0;
  for (let number = 1, firstLost = 0; number < FRAMES; number++) {
    if (sightings[number - 1] >= 2) firstLost = number;
    else longestGap = Math.max(longestGap, sentAt[number] - sentAt[firstLost]);
  }
  return { lost: sightings.filter((count) => count < 2).length, longestGap };
}

async function overUnplugs(unit: string, figure: "lost" | "longestGap"): Promise<Figure> {
  return { ...(await alternate(unit, async (side) => (await unplug(side))[figure], ROUNDS)), ratio: undefined };
}

export const failsafeCases: Case[] = [
  {
    name: "fail-safe, io",
    target: "1.3x",
    measure: () => race({ launch: () => ({ vdevs: overNulls("net_null#") }), engine: "io" }),
  },
  { name: "fail-safe, share of bare ports", target: "90%", measure: () => shareOfBare(overNulls("net_null#")) },
  { name: "fail-safe with a spare, share", measure: () => shareOfBare(overNulls("net_null#", "net_null#spare")) },
  {
    name: "fail-safe, lost of 3,000 frames",
    target: "at most 5",
    skip: NO_NETWORK,
    measure: () => overUnplugs("", "lost"),
  },
  { name: "fail-safe, time to fail over", skip: NO_NETWORK, measure: () => overUnplugs("ms", "longestGap") },
];
