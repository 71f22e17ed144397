import { ColorMarker, checkMeterProfile } from "@burstline/core/internal";
import fc from "fast-check";
import { expect, test } from "vitest";

const [GREEN, YELLOW, RED] = [0, 1, 2];

// The RFCs as they are written: whole tokens, which come one at a time. A step is a millisecond.
const RFCS = {
  srtcm_rfc2697({ cir, cbs, ebs }) {
    let [tc, te] = [cbs, ebs];
    return {
      step() {
        for (let token = 0; token < cir / 1000; token++) {
          if (tc < cbs) tc++;
          else if (te < ebs) te++;
        }
      },
      packet(size, color) {
        const result = color === GREEN && tc >= size ? GREEN : color !== RED && te >= size ? YELLOW : RED;
        if (result === GREEN) tc -= size;
        if (result === YELLOW) te -= size;
        return result;
      },
    };
  },
  trtcm_rfc2698({ cir, pir, cbs, pbs }) {
    let [tc, tp] = [cbs, pbs];
    return {
      step() {
        for (let token = 0; token < cir / 1000; token++) if (tc < cbs) tc++;
        for (let token = 0; token < pir / 1000; token++) if (tp < pbs) tp++;
      },
      packet(size, color) {
        const result = color === RED || tp < size ? RED : color === YELLOW || tc < size ? YELLOW : GREEN;
        if (result !== RED) tp -= size;
        if (result === GREEN) tc -= size;
        return result;
      },
    };
  },
  trtcm_rfc4115({ cir, eir, cbs, ebs }) {
    const rfc = [cir, eir].map((rate, index) => RFCS.srtcm_rfc2697({ cir: rate, cbs: [cbs, ebs][index], ebs: 0 }));
    return {
      step: () => rfc.map((bucket) => bucket.step()),
      packet(size, color) {
        if (color === GREEN && rfc[0].packet(size, GREEN) === GREEN) return GREEN;
        return color !== RED && rfc[1].packet(size, GREEN) === GREEN ? YELLOW : RED;
      },
    };
  },
};

const rate = fc.integer({ min: 0, max: 30 }).map((each) => 1000 * each);
const size = fc.integer({ min: 0, max: 400 });
const PROFILES = {
  srtcm_rfc2697: fc.record({ cir: rate, cbs: size, ebs: size }),
  trtcm_rfc2698: fc.record({ cir: rate, pir: rate, cbs: size, pbs: size }),
  trtcm_rfc4115: fc.record({ cir: rate, eir: rate, cbs: size, ebs: size }),
};
const packets = fc.array(
  fc.tuple(fc.constantFrom(0, 0, 0, 1, 2, 7, 40), fc.integer({ min: 1, max: 150 }), fc.constantFrom(0, 0, 0, 1, 2)),
  { maxLength: 200, size: "max" },
);

test.for(Object.keys(RFCS))("%s gives each packet the colour that the RFC does", (algorithm) => {
  const seen = new Set();
  fc.assert(
    fc.property(PROFILES[algorithm], packets, fc.nat(), (numbers, arrivals, start) => {
      const [marker, rfc] = [ColorMarker.of({ algorithm, ...numbers }), RFCS[algorithm](numbers)];
      let now = 1000 * start;
      const colors = arrivals.map(([pause, bytes, input]) => {
        for (let step = 0; step < pause; step++) rfc.step();
        now += 1000 * pause;
        marker.refill(now);
        const foretold = marker.commits(bytes) && input === GREEN;
        const color = marker.mark(bytes, input);
        seen.add(`${input}${color}`);
        return [[color, foretold], ((wanted) => [wanted, wanted === GREEN])(rfc.packet(bytes, input))];
      });
      expect(colors.map(([ours]) => ours)).toEqual(colors.map(([, theirs]) => theirs));
    }),
  );
  expect([...seen].sort()).toEqual(["00", "01", "02", "11", "12", "22"]);
});

test("fractions of a token add up, and a clock that goes back earns nothing twice", () => {
  const marker = ColorMarker.bucket(3, 2);
  let passed = 0;
  for (let now = 0; now <= 10e6; now += 125) {
    for (const time of [now, now - 1e5, now]) marker.refill(time);
    while (marker.mark(1) === GREEN) passed++;
  }
  expect(passed).toBe(2 + 30);
});

test.for([
  [{ algorithm: "srtcm" }, 'unknown algorithm "srtcm"'],
  [{ algorithm: "srtcm_rfc2697", cir: 1, cbs: 1 }, "ebs must be a number from 0 to 9000000000, not undefined"],
  [{ algorithm: "srtcm_rfc2697", cir: 1, cbs: 1, ebs: 1, pir: 1 }, 'unknown member "pir"'],
  [{ algorithm: "srtcm_rfc2697", cir: 0, cbs: 1, ebs: 1 }, "cir must be more than 0"],
  [{ algorithm: "srtcm_rfc2697", cir: 1, cbs: 0, ebs: 0 }, "cbs or ebs must be more than 0"],
  [{ algorithm: "trtcm_rfc2698", cir: 2, pir: 1, cbs: 1, pbs: 1 }, "pir (1) must be at least cir (2)"],
  [{ algorithm: "trtcm_rfc2698", cir: 1, pir: 1, cbs: 1, pbs: 0 }, "cbs and pbs must be more than 0"],
  [{ algorithm: "trtcm_rfc4115", cir: 0, eir: 1, cbs: 0, ebs: 0 }, "ebs must be more than 0 when eir is"],
  [{ algorithm: "trtcm_rfc4115", cir: Number.NaN, eir: 1, cbs: 1, ebs: 1 }, "cir must be a number"],
  [null, "a profile is an object"],
])("bad profile %#", ([profile, message]) => {
  expect(() => checkMeterProfile(profile)).toThrow(message);
});
