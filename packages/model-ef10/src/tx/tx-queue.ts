import { arena } from "@burstline/core";
import { Entry, EntryValue, INIT_TXQ, McdiEventValue, ViRegister } from "@burstline/ef10-registers";
import { CRC_LENGTH, TAG_LENGTH } from "@burstline/model-kit";
import type { Adapter } from "../adapter.ts";
import { bitOf, shiftOf, valueIn } from "../bits.ts";
import { MAX_PDU } from "../boards.ts";
import { type Direction, DmaQueue, refuseFlags } from "../dma-queue.ts";
import type { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { Checksum } from "./offloads.ts";
import { MAX_TSO_LENGTH, NO_TAG, type Packet } from "./packet.ts";

const { i32 } = arena;
const { request: fields } = INIT_TXQ;

const TRANSMIT: Direction = {
  name: "transmit",
  fields,
  doorbell: ViRegister.TX_DESC_WPTR,
  flushed: McdiEventValue.CODE_TX_FLUSH,
  failed: McdiEventValue.CODE_TX_ERR,
};

/** It leaves room for a tag. */
export const MAX_UNTAGGED_FRAME = MAX_PDU - CRC_LENGTH - TAG_LENGTH;

const CONTINUED = bitOf(Entry.TX_KER_CONT);
const COMPLETION = EntryValue.EV_CODE_TX_EV << shiftOf(Entry.EV_CODE);
const LABEL = shiftOf(Entry.TX_QLABEL);
const INNER_CHECKSUMS = Checksum.INNER_IP | Checksum.INNER_TRANSPORT;
const ALL_CHECKSUMS = Checksum.IP | Checksum.TRANSPORT | INNER_CHECKSUMS;
const INSERT_TAG = 1;
const NOTHING = -1;
/** Both words of a descriptor that the last user of the port left half pushed. */
const STALE = -1;

/**
 * A doorbell may push a copy of the first descriptor, which a card is free to pass over. This one always does, since
 * memory cannot show whether the copy belongs to the latest write. But a queue's first doorbell has to push one, or the
 * card takes what was left in the port's collector.
 */
export class TxQueue extends DmaQueue {
  readonly segments: boolean;
  /** These two hold until an option changes them. */
  private checksums: number;
  private tag = NO_TAG;
  /** The last descriptor that is done and not yet reported. */
  private done = NOTHING;
  private readonly collector: number;
  private hasRung = false;

  constructor(device: Adapter, request: Message) {
    super(device, request, TRANSMIT, device.board.maxTxDescriptors);
    refuseFlags(request, fields, ["FLAG_TCP_UDP_ONLY", "FLAG_CTPIO"]);
    this.collector = device.vis.register(this.instance, ViRegister.TX_DESC_UPD);
    this.segments = request.get(fields.FLAG_TSOV2_EN) === 1;
    this.checksums =
      (request.get(fields.FLAG_IP_CSUM_DIS) ? 0 : Checksum.IP) |
      (request.get(fields.FLAG_TCP_CSUM_DIS) ? 0 : Checksum.TRANSPORT) |
      (request.get(fields.FLAG_INNER_IP_CSUM_EN) ? Checksum.INNER_IP : 0) |
      (request.get(fields.FLAG_INNER_TCP_CSUM_EN) ? Checksum.INNER_TRANSPORT : 0);
    demand(!this.segments || device.firmware.has("TX_TSO_V2"), "ENOTSUP", "this firmware has no TSO");
    demand(this.allows(this.checksums), "EINVAL", "this firmware makes no inner checksums");
  }

  override start(): void {
    for (const offset of [0, 4]) this.device.bar.write(this.collector + offset, STALE);
    super.start();
  }

  /** Reads the next packet, and the options before it. False if there is none. */
  fetch(packet: Packet): boolean {
    const pointer = this.writePointer;
    if (pointer === this.head || !this.running) return false;
    if ((pointer & ~this.ring.mask) !== 0)
      return this.halt(McdiEventValue.TX_ERR_DL_FAIL, "the write pointer is outside the ring");
    if (!this.hasRung && this.device.bar.read(this.collector) === STALE)
      return this.halt(McdiEventValue.TX_BAD_OPTDESC, "its first doorbell pushed no descriptor over the stale one");
    this.hasRung = true;
    let begun = false;
    /** Has the first TSO option come, and not yet the second? */
    let halfway = false;
    packet.length = packet.mss = 0;
    while (this.head !== pointer) {
      const word = this.ring.at(this.head) >> 2;
      if (word === 0) return this.halt(McdiEventValue.TX_ERR_DL_FAIL, "the host has unmapped the ring");
      const low = i32[word];
      const high = i32[word + 1];
      if (high < 0 || halfway) {
        if (begun) return this.halt(McdiEventValue.TX_OPT_IN_PKT, "an option is inside a packet");
        if (!this.readOption(packet, low, high, halfway))
          return this.halt(McdiEventValue.TX_BAD_OPTDESC, "a bad option");
        halfway = !halfway && valueIn(high, Entry.TX_OPTION_TYPE) === EntryValue.TX_OPTION_DESC_TSO;
      } else {
        begun = true;
        if (!this.readBuffer(packet, low, high)) return false;
      }
      this.head = (this.head + 1) & this.ring.mask;
      if (begun && (high & CONTINUED) === 0) {
        packet.checksums = this.checksums;
        packet.tag = this.tag;
        return true;
      }
    }
    return (
      (begun || halfway || packet.mss !== 0) &&
      this.halt(McdiEventValue.TX_ERR_NO_EOP, "the doorbell is inside a packet")
    );
  }

  /** The card has finished with the buffers of the packet that it fetched last. Options alone get no event. */
  complete(): void {
    this.done = (this.head - 1) & this.ring.mask;
    if (!this.events.mergesTx) this.report();
  }

  report(): void {
    if (this.done !== NOTHING) this.events.post(this.done | (this.label << LABEL), COMPLETION);
    this.done = NOTHING;
  }

  halt(type: number, reason: string): false {
    this.report();
    this.fail(type, reason);
    return false;
  }

  private allows(checksums: number): boolean {
    return (checksums & INNER_CHECKSUMS) === 0 || this.device.firmware.has("VXLAN_NVGRE");
  }

  private readBuffer(packet: Packet, low: number, high: number): boolean {
    const size = (high >> 16) & 0x3fff;
    const last = (high & CONTINUED) === 0;
    if (packet.length + size > (packet.mss === 0 ? MAX_UNTAGGED_FRAME : MAX_TSO_LENGTH))
      return this.halt(McdiEventValue.TX_ERR_2BIG, "the packet is too long");
    const buffer = this.dma.resolve(low, high & 0xffff, size);
    if (buffer === 0 || (last && packet.length + size === 0))
      return this.halt(McdiEventValue.TX_ERR_BAD_DMA_OR_PIO, "the packet is empty, or the host has not mapped it");
    packet.append(buffer, size, last);
    return true;
  }

  private readOption(packet: Packet, low: number, high: number, halfway: boolean): boolean {
    const type = high < 0 ? valueIn(high, Entry.TX_OPTION_TYPE) : NOTHING;
    if (type === EntryValue.TX_OPTION_DESC_TSO) return this.segments && readTsoOption(packet, low, high, halfway);
    if (halfway) return false;
    if (type === EntryValue.TX_OPTION_DESC_CRC_CSUM) {
      this.checksums = low;
      return (low & ~ALL_CHECKSUMS) === 0 && this.allows(low);
    }
    const operation = valueIn(high, Entry.TX_VLAN_OP);
    // The tag is in the order of the wire.
    const tag = valueIn(low, Entry.TX_VLAN_TAG1);
    this.tag = operation === INSERT_TAG ? ((tag & 0xff) << 8) | (tag >> 8) : NO_TAG;
    return (
      type === EntryValue.TX_OPTION_DESC_VLAN &&
      operation <= INSERT_TAG &&
      this.device.firmware.has("TX_VLAN_INSERTION")
    );
  }
}

/** FATSOv2's two options, of which this is the second if `halfway`. */
function readTsoOption(packet: Packet, low: number, high: number, halfway: boolean): boolean {
  const kind = valueIn(high, Entry.TX_TSO_OPTION_TYPE);
  if (halfway) {
    packet.mss = valueIn(high, Entry.TX_TSO_TCP_MSS);
    packet.outerIpId = valueIn(low, Entry.TX_TSO_OUTER_IPID);
    return kind === EntryValue.TX_TSO_OPTION_DESC_FATSO2B && packet.mss > 0;
  }
  packet.sequence = low;
  packet.ipId = valueIn(high, Entry.TX_TSO_IP_ID);
  return kind === EntryValue.TX_TSO_OPTION_DESC_FATSO2A && packet.mss === 0;
}
