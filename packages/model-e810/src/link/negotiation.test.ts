import { Fec, Pause } from "@burstline/model-kit";
import { expect, test } from "vitest";
import { ALL_TYPES, MEDIA, negotiate, pageOf } from "./negotiation.ts";

const { TX, RX } = Pause;

test.for([
  [TX | RX, TX | RX, TX | RX],
  [TX | RX, 0, 0],
  [TX | RX, RX, TX],
  [TX, RX, TX],
  [RX, TX, RX],
  [TX, TX, 0],
  [0, TX | RX, 0],
])("pause %i with a partner of %i gives %i", ([own, partner, agreed]) => {
  expect(negotiate(pageOf(ALL_TYPES, Fec.RS, own), pageOf(ALL_TYPES, Fec.RS, partner)).pause).toBe(agreed);
});

test("both ends always come to the same speed and FEC", () => {
  const types = [ALL_TYPES, ...MEDIA.map(({ type }) => type)];
  const pages = types.flatMap((each) => [1, 2, 3, 4, 5, 6, 7].map((fec) => pageOf(each, fec, 0)));
  for (const one of pages) for (const other of pages) expect(negotiate(one, other)).toEqual(negotiate(other, one));
});
