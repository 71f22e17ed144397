import { parseMac } from "@burstline/config";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { changedLacpConfig, DEFAULT_LACP_CONFIG } from "./config.ts";
import { decodePdu, encodePdu, LacpState } from "./pdu.ts";
import { LacpSystem } from "./system.ts";

const TICK = 100;
const SOURCE = parseMac("02:00:00:00:00:99");

/** Systems and the cables between them, on a made-up clock. Every PDU goes through the codec. */
class Network {
  now = 0;
  systems = [];
  cables = [];
  loses = () => false;

  system(config = {}) {
    const system = new LacpSystem(parseMac(`02:00:00:00:00:0${this.systems.length + 1}`), {
      ...DEFAULT_LACP_CONFIG,
      ...config,
    });
    this.systems.push(system);
    return system;
  }

  cable(near, far, speed = 10_000) {
    const number = 2 * this.cables.length;
    const ends = [near.add(number + 1), far.add(number + 2)];
    const cable = { ends, speed, up: true, fullDuplex: true, mute: false, sent: [[], []], arriving: [[], []] };
    this.cables.push(cable);
    return cable;
  }

  run(milliseconds, check = () => {}) {
    for (const end = this.now + milliseconds; this.now < end; this.now += TICK) {
      this.eachEnd((cable, link, side) => {
        link.setLink(cable, this.now);
        for (const frame of cable.arriving[side].splice(0)) link.receive(decodePdu(frame), this.now);
      });
      for (const system of this.systems) system.run(this.now);
      this.eachEnd((cable, link, side) => {
        for (const pdu of link.transmit(this.now)) {
          cable.sent[side].push({ at: this.now, ...pdu });
          if (!cable.mute && !this.loses()) cable.arriving[1 - side].push(encodePdu(pdu, SOURCE));
        }
      });
      check();
    }
  }

  eachEnd(visit) {
    for (const cable of this.cables) for (const side of [0, 1]) visit(cable, cable.ends[side], side);
  }

  /** For each cable, whether both ends send on it. */
  get working() {
    return this.cables.map(({ ends }) => ends.every((link) => link.isDistributing));
  }
}

function pair(near = {}, far = {}, speeds = [10_000, 10_000]) {
  const net = new Network();
  const systems = [net.system(near), net.system(far)];
  for (const speed of speeds) net.cable(...systems, speed);
  return net;
}

const mac = fc.uint8Array({ minLength: 6, maxLength: 6 }).map((bytes) => parseMac(Buffer.from(bytes).toString("hex")));
const word = fc.nat(0xffff);
const end = fc.record({
  systemPriority: word,
  system: mac,
  key: word,
  portPriority: word,
  portNumber: word,
  state: fc.nat(255),
});
const anyPdu = fc.oneof(
  fc.record({ kind: fc.constant("lacp"), actor: end, partner: end }),
  fc.record({
    kind: fc.constantFrom("marker", "marker-response"),
    requesterPort: word,
    requesterSystem: mac,
    transaction: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  }),
);

describe("the codec", () => {
  test("reads what it writes", () => {
    fc.assert(fc.property(anyPdu, (pdu) => void expect(decodePdu(encodePdu(pdu, SOURCE))).toEqual(pdu)));
  });

  test("refuses a PDU that is cut short, and survives any damage", () => {
    const damage = fc.array(fc.tuple(fc.nat(123), fc.nat(255)), { maxLength: 8 });
    fc.assert(
      fc.property(anyPdu, damage, fc.nat(124), (pdu, changes, length) => {
        const frame = encodePdu(pdu, SOURCE);
        const needed = pdu.kind === "lacp" ? 56 : 32;
        expect(decodePdu(frame.subarray(0, length))).toEqual(length < needed ? undefined : pdu);
        for (const [at, value] of changes) frame[at] = value;
        expect(() => decodePdu(frame.subarray(0, length))).not.toThrow();
      }),
    );
  });

  test("understands a later version", () => {
    const [pdu] = fc.sample(anyPdu.filter(({ kind }) => kind === "lacp"));
    const frame = encodePdu(pdu, SOURCE).fill(0xee, 72);
    frame[15] = 2;
    expect(decodePdu(frame)).toEqual(pdu);
  });
});

