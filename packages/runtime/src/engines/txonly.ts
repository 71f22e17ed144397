import { BurstlineError, bool, defineArgs, list, uint } from "@burstline/config";
import { type Burst, ethernet, ipv4, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";
import { BurstSchedule, TimeMark } from "./burst-schedule.ts";
import { checkFits, ipAddress, UDP_HEADERS_LENGTH, writeEgressMacs, writeUdpHeaders } from "./frames.ts";
import { randomCount } from "./txsplit.ts";

const DISCARD_PORT = 9;
const gap = (help: string) => uint({ max: 2 ** 32 - 1, default: 0, help });

function allocateChain(pool: Mempool, sizes: readonly number[], count: number): Mbuf {
  const packet = pool.allocate(sizes[0]);
  for (let index = 1; packet !== 0 && index < count; index++) {
    const segment = pool.allocate(sizes[index]);
    if (segment === 0) {
      mbuf.free(packet);
      return segment;
    }
    mbuf.chain(packet, segment);
  }
  return packet;
}

/** Sends UDP frames as fast as the port takes them, or by a schedule. */
export const txonly = defineStage({
  name: "txonly",
  input: "none",
  args: defineArgs({
    segments: list({ of: uint({ min: 1, max: 65535 }), default: [64], help: "The length of each segment of a frame" }),
    src: ipAddress("198.18.0.1"),
    dst: ipAddress("198.18.0.2"),
    sport: uint({ max: 65535, default: DISCARD_PORT }),
    dport: uint({ max: 65535, default: DISCARD_PORT }),
    "multi-flow": uint({ help: "Take 256 source addresses in turn, offset by this" }),
    random: bool({ default: false, help: "Give each frame only a random number of the segments" }),
    "burst-gap": gap("Nanoseconds from the end of a burst to the next. With both 0, nothing is timed"),
    "packet-gap": gap("Nanoseconds between the packets of a burst"),
  }),
  create({ args, pool, egress, allocate, clock, after }) {
    const { segments, random, dst, "multi-flow": flowOffset, "burst-gap": burstGap, "packet-gap": packetGap } = args;
    const timed = burstGap + packetGap > 0;
    const headersLength = UDP_HEADERS_LENGTH + (timed ? TimeMark.LENGTH : 0);
    const lengthOf = (count: number): number => segments.slice(0, count).reduce((sum, size) => sum + size, 0);
    const length = lengthOf(segments.length);
    const shortest = random ? segments[0] : length;
    checkFits(Math.max(...segments), pool.dataRoom);
    if (shortest < headersLength) {
      const what = random ? "with a random number of segments, the first one's " : "";
      throw new BurstlineError("EINVAL", `${what}${shortest} bytes cannot hold the ${headersLength} bytes of headers`);
    }

    function prepareHeaders(count: number): number {
      const at = allocate(headersLength);
      const flow = { source: args.src, destination: dst, sourcePort: args.sport, destinationPort: args.dport };
      writeEgressMacs(at, egress);
      writeUdpHeaders(at, lengthOf(count), flow);
      return at;
    }

    const whole = prepareHeaders(segments.length);
    /** For a frame of one segment, of two, and so on. */
    const headersByCount = segments.map((_, last) => (random ? prepareHeaders(last + 1) : whole));
    const schedule = timed ? new BurstSchedule(clock.now(), burstGap, packetGap) : undefined;
    let flow = 0;

    /** False if the pool is empty. */
    function sendOne(burst: Burst): boolean {
      const count = random ? randomCount(segments.length) : segments.length;
      const headers = headersByCount[count - 1];
      const m = allocateChain(pool, segments, count);
      if (m === 0) return false;
      if (flowOffset !== undefined) {
        ipv4.setSource(headers + ethernet.LENGTH, ((dst | (flow << 8)) + flowOffset) | 0);
        ipv4.updateChecksum(headers + ethernet.LENGTH);
        flow = (flow + 1) & 0xff;
      }
      schedule?.writeMark(headers + UDP_HEADERS_LENGTH, egress?.queue ?? 0);
      mbuf.write(m, 0, headersLength, headers);
      return burst.push(m);
    }

    function sendAlike(burst: Burst): void {
      if (pool.allocateBulk(burst, burst.room, length)) burst.stamp(whole, UDP_HEADERS_LENGTH);
    }

    function sendOneByOne(burst: Burst): void {
      while (burst.room > 0 && sendOne(burst));
    }

    if (!schedule) return segments.length === 1 && flowOffset === undefined ? sendAlike : sendOneByOne;
    const wait = { microseconds: 0 };
    // It does nothing but end the lcore's sleep in time.
    const alarm = after(wait, () => {});
    return (burst) => {
      const now = clock.now();
      while (burst.room > 0 && schedule.due <= now && sendOne(burst)) schedule.advance(burst.capacity);
      if (alarm.active || schedule.due <= now) return;
      wait.microseconds = Math.ceil(schedule.due - now) | 0;
      alarm.restart(wait);
    };
  },
});
