// One TCP connection between two hosts.
import { setTimeout as sleep } from "node:timers/promises";
import { COLLECTION_FLAGS, collectionsIn } from "./collections.ts";
import { DRIVERS, type Lab, type Middle, throughKernel, throughTestpmd, without } from "./hosts.ts";
import { alternate, type Case, type Figure, paired } from "./race.ts";

const SKIP = without("iperf3", "ethtool");

async function gigabits({ near, far, address }: Lab, seconds = 2): Promise<number> {
  await far.start("iperf3 --server --one-off --forceflush").prints("listening");
  const report = await near.run(`timeout 20 iperf3 --client ${address} --time ${seconds} --format m`);
  const found = /([\d.]+) Mbits\/sec +receiver/.exec(report);
  if (!found) throw new Error(`no result in: ${report}`);
  return Number(found[1]) / 1000;
}

const transfer = (lab: Lab): Promise<number> => gigabits(lab);

function besideKernel(name: string, middle: Middle, target?: string): Case {
  const [ours, kernel] = [
    () => throughTestpmd(middle, transfer),
    () => throughKernel(middle.routes === true, transfer),
  ];
  const peer = middle.routes ? "Linux's forwarding" : "Linux's bridge";
  return { name, peer, target, skip: SKIP, measure: () => paired("Gbit/s", ours, kernel) };
}

function collections(): Promise<Figure> {
  return throughTestpmd({ routes: true, node: COLLECTION_FLAGS }, async (lab, testpmd) => {
    const running = gigabits(lab, 5);
    await sleep(3500);
    const mark = testpmd?.output.length;
    await sleep(1000);
    const ours = collectionsIn(testpmd?.output.slice(mark) ?? "");
    await running;
    return { unit: "", ours };
  });
}

export const tcpCases: Case[] = [
  besideKernel("TCP, io on af_packet", {}, "0.6x"),
  besideKernel("TCP, io on tap", { driver: "tap" }),
  besideKernel("TCP, router on af_packet", { routes: true }, "0.55x"),
  ...DRIVERS.map((driver) => ({
    name: `TCP, offloads off, io on ${driver}`,
    skip: SKIP,
    measure: () =>
      alternate(
        "Gbit/s",
        (side) => throughTestpmd({ driver, withoutOffloads: true, dpdk: side === "dpdk" }, transfer),
        3,
      ),
  })),
  { name: "TCP, router: collections", target: "0", skip: SKIP, measure: collections },
];