describe("two systems", () => {
  test("aggregate after the wait, and no sooner", () => {
    const net = pair();
    net.run(2000);
    expect(net.working).toEqual([false, false]);
    net.run(1500);
    expect(net.working).toEqual([true, true]);
  });

  test.each([
    ["slow", 29_000],
    ["fast", 900],
  ])("send at the %s rate if the other asks for it", (rate, period) => {
    const net = pair({}, { rate });
    net.run(200_000);
    const [before, last] = net.cables[0].sent[0].slice(-2);
    expect(last.at - before.at).toBe(period);
  });

  test.each([
    ["slow", 60_000, 90_200],
    ["fast", 2000, 3200],
  ])("notice silence at the %s rate, and recover from it", (rate, stillUp, down) => {
    const net = pair({ rate }, { rate });
    net.run(10_000);
    net.cables[1].mute = true;
    net.run(stillUp);
    expect(net.working).toEqual([true, true]);
    net.run(down - stillUp);
    expect(net.cables[1].ends.map((link) => link.isCollecting)).toEqual([false, false]);
    net.run(3200);
    expect(net.cables[1].ends[0].actor.state & (LacpState.DEFAULTED | LacpState.EXPIRED)).toBe(LacpState.DEFAULTED);
    net.cables[1].mute = false;
    net.run(5000, () => expect(net.working[0]).toBe(true));
    expect(net.working).toEqual([true, true]);
  });

  test("aggregate if one is passive, and say nothing if both are", () => {
    const [one, both] = [pair({ active: false }), pair({ active: false }, { active: false })];
    one.run(4000);
    both.run(60_000);
    expect(one.working).toEqual([true, true]);
    expect(both.cables.flatMap(({ sent }) => sent.flat())).toEqual([]);
  });

  test("leave out a link that is half duplex, and one of another speed", () => {
    const net = pair({}, {}, [25_000, 100_000, 100_000, 100_000]);
    net.cables[3].fullDuplex = false;
    net.run(4000);
    expect(net.working).toEqual([false, true, true, false]);
    expect(net.cables[0].ends[0].selected).toBe("STANDBY");
  });

  test("agree on a group though they prefer different ones", () => {
    const net = pair({ aggMode: "bandwidth" }, { aggMode: "count" }, [1000, 1000, 10_000]);
    net.run(8000);
    net.run(100_000, () => expect(net.working).toEqual([false, false, true]));
  });

  test("stop at once on a link that the other withdraws", () => {
    const net = pair();
    net.run(4000);
    const [near, far] = net.cables[0].ends;
    near.withdraw(net.now);
    net.run(2 * TICK);
    net.run(10_000, () => expect([far.isDistributing, net.working[1]]).toEqual([false, true]));
  });

  test("aggregate again after one has changed its address", () => {
    const net = pair();
    net.run(4000);
    net.systems[0].setSystem(SOURCE, net.now);
    net.run(4000);
    expect(net.working).toEqual([true, true]);
    expect(net.cables[0].ends[1].partner.system).toBe(SOURCE);
  });

  const config = fc.record({
    aggMode: fc.constantFrom("stable", "bandwidth", "count"),
    rate: fc.constantFrom("slow", "fast"),
  });
  const speeds = fc.array(fc.constantFrom(1000, 10_000, 25_000), { minLength: 1, maxLength: 4 });
  const trouble = fc.record({
    cable: fc.nat(3),
    change: fc.oneof(
      fc.record({ up: fc.boolean() }),
      fc.record({ mute: fc.boolean() }),
      fc.record({ speed: fc.constantFrom(1000, 10_000) }),
    ),
    forged: fc.array(anyPdu, { maxLength: 2 }),
    lasts: fc.nat(40).map((ticks) => ticks * TICK),
  });
  const losses = fc.array(fc.boolean(), { minLength: 1, maxLength: 23 });

  test("settle on one whole group after any loss, flaps and forged PDUs, and never send too fast", () => {
    fc.assert(
      fc.property(config, config, fc.boolean(), speeds, fc.array(trouble), losses, (a, b, active, rates, all, lost) => {
        const net = pair(a, { ...b, active }, rates);
        let count = 0;
        net.loses = () => lost[count++ % lost.length];
        const usesOneGroup = () => {
          for (const side of [0, 1]) {
            const used = net.cables.filter(({ ends }) => ends[side].isCollecting);
            const groups = new Set(used.map(({ ends, speed }) => `${speed} ${ends[side].partner.system}`));
            if (groups.size > 1 || used.some(({ up }) => !up)) throw new Error(`it collects on ${[...groups]}`);
          }
        };
        for (const { cable: index, change, forged, lasts } of all) {
          const cable = Object.assign(net.cables[index % rates.length], change);
          cable.arriving[0].push(...forged.map((pdu) => encodePdu(pdu, SOURCE)));
          net.run(lasts, usesOneGroup);
        }
        net.loses = () => false;
        for (const cable of net.cables) Object.assign(cable, { up: true, mute: false });
        net.run(45_000, usesOneGroup);
        const { speed } = net.cables[net.working.indexOf(true)];
        expect(net.working).toEqual(net.cables.map((cable) => cable.speed === speed));
        for (const sent of net.cables.flatMap((cable) => cable.sent)) {
          const times = sent.filter(({ kind }) => kind === "lacp").map(({ at }) => at);
          expect(times.filter((at, index) => at - times[index - 1] < 500)).toEqual([]);
        }
      }),
      { numRuns: 40 * EFFORT },
    );
  });
});

