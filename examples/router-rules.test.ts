// Which packets the router may forward or answer, by RFC 1812, 1122 and 3927.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { patterned, scratchFolder } from "@burstline/harness";
import { setMaxSimdBitwidth } from "burstline/core";
import { frame, TestRig } from "burstline/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import router from "./router.ts";

const OWN = "198.18.0.254";
const CONFIG = `
  addr add ${OWN}/24 dev 0
  addr add 169.254.0.1/16 dev 0
  addr add 198.18.1.254/24 dev 1
  addr add 169.254.9.1/30 dev 1
  addr add 10.0.0.1/31 dev 1
  addr add 10.1.0.1/8 dev 1
  addr add 192.0.2.0/24 dev 1
  neigh add 198.18.1.1 lladdr 02:00:00:00:01:01
  neigh add 169.254.9.2 lladdr 02:00:00:00:01:02
  route add default via 198.18.1.1
  route add 203.0.113.0/24 via 169.254.9.2`;

async function start(options, more = "", simd = 128) {
  const config = join(scratchFolder(), "router.conf");
  writeFileSync(config, `${CONFIG}\n${more}`);
  setMaxSimdBitwidth(simd);
  const rig = await TestRig.start(router, { args: { config }, ...options }).finally(() => setMaxSimdBitwidth(128));
  onTestFinished(() => rig.close());
  return rig;
}

/** The exit that a frame leads to, or the reason for which it is dropped. */
function fate(rig, bytes) {
  const { outputs, dropped } = rig.send([bytes]);
  const exits = Object.keys(outputs).filter((exit) => outputs[exit].length > 0);
  return [...exits, ...dropped.map(({ reason }) => reason)].join();
}

const ping = (source, destination, ttl = 64) => frame({ ipv4: { source, destination, ttl }, icmp: {} });

describe.for([128, 64])("with vectors of %i bits", (simd) => {
  const NO_HOSTS = {
    martian: ["0.0.0.0", "0.9.9.9", "127.0.0.1", "224.0.0.1", "239.9.9.9", "240.0.0.1", "255.255.255.255"],
    "directed-broadcast": ["198.18.0.255", "198.18.1.255", "198.18.1.0", "10.255.255.255", "192.0.2.255"],
  };

  test("what no host can be is neither forwarded nor answered, even with no hop left", async () => {
    const rig = await start({}, "", simd);
    for (const [reason, addresses] of Object.entries(NO_HOSTS)) {
      for (const address of addresses) {
        const frames = [
          ping(address, "9.9.9.9"),
          ping(address, "9.9.9.9", 1),
          ping(address, OWN),
          ping("9.9.9.9", address),
        ];
        expect([address, ...frames.map((each) => fate(rig, each))]).toEqual([address, ...frames.map(() => reason)]);
      }
    }
  });

  test.for([
    [OWN, "9.9.9.9", "own-source"],
    ["198.18.1.254", OWN, "own-source"],
    [OWN, OWN, "own-source"],
    ["169.254.3.4", "9.9.9.9", "link-local"],
    ["198.18.0.1", "169.254.9.2", "link-local"],
    ["169.254.3.4", "169.254.3.5", "link-local"],
    ["169.254.3.4", "169.254.9.1", "link-local"],
    ["169.254.3.4", "169.254.0.1", "back"],
    ["169.254.3.4", OWN, "back"],
    ["198.18.0.1", "192.0.2.0", "back"],
    ["198.18.0.1", "203.0.113.9", "port1"],
    ["169.253.255.255", "169.255.0.0", "port1"],
    ["10.0.0.0", "198.18.2.255", "port1"],
    ["223.255.255.255", "1.0.0.0", "port1"],
  ])("from %s to %s: %s", async ([source, destination, expected]) => {
    expect(fate(await start({}, "", simd), ping(source, destination))).toBe(expected);
  });

  test("each of a thousand addresses is known for its own", async () => {
    const subnets = Array.from({ length: 1000 }, (_, n) => `100.${64 + (n >> 8)}.${n & 255}`);
    const rig = await start({}, subnets.map((subnet) => `addr add ${subnet}.1/24 dev 0`).join("\n"), simd);
    const { counters } = rig.send(
      subnets.flatMap((subnet) => [1, 2, 255].map((host) => ping(`${subnet}.${host}`, "9.9.9.9"))),
    );
    expect(counters.check).toMatchObject({
      out: { out: 1000 },
      drops: { "own-source": 1000, "directed-broadcast": 1000 },
    });
  });
});

