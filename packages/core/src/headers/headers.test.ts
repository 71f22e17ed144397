import { EFFORT, ethernetFrame, hexBytes, internetChecksum, ipFrame, mixedFrames } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as core from "../index.ts";

const { arp, checksum, classify, geneve, gre, gtp, icmp, ipv4, ipv6, mbuf, tcp, transportChecksum, udp, vlan, vxlan } =
  core;
const pool = core.Mempool.create("headers", { count: 4096 });
const packet = (frame) => pool.fromBytes(frame);

const INNER = ipFrame({ protocol: 6 });
const over = (options, header, inner = INNER) =>
  ipFrame({ ...options, payload: Buffer.concat([hexBytes(header), inner]) });
const FRAMES = {
  qinq: ipFrame({
    tags: [
      [0x88a8, 0xa064],
      [0x8100, 7],
    ],
  }),
  arp: ethernetFrame(0x0806, hexBytes("0001 0800 06 04 0001 02000000bb02 c6120001 000000000000 c6120002")),
  icmp: ipFrame({ protocol: 1 }),
  extended: over({ version: 6, protocol: 0 }, "11 00 0104 00000000 0035 0036 0008 0000", Buffer.alloc(0)),
  laterFragment: over({ version: 6, protocol: 44 }, "11 00 0008 00000001"),
  vxlan: over({ destinationPort: 4789 }, "08000000 12345600"),
  geneve: over({ destinationPort: 6081 }, "0100 6558 00004d00 01020300"),
  nvgre: over({ protocol: 47 }, "2000 6558 00004d01"),
  gtp: over({ destinationPort: 2152 }, "34 ff 0000 000000aa 0000 00 85 01 1009 00", INNER.subarray(14)),
  ipip: over({ protocol: 4 }, "", INNER.subarray(14)),
};

test("fields read as they were written", () => {
  const m = packet(FRAMES.qinq);
  const [tag, l3, l4] = [vlan.of(m), ipv4.of(m), udp.of(m)];
  expect([vlan.id(tag), vlan.priority(tag), vlan.type(tag), l3 - mbuf.data(m)]).toEqual([100, 5, 0x8100, 22]);
  expect([ipv4.source(l3), ipv4.ttl(l3), ipv4.totalLength(l3), ipv4.checksumIsRight(l3)]).toEqual([
    0xc6120001,
    64,
    46,
    true,
  ]);
  expect([udp.sourcePort(l4), udp.destinationPort(l4), udp.length(l4)]).toEqual([1000, 2000, 26]);
  expect([tcp.of(m), ipv6.of(m), arp.of(m), icmp.of(m), vxlan.of(m)]).toEqual([0, 0, 0, 0, 0]);
  expect(arp.targetIp(arp.of(packet(FRAMES.arp)))).toBe(0xc6120002);
  expect(icmp.type(icmp.of(packet(FRAMES.icmp)))).toBe(icmp.ECHO_REQUEST);
  expect(tcp.flags(tcp.of(packet(INNER)))).toBe(tcp.SYN);
});

test("a transport header is found behind IPv6 extensions, but not in a later fragment", () => {
  expect(udp.destinationPort(udp.of(packet(FRAMES.extended)))).toBe(54);
  expect(udp.of(packet(FRAMES.laterFragment))).toBe(0);
});

test.each([
  ["vxlan", vxlan, vxlan.vni, 0x123456, 0x6558, INNER.length],
  ["geneve", geneve, geneve.vni, 77, 0x6558, INNER.length],
  ["nvgre", gre, gre.key, 0x4d01, 0x6558, INNER.length],
  ["gtp", gtp, gtp.teid, 0xaa, 0x0800, INNER.length - 14],
])("%s gives its id and its payload", (name, view, readId, id, type, payloadLength) => {
  const m = packet(FRAMES[name]);
  const [header, end] = [view.of(m), mbuf.dataEnd(m)];
  expect([readId(header), view.payloadType(header, end), end - view.payload(header, end)]).toEqual([
    id,
    type,
    payloadLength,
  ]);
});