describe("links to two partners", () => {
  /** Two slow links to one, and a fast link to the other. */
  function fork(aggMode) {
    const net = new Network();
    const [ours, one, other] = [net.system({ aggMode, rate: "fast" }), net.system(), net.system()];
    net.cable(ours, one, 1000);
    net.cable(ours, one, 1000);
    net.cable(ours, other, 10_000);
    net.run(4000);
    return net;
  }
  const [SLOW, FAST] = [
    [true, true, false],
    [false, false, true],
  ];

  test.each([
    ["stable", SLOW],
    ["bandwidth", FAST],
  ])("%s starts on the fast one, and moves when that fails", (aggMode, afterwards) => {
    const net = fork(aggMode);
    expect(net.working).toEqual(FAST);
    net.cables[2].up = false;
    net.run(1500);
    expect(net.working).toEqual(SLOW);
    net.cables[2].up = true;
    net.run(4000);
    expect(net.working).toEqual(afterwards);
  });

  test("count takes the two, until there is only one", () => {
    const net = fork("count");
    expect(net.working).toEqual(SLOW);
    net.cables[0].up = false;
    net.run(1500);
    expect(net.working).toEqual(FAST);
  });

  test("a partner that dies silently is left for the other", () => {
    const net = fork("stable");
    net.cables[2].mute = true;
    net.run(4500);
    expect(net.working.slice(0, 2)).toEqual([true, true]);
  });
});

test("a cable between two of a bond's own members carries nothing", () => {
  const net = pair({}, {}, [1000]);
  const loop = net.cable(net.systems[0], net.systems[0]);
  net.run(10_000, () => expect(loop.ends.some((link) => link.isCollecting)).toBe(false));
  expect(net.working).toEqual([true, false]);
  expect(loop.ends[0].isLoopedBack).toBe(true);
});

test("markers are answered, up to ten in a period, and responses are not", () => {
  const net = pair();
  net.run(4000);
  const [link] = net.cables[0].ends;
  const marker = (transaction, kind = "marker") => ({ kind, requesterPort: 7, requesterSystem: SOURCE, transaction });
  const answers = (pdus, now) => {
    for (const pdu of pdus) link.receive(pdu, now);
    return link.transmit(now).filter(({ kind }) => kind !== "lacp");
  };
  expect(answers([marker(1), marker(2, "marker-response")], 4000)).toEqual([marker(1, "marker-response")]);
  expect(answers(new Array(50).fill(marker(3)), 4100)).toHaveLength(9);
  expect(answers([marker(4)], 6000)).toHaveLength(1);
});

test.each([
  [{ aggMode: "best" }, "aggMode is one of stable, bandwidth, count, not best"],
  [{ txPeriodMs: 0 }, "txPeriodMs is a whole number from 1 to 3600000, not 0"],
  [{ shortTimeoutMs: 900 }, "fastPeriodicMs (900) must be less than shortTimeoutMs (900)"],
  [{ speed: 1 }, 'there is no setting named "speed"'],
])("the configuration refuses %j", (changes, message) => {
  expect(() => changedLacpConfig(DEFAULT_LACP_CONFIG, changes)).toThrow(message);
});
