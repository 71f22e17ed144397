import { expect, test } from "vitest";
import { Fec, negotiate, Pause, pageOf, readPage } from "./page.ts";

const { TX, RX } = Pause;
const SPEEDS = readPage(-1).speeds;
const withPause = (pause) => pageOf({ speeds: SPEEDS, fec: Fec.RS, pause });

test.for([
  [TX | RX, TX | RX, TX | RX],
  [TX | RX, 0, 0],
  [TX | RX, RX, TX],
  [TX, RX, TX],
  [RX, TX, RX],
  [TX, TX, 0],
  [0, TX | RX, 0],
])("pause %i with a partner of %i gives %i", ([own, partner, agreed]) => {
  expect(negotiate(withPause(own), withPause(partner)).pause).toBe(agreed);
});

test("both ends always come to the same speed and FEC", () => {
  const choices = [SPEEDS, ...SPEEDS.map((speed) => [speed])];
  const pages = choices.flatMap((speeds) => [1, 2, 3, 4, 5, 6, 7].map((fec) => pageOf({ speeds, fec, pause: 0 })));
  for (const one of pages) for (const other of pages) expect(negotiate(one, other)).toEqual(negotiate(other, one));
});
