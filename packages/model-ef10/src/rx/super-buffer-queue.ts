import { arena, copyBytes } from "@burstline/core";
import { Entry, INIT_RXQ } from "@burstline/ef10-registers";
import { resolveOffset } from "@burstline/model-kit";
import type { Adapter } from "../adapter.ts";
import { bitOf, shiftOf } from "../bits.ts";
import { Counter } from "../mac/counters.ts";
import type { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { NO_MARK } from "../steering/filters.ts";
import { classesOf, verdictsOf } from "./classes.ts";
import { type IncomingFrame, RxQueue, TRUNCATED } from "./rx-queue.ts";

const { view } = arena;
const { request: fields } = INIT_RXQ;

const PREFIX = 8;
const ALIGNMENT = 64;
const MAX_BUCKET = 1 << 30;
const MAX_PATIENCE_NANOSECONDS = 400_000_000;
const MARK = shiftOf(Entry.ESSB_RX_PREFIX_MARK);
const MARKED = bitOf(Entry.ESSB_RX_PREFIX_MARK_VALID);
const FLAGGED = bitOf(Entry.ESSB_RX_PREFIX_MATCH_FLAG);
const HASHED = bitOf(Entry.ESSB_RX_PREFIX_HASH_VALID);
const NEW_BUCKET = bitOf(Entry.RX_EV_ROTATE);

/** Equal stride super-buffers: each descriptor brings a bucket of buffers, and events count packets. */
export class SuperBufferQueue extends RxQueue {
  protected override readonly label = 0;
  private readonly buffers: number;
  private readonly room: number;
  private readonly stride: number;
  /** How many buffers of the current bucket are filled. */
  private used: number;

  constructor(device: Adapter, request: Message) {
    super(device, request);
    demand(device.firmware.has("EQUAL_STRIDE_SUPER_BUFFER"), "ENOTSUP", "only the dpdk firmware has super-buffers");
    const buffers = request.get(fields.ES_PACKET_BUFFERS_PER_BUCKET);
    const room = request.get(fields.ES_MAX_DMA_LEN);
    const stride = request.get(fields.ES_PACKET_STRIDE);
    const patience = request.get(fields.ES_HEAD_OF_LINE_BLOCK_TIMEOUT);
    demand(room % ALIGNMENT === 0 && stride % ALIGNMENT === 0, "EINVAL", `lengths are multiples of ${ALIGNMENT}`);
    demand(room > 0 && room <= stride, "EINVAL", `${room} bytes do not fit a stride of ${stride}`);
    demand(buffers > 0 && buffers * stride <= MAX_BUCKET, "EINVAL", `a bucket cannot have ${buffers} such buffers`);
    demand(patience <= MAX_PATIENCE_NANOSECONDS, "EINVAL", "a frame can wait for 400 ms at most");
    this.buffers = this.used = buffers;
    this.room = room;
    this.stride = stride;
    this.patienceMilliseconds = patience / 1e6;
    // An event has the number of its last packet, and not that of the next.
    this.completed = -1;
  }

  override get hasBuffer(): boolean {
    return this.used < this.buffers || super.hasBuffer;
  }

  deliver({ headers, recipient, hashed, hash }: IncomingFrame): boolean {
    const rotates = this.used === this.buffers;
    if (rotates && !this.take()) return false;
    if (rotates) this.used = 0;
    const size = Math.min(headers.length, this.room - PREFIX);
    const buffer = resolveOffset(this.dma, this.bufferLow, this.bufferHigh, this.used++ * this.stride, PREFIX + size);
    if (buffer === 0) return this.halt("the host has not mapped a bucket");
    const mark = recipient.mark === NO_MARK ? 0 : MARKED | (recipient.mark << MARK);
    view.setInt32(buffer, size | mark | (recipient.flag ? FLAGGED : 0) | (hashed ? HASHED : 0), true);
    view.setInt32(buffer + 4, hash, true);
    copyBytes(buffer + PREFIX, headers.outer.start, size);
    if (size < headers.length) this.device.counters[Counter.MAC_RXDP_SCATTER_DISABLED_TRUNC]++;
    const low = verdictsOf(headers) | (size < headers.length ? TRUNCATED : 0);
    this.complete(low, classesOf(headers, this.wantsOuterClasses), 0, rotates ? NEW_BUCKET : 0);
    return true;
  }
}