test("a ping from a group's MAC address is not answered", async () => {
  const bytes = frame({ ethernet: { source: "ff:ff:ff:ff:ff:ff" }, ipv4: { destination: OWN }, icmp: {} });
  expect(fate(await start(), bytes)).toBe("martian");
});

describe("checksums", () => {
  const toUs = (layer, destination = OWN, ttl = 64) =>
    frame({ ipv4: { destination, ttl }, ...layer, payload: patterned(901) });
  const damaged = (bytes) => Buffer.from(bytes).fill(0xee, bytes.length - 1);

  test.for([{ udp: {} }, { tcp: {} }, { icmp: {} }])("%o is answered only if its own is right", async (layer) => {
    const rig = await start({ bufferSize: 512 });
    expect([toUs(layer), damaged(toUs(layer))].map((each) => fate(rig, each))).toEqual(["back", "bad-checksum"]);
    // In transit it is none of a router's business.
    expect([64, 1].map((ttl) => fate(rig, damaged(toUs(layer, "9.9.9.9", ttl))))).toEqual(["port1", "back"]);
  });

  test("UDP may have none, and its own length says what is covered", async () => {
    const rig = await start();
    const none = toUs({ udp: {} }).fill(0, 40, 42);
    const withLength = (length) => Buffer.from(none).fill(Buffer.of(length >> 8, length), 38, 40);
    const trailed = Buffer.concat([toUs({ udp: {} }).subarray(34), Buffer.from("more")]);
    const frames = [
      none,
      frame({ ipv4: { destination: OWN, protocol: 17 }, payload: trailed }),
      withLength(7),
      withLength(910),
    ];
    expect(frames.map((each) => fate(rig, each))).toEqual(["back", "back", "bad-checksum", "bad-checksum"]);
  });

  test("one that a Linux host has left to its card is not wrong", async () => {
    const rig = await start({ segmentSize: 1400 });
    expect([{ udp: {} }, { tcp: {} }].map((layer) => fate(rig, toUs(layer)))).toEqual(["back", "back"]);
  });
});

describe("fragments for the router", () => {
  const cut = (whole, step, fields) => {
    const message = whole.subarray(34);
    return Array.from({ length: Math.ceil(message.length / step) }, (_, n) => {
      const place = { fragmentOffset: n * step, moreFragments: (n + 1) * step < message.length };
      const ipv4 = { destination: OWN, protocol: whole[23], ...place, ...fields?.ipv4 };
      return frame({ ...fields, ipv4, payload: message.subarray(n * step, (n + 1) * step) });
    });
  };
  const long = (layer, size = 3000) => frame({ ipv4: { destination: OWN }, ...layer, payload: patterned(size) });

  test.for([1500, 576])("the longest ping, backwards, is answered in pieces that fit an MTU of %i", async (mtu) => {
    const { outputs } = (await start({ mtu })).send(cut(long({ icmp: {} }, 65_507), 1000).reverse());
    const ethernet = { source: "02:00:00:00:00:00", destination: "02:00:00:00:01:00" };
    const ipv4 = { source: OWN, destination: "198.18.0.1" };
    const reply = cut(long({ icmp: { type: 0 } }, 65_507), (mtu - 20) & ~7, { ethernet, ipv4 });
    expect(outputs.back.map((each) => each.toString("hex"))).toEqual(reply.map((each) => each.toString("hex")));
  });

  test("UDP's checksum is that of the whole", async () => {
    const [rig, whole] = [await start(), long({ udp: {} })];
    expect(rig.send(cut(whole, 1480)).outputs.back.map((error) => [error[34], error[35]])).toEqual([[3, 3]]);
    expect(rig.send(cut(whole.fill(0, 2000), 1480)).dropped).toMatchObject([{ reason: "bad-checksum" }]);
  });

  test("time exceeded quotes the first fragment, and there is none without it or about an error", async () => {
    const rig = await start();
    const [first] = cut(long({ icmp: {} }), 1480);
    const [, later] = cut(long({ udp: {} }), 1480);
    const [ofError] = cut(long({ icmp: { type: 3 } }), 1480, { ipv4: { identification: 1 } });
    rig.send([first, later, ofError]);
    const errors = rig.advance({ seconds: 31 }).outputs.back;
    expect(errors.map((error) => [error.subarray(26, 30).join("."), error[34], error[35], error.subarray(42)])).toEqual(
      [[OWN, 11, 1, first.subarray(14, 14 + 548)]],
    );
  });

  test("those in transit are forwarded as they are", async () => {
    const [first] = cut(long({ udp: {} }), 1480, { ipv4: { destination: "9.9.9.9" } });
    expect(fate(await start(), first)).toBe("port1");
  });
});
