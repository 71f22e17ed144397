import {
  arena,
  type Burst,
  checksum,
  EtherType,
  ethernet,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  type Mempool,
  mbuf,
  offload,
  RxFlag,
  TxFlag,
  udp,
  vxlan,
} from "@burstline/core";
import { HeaderWalker, linkHeaderGrew } from "@burstline/core/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges, integer } from "../options.ts";
import { CHECKSUM_FLAGS, clearRxFlags, exchangeForCopy } from "./editing.ts";
import { MAX_IP_PACKET, MAX_VNI, VNI_IS_VALID } from "./vxlan-encap.ts";

const { u8 } = arena;

const ANY_VNI = -1;
/** As much of a chain as is searched for the outer headers. */
const FRONT = 256;
const TUNNEL_LENGTH = udp.LENGTH + vxlan.LENGTH;
const ABOUT_OUTER_HEADERS =
  CHECKSUM_FLAGS | RxFlag.RSS_HASH | RxFlag.VLAN | RxFlag.VLAN_STRIPPED | RxFlag.QINQ | RxFlag.QINQ_STRIPPED;

const OUTER_WORK =
  TxFlag.TUNNEL_MASK | TxFlag.OUTER_IPV4 | TxFlag.OUTER_IPV6 | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;

const isIpv4 = (l3: number): boolean => ethernet.payloadType(l3) === EtherType.IPV4;

const walker = new HeaderWalker();

/** A frame's UDP header, unless the packet is a fragment or has IPv6 extensions. */
function udpHeader(start: number, end: number): number {
  if (!walker.walk(start, end, EtherType.TEB) || walker.isFragment || walker.protocol !== IpProtocol.UDP) return 0;
  return walker.isIpv4 || walker.l4 === ipv6.payload(walker.l3) ? udp.at(walker.l4, end) : 0;
}

/** `start` is where the frame, or the copy of its front, begins. */
function isWellFormed(m: Mbuf, start: number, l3: number, l4: number, end: number): boolean {
  const ipEnd = l3 - start + (isIpv4(l3) ? ipv4.totalLength(l3) : ipv6.LENGTH + ipv6.payloadLength(l3));
  const size = udp.length(l4);
  if (ipEnd > mbuf.length(m) || l4 - start + size > ipEnd || size < TUNNEL_LENGTH + ethernet.LENGTH) return false;
  return vxlan.at(udp.payload(l4), end) !== 0 && (u8[udp.payload(l4)] & VNI_IS_VALID) !== 0;
}

function checksumsAreRight(m: Mbuf, start: number, l3: number, l4: number): boolean {
  if (isIpv4(l3) && !ipv4.checksumIsRight(l3)) return false;
  // RFC 7348, section 5: a UDP checksum of zero must be accepted, over either version of IP.
  if (offload.isPending(m) || udp.checksum(l4) === 0) return true;
  const size = udp.length(l4);
  const pseudo = isIpv4(l3) ? ipv4.pseudoHeaderSum(l3, size) : ipv6.pseudoHeaderSum(l3, size, IpProtocol.UDP);
  return checksum.finish(pseudo + checksum.sumPacket(m, l4 - start, size)) === 0;
}

/** Leaves only `size` bytes from `offset` on. False if that takes a copy, and the pool is empty. */
function unwrap(burst: Burst, index: number, pool: Mempool, offset: number, size: number): boolean {
  let m = burst.at(index);
  // Later stages look for headers in the first segment, so it must not be left nearly empty.
  const staysInPlace = mbuf.segments(m) === 1 || mbuf.dataLength(m) >= offset + FRONT;
  if (staysInPlace && !isHeldElsewhere(m)) mbuf.adjust(m, offset);
  else m = exchangeForCopy(burst, index, pool, offset);
  if (m === 0) return false;
  if (mbuf.length(m) > size) mbuf.trim(m, mbuf.length(m) - size);
  clearRxFlags(m, ABOUT_OUTER_HEADERS);
  if (offload.isPending(m)) markUnwrapped(m);
  else linkHeaderGrew(m, -offset);
  return true;
}

