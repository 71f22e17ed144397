import { arena, copyBytes } from "@burstline/core";

export const NO_TAG = -1;
/** The model's own limit on what it cuts into segments. */
export const MAX_TSO_LENGTH = 256 << 10;

/** The packet that is being sent, with what its queue and its options ask for. There is one, used again and again. */
export class Packet {
  /** Where its bytes are. That is the host's own buffer if it has just one, and is good only until it is completed. */
  data = 0;
  length = 0;
  firstLength = 0;
  /** The low word of a checksum option. */
  checksums = 0;
  tag = NO_TAG;
  /** Zero unless it is to be segmented. */
  mss = 0;
  sequence = 0;
  ipId = 0;
  outerIpId = 0;
  private readonly gathered = arena.allocate(MAX_TSO_LENGTH, { purpose: "a modelled card's packet to send" });

  /** Adds a buffer, for which there must be room. */
  append(buffer: number, size: number, last: boolean): void {
    if (this.length === 0) {
      this.firstLength = size;
      this.data = last && this.mss === 0 ? buffer : this.gathered;
    }
    if (this.data === this.gathered) copyBytes(this.gathered + this.length, buffer, size);
    this.length += size;
  }

  destroy(): void {
    arena.free(this.gathered);
  }
}
