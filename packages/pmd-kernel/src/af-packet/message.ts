import { arena, type Mbuf, mbuf } from "@burstline/core";
import { pointerTo, storePointer } from "@burstline/linux/kit";
import { IOVEC_SIZE, MAX_IOVECS, State } from "./layout.ts";

const { i32 } = arena;

/** struct msghdr. */
enum Field {
  Vectors = 16,
  VectorCount = 24,
}

/** A frame that is too long for a slot goes between the socket and its mbufs directly, as a message in pieces. */
export class Message {
  /** For `sendmsg` and `recvmsg`. */
  readonly pointer: bigint;
  /** The address of its first piece, which is the queue's own memory. */
  readonly prefix: number;
  readonly prefixPointer: bigint;
  private readonly address: number;
  private readonly vectors: number;

  constructor(state: number) {
    this.address = state + State.Message;
    this.pointer = pointerTo(this.address);
    this.prefix = state + State.Prefix;
    this.prefixPointer = pointerTo(this.prefix);
    this.vectors = state + State.Vectors;
    storePointer(this.address + Field.Vectors, this.vectors);
  }

  /** `prefixSize` bytes, then the packet but for its first `skipped`. False if that is too many pieces. */
  describe(prefixSize: number, packet: Mbuf, skipped: number): boolean {
    if (mbuf.segments(packet) >= MAX_IOVECS) return false;
    this.setPiece(0, this.prefix, prefixSize);
    this.setPiece(1, mbuf.data(packet) + skipped, mbuf.dataLength(packet) - skipped);
    let count = 2;
    for (let m = mbuf.next(packet); m !== 0; m = mbuf.next(m)) this.setPiece(count++, mbuf.data(m), mbuf.dataLength(m));
    i32[(this.address + Field.VectorCount) >> 2] = count;
    return true;
  }

  private setPiece(index: number, address: number, size: number): void {
    const vector = this.vectors + IOVEC_SIZE * index;
    storePointer(vector, address);
    i32[(vector + 8) >> 2] = size;
  }
}
