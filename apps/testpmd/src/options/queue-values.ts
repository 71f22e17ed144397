// The values that both an option and a command take, for buffers, queues and their statistics.
import { BurstlineError, custom, list, oneOf, uint, type ValueType } from "@burstline/config";
import { SPLIT_HEADERS } from "@burstline/ethdev";
import { MAX_RX_SEGMENTS, QUEUE_STAT_COUNTERS } from "@burstline/ethdev/internal";

const id = uint({ max: 65535 });
const byteCount = uint({ max: 65534 });
export const statCounter = uint({ max: QUEUE_STAT_COUNTERS - 1 });

function several<T>(of: ValueType<T>, fewest: number, most: number, expects: string) {
  return custom({
    expects,
    parse(text) {
      const items = list({ of }).parse(text);
      return items.length >= fewest && items.length <= most ? items : undefined;
    },
  });
}

const upTo = <T>(most: number, of: ValueType<T>, what: string) => several(of, 1, most, `from 1 to ${most} ${what}`);

export const bufferSizes = upTo(MAX_RX_SEGMENTS, uint({ min: 192, max: 65535 }), "sizes, such as 2176,4224");
export const rxLengths = upTo(MAX_RX_SEGMENTS, byteCount, "lengths, such as 64,0");
export const rxOffsets = upTo(MAX_RX_SEGMENTS, byteCount, "offsets, such as 2,0");
export const rxHeaders = upTo(MAX_RX_SEGMENTS - 1, oneOf({ values: SPLIT_HEADERS }), "headers, such as eth,ipv4");

const gaps = several(
  uint({ max: 2 ** 32 - 1 }),
  2,
  2,
  "two gaps in nanoseconds, between bursts and within one: 1000000,0",
);
export const txTimes = custom({ expects: gaps.expects, parse: (text) => gaps.parse(text) as [number, number] });

export const statsMappings = custom({
  expects: "(PORT,QUEUE,COUNTER), or several with commas between them",
  parse(text) {
    const [, inside] = /^\((.*)\)$/.exec(text.replace(/\s/g, "")) ?? [];
    return inside?.split(/\),?\(/).map((triple) => {
      const words = triple.split(",");
      if (words.length !== 3) throw new BurstlineError("EINVAL", "each mapping is (PORT,QUEUE,COUNTER)");
      return { port: id.parse(words[0]), queue: id.parse(words[1]), counter: statCounter.parse(words[2]) };
    });
  },
});
