// Each end of a vhost-user socket, beside DPDK in the same role. The other end is always DPDK.
import { join } from "node:path";
import { commandLine, type Launch, NO_DPDK, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { idleLoad } from "./footprint.ts";
import { NO_HUGE_PAGES } from "./huge-pages.ts";
import { alternate, type Case, type Figure, rate } from "./race.ts";

const ROLES = ["vhost", "virtio-user"] as const;
const RINGS = ["split", "packed"] as const;
const SIZES = [64, 1500];
/** 128 frames go round, which fit in either ring, so that none is lost while one end is stopped. */
const BURSTS = 4;
const SKIP = (process.platform !== "linux" && "it needs Linux") || NO_DPDK;
/** DPDK's virtio-user cannot share packed mbufs with its peer, unless they are on huge pages. */
const UNSHARED = ["--mp-alloc=anon", "--no-iova-contig", ...(NO_HUGE_PAGES ? [] : ["--no-huge"])];
/** Several run at once, so each takes only its share of them. */
const ON_HUGE_PAGES = ["--in-memory", "--single-file-segments", "-m", "64"];

type Role = (typeof ROLES)[number];
type Ring = (typeof RINGS)[number];

/** `args` are further arguments of the port. */
type End = Launch & { readonly args?: string };

interface Ends {
  readonly tested: Testpmd;
  readonly peer: Testpmd;
}

async function launchEnd(role: Role, ring: Ring, socket: string, { args = "", ...launch }: End): Promise<Testpmd> {
  const packed = Number(ring === "packed");
  const vdev = role === "vhost" ? `net_vhost0,iface=${socket}` : `net_virtio_user0,path=${socket},packed_vq=${packed}`;
  const app = ["-i", "--no-flush-rx", "--port-topology=loop", ...(launch.app ?? [])];
  const mustShare = launch.dpdk && role === "virtio-user";
  const eal = mustShare && !NO_HUGE_PAGES ? ON_HUGE_PAGES : [];
  const words = commandLine({ ...launch, vdevs: [vdev + args], eal, app });
  const testpmd = new Testpmd(mustShare ? words.filter((word) => !UNSHARED.includes(word)) : words);
  await testpmd.prints("testpmd> ");
  return testpmd;
}

/** The peer has CPU 0. The tested end forwards on CPU 1, and sends each frame back with its addresses swapped. */
async function connect(role: Role, ring: Ring, launch: End): Promise<Ends> {
  const socket = join(scratchFolder(), "vhost.sock");
  const launches = {
    tested: { ...launch, app: ["--forward-mode=macswap"] },
    peer: { dpdk: true, lcores: "0@0,1@0" },
  };
  const [backName, frontName] = role === "vhost" ? (["tested", "peer"] as const) : (["peer", "tested"] as const);
  const back = await launchEnd("vhost", ring, socket, launches[backName]);
  const front = await launchEnd("virtio-user", ring, socket, launches[frontName]);
  for (const end of [back, front])
    await waitFor("the link", async () => (await end.run("show port info 0")).includes("Link status: up"));
  return role === "vhost" ? { tested: back, peer: front } : { tested: front, peer: back };
}

async function sendFirstFrames({ peer }: Ends, size: number): Promise<void> {
  await peer.run(`set txpkts ${size}`, `start tx_first ${BURSTS}`, "stop");
}

/** As the peer counts it. */
async function sample({ tested, peer }: Ends): Promise<number> {
  await tested.run("start");
  const measured = await rate(peer, "start", "RX-packets");
  await tested.run("stop");
  if (measured === 0) throw new Error(`no frame came back:\n${tested.output.slice(-1000)}`);
  return measured;
}

async function echoRate(role: Role, ring: Ring, size: number, args = ""): Promise<Figure> {
  const sides = { ours: await connect(role, ring, { args }), dpdk: await connect(role, ring, { dpdk: true }) };
  for (const ends of Object.values(sides)) {
    await sendFirstFrames(ends, size);
    await sample(ends);
  }
  return alternate("Mpps", (side) => sample(sides[side]));
}

/** Our virtio-user copies frames unless it is told not to. DPDK's never does. */
function variantsOf(role: Role): { name: string; ring: Ring; args: string }[] {
  const plain = RINGS.map((ring) => ({ name: `${role}, ${ring} ring`, ring, args: "" }));
  const zeroCopy = RINGS.map((ring) => ({ name: `${role} zero_copy=1, ${ring}`, ring, args: ",zero_copy=1" }));
  return role === "vhost" ? plain : [...plain, ...zeroCopy];
}

async function collections(role: Role): Promise<Figure> {
  let total = 0;
  for (const { ring, args } of variantsOf(role)) {
    const ends = await connect(role, ring, { node: COLLECTION_FLAGS, args });
    await sendFirstFrames(ends, SIZES[0]);
    await sample(ends);
    await ends.peer.run("start");
    total += await collectionsDuring(ends.tested, []);
    await ends.peer.run("stop");
  }
  return { unit: "", ours: total };
}

async function loadWhenIdle(role: Role): Promise<Figure> {
  const { tested } = await connect(role, "split", {});
  return { unit: "%", ours: await idleLoad(tested) };
}

function casesOf(role: Role): Case[] {
  const peer = role === "virtio-user" && NO_HUGE_PAGES ? "DPDK on small pages" : undefined;
  const rates = variantsOf(role).flatMap(({ name, ring, args }) =>
    SIZES.map((size) => ({
      name: `${name}, ${size.toLocaleString("en")} bytes`,
      peer,
      target: "1.0x",
      measure: () => echoRate(role, ring, size, args),
    })),
  );
  return [
    ...rates,
    { name: `${role}, collections while forwarding`, target: "0", measure: () => collections(role) },
    { name: `${role}, load when idle`, target: "under 2%", measure: () => loadWhenIdle(role) },
  ];
}

export const vhostCases: Case[] = ROLES.flatMap(casesOf).map((each) => ({ ...each, skip: SKIP }));
