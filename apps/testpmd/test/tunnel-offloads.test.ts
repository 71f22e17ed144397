// The csum engine in tunnels, on a port with no hardware. The card's part is in nicsim's tests.
import { hexBytes, internetChecksum, ipFrame, patterned, segmentsOf, tunnelled } from "@burstline/harness";
import { expect, test } from "vitest";
import { hex, replay } from "./replay.js";

function summedGre(_, inner, outer) {
  const payload = Buffer.concat([hexBytes("8000 6558 0000 0000"), inner]);
  payload.writeUInt16BE(internetChecksum(payload), 4);
  return ipFrame({ ...outer, protocol: 47, payload });
}

const TUNNELS = [tunnelled.vxlan, tunnelled.geneve, tunnelled.gtpu, tunnelled.nvgre, summedGre];
const WRAPS = TUNNELS.flatMap((wrap) =>
  [4, 6].map(
    (version) =>
      (inner, id = 7) =>
        wrap(5, ipFrame(inner), { version, id }),
  ),
);
const csum = (...sets) => [
  "set fwd csum",
  "port stop 0",
  "csum mac-swap off 0",
  "csum parse-tunnel on 0",
  ...sets,
  "port start 0",
];
const OUTER = ["csum set outer-ip hw 0", "csum set outer-udp hw 0"];

test("tunnel_tso cuts TCP in every tunnel, and nothing else", async () => {
  const long = { protocol: 6, flags: 0x19, payload: patterned(1001) };
  const others = [ipFrame(long), ...WRAPS.map((wrap) => wrap({ payload: long.payload }))];
  const { frames } = await replay([...WRAPS.map((wrap) => wrap(long)), ...others], {
    commands: csum(...OUTER, "tunnel_tso set 400 0"),
  });
  const segments = WRAPS.flatMap((wrap) => segmentsOf(long, 400).map((segment) => wrap(segment, segment.id)));
  expect(hex(frames)).toEqual(hex([...segments, ...others]));
});

test("the outer checksums are filled in, whatever the tunnel carries", async () => {
  const arp = ipFrame().fill(6, 13, 14);
  const right = [ipFrame(), ipFrame({ protocol: 1 }), arp].map((inner) => tunnelled.vxlan(5, inner));
  const without = right.map((frame) => Buffer.from(frame).fill(0, 24, 26).fill(0, 40, 42));
  expect(hex((await replay(without, { commands: csum(...OUTER) })).frames)).toEqual(hex(right));
});