test.each([
  ["qinq", "L2_ETHER_QINQ L3_IPV4 L4_UDP"],
  ["arp", "L2_ETHER"],
  ["extended", "L2_ETHER L3_IPV6_EXT L4_UDP"],
  ["laterFragment", "L2_ETHER L3_IPV6_EXT L4_FRAG"],
  ["nvgre", "L2_ETHER L3_IPV4 TUNNEL_NVGRE INNER_L2_ETHER INNER_L3_IPV4 INNER_L4_TCP"],
  ["ipip", "L2_ETHER L3_IPV4 TUNNEL_IP INNER_L3_IPV4 INNER_L4_TCP"],
])("%s is classified as %s", (name, expected) => {
  expect(core.packetTypeNames(classify(packet(FRAMES[name]), new core.HeaderLengths())).join(" ")).toBe(expected);
});

test("in a cut or damaged frame, no view finds a header that reaches past the end", () => {
  const damage = fc.array(fc.tuple(fc.nat(70), fc.nat(255)), { maxLength: 3 });
  const lengths = new core.HeaderLengths();
  fc.assert(
    fc.property(fc.constantFrom(INNER, ...Object.values(FRAMES)), damage, fc.nat(130), (frame, changes, size) => {
      const bytes = Uint8Array.from(frame);
      for (const [at, value] of changes) bytes[at] = value;
      // Trimming leaves the rest of the frame in the buffer, to tempt a view that reads too far.
      const m = packet(bytes);
      mbuf.trim(m, Math.max(0, bytes.length - size));
      const end = mbuf.dataEnd(m);
      for (const view of [vlan, arp, ipv4, ipv6, udp, tcp, icmp, vxlan, geneve, gre, gtp]) {
        const header = view.of(m);
        if (header !== 0) expect(view.payload?.(header, end) ?? header + view.LENGTH).toBeLessThanOrEqual(end);
      }
      classify(m, lengths);
      const { outer, inner, tunnel } = lengths;
      expect(outer.l2 + outer.l3 + outer.l4 + tunnel + inner.l2 + inner.l3 + inner.l4).toBeLessThanOrEqual(
        mbuf.length(m),
      );
      mbuf.free(m);
    }),
    { numRuns: 2000 * EFFORT },
  );
});

test("a packet's sum does not depend on where its segments end", () => {
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ maxLength: 50 }), { minLength: 1 }), fc.nat(20), (pieces, skip) => {
      const [m, ...rest] = pieces.map(packet);
      for (const segment of rest) mbuf.chain(m, segment);
      const wanted = Buffer.concat(pieces).subarray(skip);
      expect(checksum.finish(checksum.sumPacket(m, skip, wanted.length))).toBe(internetChecksum(wanted));
      mbuf.free(m);
    }),
  );
});

test("transport checksums are checked and restored, whatever padding follows", () => {
  for (const frame of [...mixedFrames(8), ipFrame({ protocol: 6, payload: Buffer.alloc(5001, 3) })]) {
    const padded = Buffer.concat([frame, hexBytes("aabbcc")]);
    const m = packet(padded);
    const [view, protocol] = tcp.of(m) ? [tcp, 6] : [udp, 17];
    const place = [m, ipv4.of(m) || ipv6.of(m), view.of(m), protocol];
    expect(transportChecksum.isRight(...place)).toBe(true);
    view.setChecksum(view.of(m), 1);
    expect([transportChecksum.isRight(...place), transportChecksum.update(...place)]).toEqual([false, true]);
    expect(Buffer.from(mbuf.toBytes(m))).toEqual(padded);
    mbuf.trim(m, 4);
    expect(transportChecksum.update(...place)).toBe(false);
  }
});

test("the TTL counts down to 0 and stays there, with the checksum right all the way", () => {
  const l3 = ipv4.of(packet(ipFrame({ ttl: 255 })));
  for (let ttl = 254; ttl >= -1; ttl--)
    expect([ipv4.decrementTtl(l3), ipv4.checksumIsRight(l3)]).toEqual([Math.max(ttl, 0), true]);
});

test("one step of the TTL gives the checksum that a full sum does, whatever it was", () => {
  const l3 = ipv4.of(packet(ipFrame({ ttl: 64 })));
  const wrong = Array.from({ length: 65536 }, (_, id) => id).filter((id) => {
    core.arena.u8[l3 + 8] = 64;
    ipv4.setIdentification(l3, id);
    ipv4.updateChecksum(l3);
    ipv4.decrementTtl(l3);
    const stepped = ipv4.checksum(l3);
    ipv4.updateChecksum(l3);
    return ipv4.checksum(l3) !== stepped;
  });
  expect(wrong).toEqual([]);
});
