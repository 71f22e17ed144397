import { setTimeout as sleep } from "node:timers/promises";
import { ipFrame } from "./frames.ts";
import { enterPrivateNetwork, veth } from "./network.ts";
import { Program } from "./program.ts";
import { Testpmd } from "./testpmd.ts";
import { Wire } from "./wire.ts";

const FLOWS = 16;
const MARK = "link fault";
const PAYLOAD_AT = 42;

interface LinkFault {
  /** Of a bond, port 3, whose members are port 1 on `left0` and port 2 on `right0`. */
  readonly args: string;
  /** Commands for the system's shell if they begin with `ip`, and otherwise for testpmd's. */
  readonly fault: string;
  readonly repair?: string;
  readonly frames?: number;
  readonly dpdk?: boolean;
}

/** Sends a numbered frame through a bond each millisecond. The fault comes after a third of them, and the repair after two. */
export async function framesAcrossFault({ args, fault, repair, frames = 3000, dpdk }: LinkFault) {
  enterPrivateNetwork();
  const names = ["feed", "left", "right"];
  for (const name of names) veth(name);
  const ports = names.map((name, id) => `net_af_packet${id},iface=${name}0`);
  const vdevs = [...ports, `net_bonding0,${args},slave=net_af_packet1,slave=net_af_packet2`];
  const testpmd = await Testpmd.start({ dpdk, vdevs, app: ["--portlist=0,3"] });
  const [feed, everywhere] = [new Wire("feed1"), new Wire()];
  await testpmd.run("start");
  // Starting a program holds this thread up, and the fault must come while frames flow.
  const act = (command: string) =>
    command.startsWith("ip ") ? new Program(["sh", "-c", `sleep 0.1; ${command}`]).exited : testpmd.run(command);
  const events: Promise<unknown>[] = [];
  const seen: Buffer[] = [];
  for (let number = 0; number < frames; number++) {
    if (number === Math.floor(frames / 3)) events.push(act(fault));
    if (number === Math.floor((2 * frames) / 3) && repair) events.push(events[0].then(() => act(repair)));
    feed.send(ipFrame({ sourcePort: 1000 + (number % FLOWS), payload: Buffer.from(`${MARK}${number}`.padEnd(20)) }));
    seen.push(...everywhere.take());
    await sleep(1);
  }
  await Promise.all([...events, sleep(300)]);
  seen.push(...everywhere.take());
  for (const wire of [feed, everywhere]) wire.close();
  testpmd.child.kill("SIGKILL");
  await testpmd.exited;

  // Each frame is seen as it enters by feed0, and again if it leaves.
  const entered = new Set<number>();
  const left = new Set<number>();
  const lastOfFlow = new Array<number>(FLOWS).fill(-1);
  let reordered = 0;
  for (const frame of seen.filter((each) => each.includes(MARK))) {
    const number = Number(frame.subarray(PAYLOAD_AT + MARK.length));
    if (entered.has(number)) {
      left.add(number);
      if (number < lastOfFlow[number % FLOWS]) reordered++;
      lastOfFlow[number % FLOWS] = number;
    }
    entered.add(number);
  }
  return { lost: frames - left.size, reordered };
}
