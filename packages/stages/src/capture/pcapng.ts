// The blocks of a little-endian pcapng file, with times in microseconds.
import { arena, type Mbuf, mbuf } from "@burstline/core";
import { BlockType, FLAGS_OPTION, PACKET_TRAILER, PacketField } from "./layout.ts";

const { view } = arena;

export const MAX_SNAP_LENGTH = 262144;
export const NO_PORT = 0xffff;
/** As `epb_flags` has them. */
export const Direction = { in: 1, out: 2 } as const;

const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const VERSION_1_0 = 1;
const UNKNOWN_LENGTH = [0xffff_ffff, 0xffff_ffff];
const LINKTYPE_ETHERNET = 1;
const SHB_USERAPPL = 4;
const IF_NAME = 2;

const padded = (size: number): number => (size + 3) & ~3;
const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

function block(type: BlockType, fields: number[], option: number, text: string): Buffer {
  const value = Buffer.from(text);
  const size = 20 + 4 * fields.length + padded(value.length);
  const start = words(type, size, ...fields, (value.length << 16) | option);
  return Buffer.concat([start, Buffer.concat([value], padded(value.length)), words(0, size)]);
}

export const sectionBlock = (): Buffer =>
  block(BlockType.Section, [BYTE_ORDER_MAGIC, VERSION_1_0, ...UNKNOWN_LENGTH], SHB_USERAPPL, "Burstline");

export const interfaceBlock = (port: number, snapLength: number): Buffer =>
  block(BlockType.Interface, [LINKTYPE_ETHERNET, snapLength], IF_NAME, port === NO_PORT ? "none" : `port${port}`);

export const packetBlockSize = (captured: number): number => PacketField.Data + padded(captured) + PACKET_TRAILER;

/** Writes all but the interface and the time, to zeroed bytes of the arena. Returns the address after the block. */
export function writePacketBlock(at: number, m: Mbuf, captured: number, direction: number): number {
  const size = packetBlockSize(captured);
  const trailer = at + size - PACKET_TRAILER;
  view.setInt32(at + PacketField.Type, BlockType.EnhancedPacket, true);
  view.setInt32(at + PacketField.BlockLength, size, true);
  view.setInt32(at + PacketField.CapturedLength, captured, true);
  view.setInt32(at + PacketField.OriginalLength, mbuf.length(m), true);
  mbuf.read(m, 0, captured, at + PacketField.Data);
  view.setInt32(trailer, FLAGS_OPTION, true);
  view.setInt32(trailer + 4, direction, true);
  view.setInt32(trailer + 12, size, true);
  return at + size;
}

/** Fills in the rest, in each of the blocks from `start` to `end`. Returns how many there are. */
export function finishPacketBlocks(start: number, end: number, interfaceId: number, microseconds: number): number {
  let count = 0;
  for (let at = start; at < end; at += view.getInt32(at + PacketField.BlockLength, true), count++) {
    view.setInt32(at + PacketField.Interface, interfaceId, true);
    view.setUint32(at + PacketField.TimeHigh, microseconds / 2 ** 32, true);
    view.setUint32(at + PacketField.TimeLow, microseconds, true);
  }
  return count;
}

export const blockSizeAt = (blocks: Buffer, at: number): number => blocks.readUInt32LE(at + PacketField.BlockLength);

/** The blocks that lie wholly within the first `limit` bytes: their size, and how many of them are packets. */
export function wholeBlocks(blocks: Buffer, limit: number): { size: number; packets: number } {
  let [size, packets] = [0, 0];
  while (size + PacketField.Interface <= limit) {
    const end = size + blockSizeAt(blocks, size);
    if (end > limit) break;
    if (blocks.readUInt32LE(size) === BlockType.EnhancedPacket) packets++;
    size = end;
  }
  return { size, packets };
}