function markUnwrapped(m: Mbuf): void {
  mbuf.setPacketType(m, 0);
  mbuf.setTxFlags(m, mbuf.txFlags(m) & ~OUTER_WORK);
  mbuf.setHeaderLengths(m, mbuf.l2Length(m) - TUNNEL_LENGTH, mbuf.l3Length(m), mbuf.l4Length(m));
}

/** True for a pending packet that can stay so: one that is not UDP at all, or that tells how it is inside VXLAN. */
function canStayPending(m: Mbuf): boolean {
  const flags = mbuf.txFlags(m);
  if (!(flags & TxFlag.TUNNEL_MASK)) return (flags & TxFlag.L4_MASK) === TxFlag.TCP_CKSUM;
  return (flags & TxFlag.TUNNEL_MASK) === TxFlag.TUNNEL_VXLAN && mbuf.length(m) <= MAX_IP_PACKET;
}

function isHeldElsewhere(packet: Mbuf): boolean {
  for (let m = packet; m !== 0; m = mbuf.next(m)) if (mbuf.refCount(m) > 1) return true;
  return false;
}

export const vxlanDecapStage = defineStage({
  name: "vxlan-decap",
  acceptsOffloads: true,
  args: objectArgs<{ readonly vni: number; readonly port: number }>(),
  outputs: "any",
  drops: ["not-vxlan", "wrong-vni", "malformed", "bad-checksum", "no-mbuf"],
  create({ args: { vni, port }, outputs: { otherwise }, pool, drops, allocate, settleFirst }) {
    const scratch = allocate(FRONT);
    settleFirst((m) => !canStayPending(m));
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const front = Math.min(mbuf.length(m), FRONT);
        const start = mbuf.dataLength(m) >= front ? mbuf.data(m) : scratch;
        if (start === scratch) mbuf.read(m, 0, front, scratch);
        const end = start + front;
        const l4 = udpHeader(start, end);
        const { l3 } = walker;
        if (l4 === 0 || udp.destinationPort(l4) !== port) {
          if (otherwise === undefined) burst.drop(i, drops["not-vxlan"]);
          else burst.send(i, otherwise);
        } else if (!isWellFormed(m, start, l3, l4, end)) {
          burst.drop(i, drops.malformed);
        } else if (vni !== ANY_VNI && vxlan.vni(udp.payload(l4)) !== vni) {
          if (otherwise === undefined) burst.drop(i, drops["wrong-vni"]);
          else burst.send(i, otherwise);
        } else if (!checksumsAreRight(m, start, l3, l4)) {
          burst.drop(i, drops["bad-checksum"]);
        } else if (!unwrap(burst, i, pool, l4 - start + TUNNEL_LENGTH, udp.length(l4) - TUNNEL_LENGTH)) {
          burst.drop(i, drops["no-mbuf"]);
        }
      }
    };
  },
});

interface VxlanDecapOptions {
  /** Without it, any will do. */
  readonly vni?: number;
  /** The default is 4789. */
  readonly port?: number;
  readonly to: string;
  /** For what is not VXLAN, or has another VNI, which is left as it is. Without it, that is dropped. */
  readonly otherwise?: string;
}

/** Takes the inner frame out of each VXLAN packet, whatever its outer addresses. */
export function vxlanDecap(options: VxlanDecapOptions): StageNode {
  return checked("vxlanDecap", options, ["vni", "port", "to", "otherwise"], () => {
    const { vni, port = vxlan.PORT, to, otherwise } = options;
    const args = {
      vni: vni === undefined ? ANY_VNI : integer("vni", vni, 0, MAX_VNI),
      port: integer("port", port, 1, 0xffff),
    };
    return { stage: vxlanDecapStage, args, to: edges(to, { otherwise }) };
  });
}
