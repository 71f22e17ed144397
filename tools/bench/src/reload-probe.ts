// Testpmd compiles this file with the router. It is no part of the benchmark's own program.
import { threadId } from "node:worker_threads";
import { type MacAddress, macBytes } from "@burstline/config";
import { arena, arp, checksum, EtherType, ethernet, IpProtocol, ipv4, mbuf } from "@burstline/core";
import { definePipeline, defineStage, objectArgs, type Pipeline, type StageBurst } from "@burstline/pipeline";

const { f64, i32, u8 } = arena;

const IP = ethernet.LENGTH;
const SIZE = 64;
const NEIGHBOUR_MAC = [2, 0, 0, 0, 9, 9];
const ARP_REQUEST = [0, 1, 8, 0, 6, 4, 0, 1];
/** The router is 198.18.0.1, on port 0, and its neighbours follow. */
const ROUTER = 0xc612_0001 | 0;
const MAX_THREADS = 64;

/** Indices into `f64`, from a thread's own. Times are in microseconds. */
enum Gauge {
  LastBurst = 0,
  LongestGap = 1,
  /** A cache line. */
  Length = 8,
}

/** The word after the gauges counts the neighbours that have introduced themselves. */
const GAUGE_BYTES = 8 * Gauge.Length * MAX_THREADS;

export interface Neighbourhood {
  readonly neighbours: number;
  /** The router's file does not name them, so each first asks for the router, and is then sent a packet. */
  readonly learnt: boolean;
}

/** Times the gaps between an lcore's bursts, and makes them packets for one neighbour after another. */
export const probe = defineStage({
  name: "probe",
  args: objectArgs<Neighbourhood & { gauges: number }>(),
  drops: ["early"],
  create({ args: { gauges, neighbours, learnt }, drops, allocate, ingress, clock }) {
    const gauge = (gauges >> 3) + Gauge.Length * (threadId % MAX_THREADS);
    const introduced = (gauges + GAUGE_BYTES) >> 2;
    const [packet, request] = [allocate(SIZE), allocate(SIZE)];
    for (const frame of [packet, request]) u8.set([...macBytes(ingress?.mac as MacAddress), ...NEIGHBOUR_MAC], frame);
    ethernet.setType(packet, EtherType.IPV4);
    ipv4.write(packet + IP, 0x0a00_0002, 0, IpProtocol.UDP, SIZE - IP - ipv4.LENGTH);
    const sumWithoutDestination = ~ipv4.checksum(packet + IP) & 0xffff;
    ethernet.setType(request, EtherType.ARP);
    u8.set([...ARP_REQUEST, ...NEIGHBOUR_MAC], request + IP);
    arp.setTargetIp(request + IP, ROUTER);
    const addressOf = (neighbour: number): number => ROUTER + 1 + (neighbour % neighbours);
    let next = 0;
    let haveAsked = false;

    const sendPackets = (burst: StageBurst): void => {
      burst.stamp(packet, SIZE);
      for (let i = 0; i < burst.count; i++) {
        const header = mbuf.data(burst.at(i)) + IP;
        const address = addressOf(next + i);
        ipv4.setDestination(header, address);
        ipv4.setChecksum(header, checksum.finish(sumWithoutDestination + (address >>> 16) + (address & 0xffff)));
      }
      next = (next + burst.count) % neighbours;
    };

    const introduce = (burst: StageBurst): void => {
      haveAsked = !haveAsked;
      if (haveAsked) {
        burst.stamp(request, SIZE);
        for (let i = 0; i < burst.count; i++) arp.setSenderIp(mbuf.data(burst.at(i)) + IP, addressOf(next + i));
      } else {
        sendPackets(burst);
        i32[introduced] += burst.count;
      }
    };

    return (burst) => {
      const now = clock.now();
      f64[gauge + Gauge.LongestGap] = Math.max(
        f64[gauge + Gauge.LongestGap],
        now - (f64[gauge + Gauge.LastBurst] || now),
      );
      f64[gauge + Gauge.LastBurst] = now;
      if (!learnt || i32[introduced] >= neighbours) sendPackets(burst);
      else if (ingress?.port === 0 && ingress.queue === 0) introduce(burst);
      else burst.dropAll(drops.early);
    };
  },
});

/** The router, behind the probe. The command `gap` gives the longest on any lcore since it was last called. */
export function probed(router: Pipeline, neighbourhood: Neighbourhood): Pipeline {
  return definePipeline({
    name: router.name,
    args: router.args,
    async build(context) {
      const { gauges } = context.keep("gauges", () => {
        const address = arena.allocate(GAUGE_BYTES + 4);
        return { gauges: address, destroy: () => arena.free(address) };
      });
      const longest = Array.from(
        { length: MAX_THREADS },
        (_, id) => (gauges >> 3) + Gauge.Length * id + Gauge.LongestGap,
      );
      context.command("gap", {
        help: "The longest gap between two bursts",
        run() {
          const gap = Math.max(...longest.map((index) => f64[index]));
          for (const index of longest) f64[index] = 0;
          const isReady = !neighbourhood.learnt || i32[(gauges + GAUGE_BYTES) >> 2] >= neighbourhood.neighbours;
          return isReady ? `${gap / 1000} ms` : "learning";
        },
      });
      const nodes = await router.build(context);
      return { probe: { stage: probe, args: { ...neighbourhood, gauges }, to: Object.keys(nodes)[0] }, ...nodes };
    },
  });
}
