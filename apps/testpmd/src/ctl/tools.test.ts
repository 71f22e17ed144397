import { readFileSync } from "node:fs";
import { scratchFolder } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { pcap } from "./dumpcap/formats.ts";
import { parseDumpcapOptions } from "./dumpcap/options.ts";
import { Recorder } from "./dumpcap/recorder.ts";
import { parseProcInfoOptions } from "./proc-info/options.ts";

const WORDS = `-- - -i -f -s -p -a -b -w -c -N -l -m --ifname --xstats --xstats-ids --show-ring --file-prefix
  --show-rx-descriptor 0 0x 3 1,2 0:1:2 * duration:0.5 duration:1e999 files:2 filesize: packets:-1`.split(/\s+/);

test.each([parseDumpcapOptions, parseProcInfoOptions])("any words are read or refused: %#", (parse) => {
  fc.assert(
    fc.property(fc.array(fc.oneof({ arbitrary: fc.constantFrom(...WORDS), weight: 9 }, fc.string())), (words) => {
      try {
        parse(words);
      } catch (error) {
        expect(error).toMatchObject({ name: "BurstlineError" });
      }
    }),
  );
});

test("a filter, a length and -p are for the port before them, or else for all", () => {
  expect(parseDumpcapOptions("-s 96 -f udp -i 0 -p -i 1 -f tcp -s0".split(" ")).interfaces).toEqual([
    { port: "0", filter: "udp", snapLength: 96, promiscuous: false },
    { port: "1", filter: "tcp", snapLength: 262144, promiscuous: true },
  ]);
});

/** An Enhanced Packet Block with these four bytes. */
const blockOf = (data) => Buffer.from(Uint32Array.of(6, 36, 0, 0, 0, 4, 4, data, 36).buffer);

test("however packets are batched, a ring's files have each once, in order, up to the count", async () => {
  const [folder, count] = [scratchFolder(), fc.integer({ min: 1, max: 12 })];
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(6), { maxLength: 6 }), count, count, async (batches, most, each) => {
      const paths = [];
      const recorder = new Recorder({
        ...{ path: `${folder}/x`, format: pcap([{ snapLength: 4 }]), interfaces: 1, mode: 0o600 },
        ...{ stop: { packets: most }, ring: { packets: each }, opening: (path) => paths.push(path) },
      });
      let made = 0;
      await recorder.openFile();
      for (const length of batches)
        await recorder.add(Buffer.concat(Array.from({ length }, () => blockOf(made++))), []);
      await recorder.closeFile();
      const files = paths.map((path) => new Uint32Array(new Uint8Array(readFileSync(path)).buffer, 24));
      const data = files.map((words) => [...words].filter((_, index) => index % 5 === 4));
      expect(data.flat()).toEqual(Array.from({ length: Math.min(made, most) }, (_, index) => index));
      expect(data.slice(0, -1).map(({ length }) => length)).toEqual(data.slice(1).map(() => each));
    }),
  );
});
