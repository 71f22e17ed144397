import { expect, test } from "vitest";
import { byClass, planStreams } from "./streams.ts";

const classes = [0, 1].map((trafficClass) => ({ trafficClass, rx: { base: 2 * trafficClass, count: 2 } }));
const ports = [0, 1].map((id) => ({ id, dcb: { supported: true, info: { classes } } }));

/** Each lcore's streams, as a port and a queue. */
function dealt(choice, lcores) {
  const streams = byClass(planStreams(ports, 4, "paired", lcores), choice, lcores);
  return lcores.map((id) =>
    streams.flatMap(({ lcore, rxPort, queue }) => (lcore === id ? `${rxPort.id}/${queue}` : [])).join(" "),
  );
}

test("an lcore takes whole traffic classes of a port, or the part of one that is asked for", () => {
  expect(dealt({ classes: 0xff, lcores: 1 }, [1, 2, 3, 4])).toEqual(["0/0 0/1", "0/2 0/3", "1/0 1/1", "1/2 1/3"]);
  expect(dealt({ classes: 0xff, lcores: 1 }, [1, 2, 3])).toEqual(["0/0 0/1", "0/2 0/3", "1/0 1/1 1/2 1/3"]);
  expect(dealt({ classes: 0x2, lcores: 2 }, [1, 2, 3, 4])).toEqual(["0/2", "0/3", "1/2", "1/3"]);
});
