// The 32-byte descriptor of the 700 series, which is all that a VF gets from some PFs.
import { arena, type Mbuf, mbuf, RxFlag } from "@burstline/core";
import { RxMask, RxState, RxStatus } from "./layout.ts";
import { noteMark, ScalarRx } from "./rx.ts";

const { u16, i32 } = arena;

/** Intel's `iavf_32byte_rx_desc`. The packet type has two bits at the top of the status, and six before the length. */
const At = { TAG1: 2, HASH: 4, STATUS: 8, LENGTH: 12, STATUS1: 16, TAG2: 22, FLOW_ID: 28 } as const;
const Status = { L2TAG1P: 1 << 2, FLM: 1 << 11, RSS_HASH: 3 << 12, RXE: 1 << 19, ERRORS_SHIFT: 22 } as const;
const Status1 = { L2TAG2P: 1, FLEXBH: 3 << 4, FD_ID: 1 << 4 } as const;
const LENGTH_SHIFT = 6;
/** These have the same place in both forms. */
const SHARED = RxStatus.DD | RxStatus.EOF | RxStatus.L3L4P;
/** IPE, L4E and EIPE are in the same order. */
const CHECKSUM_ERRORS = 0x7;

export class LegacyRx extends ScalarRx {
  /** As a flexible descriptor would have it. */
  protected override statusOf(descriptor: number): number {
    const status = i32[(descriptor + At.STATUS) >> 2];
    return (
      (status & SHARED) |
      (((status >> Status.ERRORS_SHIFT) & CHECKSUM_ERRORS) * RxStatus.XSUM_IPE) |
      (status & Status.RXE ? RxStatus.RXE : 0) |
      ((status & Status.RSS_HASH) === Status.RSS_HASH ? RxStatus.RSS_VALID : 0) |
      (status & Status.L2TAG1P ? RxStatus.L2TAG1P : 0)
    );
  }

  protected override lengthOf(descriptor: number): number {
    return (i32[(descriptor + At.LENGTH) >> 2] >> LENGTH_SHIFT) & RxMask.Length;
  }

  /** A VF strips one tag, so it is in one place or the other. There is no word of a tunnel's UDP checksum. */
  protected override annotate(m: Mbuf, descriptor: number, status: number): void {
    const { state, flagMark } = this;
    const word = i32[(descriptor + At.STATUS) >> 2];
    const more = u16[(descriptor + At.STATUS1) >> 1];
    const type = ((word >>> 30) | (i32[(descriptor + At.LENGTH) >> 2] << 2)) & 0xff;
    const second = (more & Status1.L2TAG2P) !== 0;
    const index = ((second ? status | RxStatus.L2TAG1P : status) >> RxMask.FlagsShift) & RxMask.Flags;
    mbuf.setPacketType(m, i32[((state + RxState.PacketTypes) >> 2) + type]);
    mbuf.setRxFlags(m, i32[((state + RxState.Flags) >> 2) + index] & ~RxFlag.OUTER_L4_CKSUM_GOOD);
    mbuf.setRssHash(m, i32[(descriptor + At.HASH) >> 2]);
    mbuf.setVlanTci(m, u16[(descriptor + (second ? At.TAG2 : At.TAG1)) >> 1]);
    if (flagMark !== undefined && word & Status.FLM && (more & Status1.FLEXBH) === Status1.FD_ID)
      noteMark(m, i32[(descriptor + At.FLOW_ID) >> 2], flagMark);
  }
}
