// The two kinds of capture file. The process sends pcapng's packet blocks, and all else is made here.
import { release, type } from "node:os";
import { macBytes, parseMac } from "@burstline/config";

/** A port that is being captured. */
export interface Interface {
  readonly port: number;
  readonly device: string;
  readonly macAddress: string;
  /** In Mbit/s; 0 if it is not known. */
  readonly speed: number;
  readonly snapLength: number;
  readonly filter?: string | undefined;
  readonly name?: string | undefined;
  readonly description?: string | undefined;
}

export interface Counts {
  received: number;
  dropped: number;
}

export interface Format {
  readonly header: Buffer;
  /** What some packet blocks become in the file. */
  packets(blocks: Buffer): Buffer;
  /** How long one of them is there. */
  sizeOf(blocks: Buffer, at: number): number;
  /** `counts` has an entry for each interface, since `start`, which is in milliseconds from 1970. */
  trailer(counts: readonly Counts[], start: number): Buffer;
}

/** Offsets in an Enhanced Packet Block. */
export const Packet = { BLOCK_LENGTH: 4, INTERFACE: 8, TIME: 12, CAPTURED: 20, DATA: 28 } as const;

const Block = { SECTION: 0x0a0d0d0a, INTERFACE: 1, STATISTICS: 5 } as const;
const SectionOption = { COMMENT: 1, OS: 3, APPLICATION: 4 } as const;
const InterfaceOption = { NAME: 2, DESCRIPTION: 3, MAC: 6, SPEED: 8, FILTER: 11, HARDWARE: 15 } as const;
const StatisticsOption = { START: 2, END: 3, RECEIVED: 4, DROPPED: 5 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const VERSION_1_0 = 1;
const UNKNOWN_LENGTH = [0xffff_ffff, 0xffff_ffff];
const LINKTYPE_ETHERNET = 1;
/** The first byte of a filter that is one of libpcap's expressions. */
const FILTER_AS_TEXT = "\0";

type Option = readonly [code: number, value: string | Uint8Array | undefined];

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const long = (value: number): Buffer => words(value, value / 2 ** 32);
/** Microseconds, the high word first. */
const timestamp = (milliseconds: number): Buffer => words((1000 * milliseconds) / 2 ** 32, 1000 * milliseconds);

function block(kind: number, fields: Buffer, options: readonly Option[]): Buffer {
  const encoded = options.flatMap(([code, given]) => {
    const value = Buffer.from(given ?? "");
    return value.length === 0 ? [] : [words((value.length << 16) | code), value, Buffer.alloc(-value.length & 3)];
  });
  const body = Buffer.concat([fields, ...encoded, words(0)]);
  return Buffer.concat([words(kind, body.length + 12), body, words(body.length + 12)]);
}

const interfaceBlock = ({
  port,
  device,
  macAddress,
  speed,
  snapLength,
  filter,
  name,
  description,
}: Interface): Buffer =>
  block(Block.INTERFACE, words(LINKTYPE_ETHERNET, snapLength), [
    [InterfaceOption.NAME, name ?? `dpdk:${port}`],
    [InterfaceOption.DESCRIPTION, description],
    [InterfaceOption.MAC, Uint8Array.from(macBytes(parseMac(macAddress)))],
    [InterfaceOption.SPEED, speed > 0 ? long(speed * 1e6) : undefined],
    [InterfaceOption.FILTER, filter && FILTER_AS_TEXT + filter],
    [InterfaceOption.HARDWARE, `${device.includes(":") ? "pci" : "vdev"}-${device}`],
  ]);

export function pcapng(interfaces: readonly Interface[], application: string, comments: readonly string[]): Format {
  const section = block(Block.SECTION, words(BYTE_ORDER_MAGIC, VERSION_1_0, ...UNKNOWN_LENGTH), [
    ...comments.map((comment): Option => [SectionOption.COMMENT, comment]),
    [SectionOption.OS, `${type()} ${release()}`],
    [SectionOption.APPLICATION, application],
  ]);
  return {
    header: Buffer.concat([section, ...interfaces.map(interfaceBlock)]),
    packets: (blocks) => blocks,
    sizeOf: (blocks, at) => blocks.readUInt32LE(at + Packet.BLOCK_LENGTH),
    trailer(counts, start) {
      const end = timestamp(Date.now());
      const blocks = counts.map(({ received, dropped }, id) =>
        block(Block.STATISTICS, Buffer.concat([words(id), end]), [
          [StatisticsOption.START, timestamp(start)],
          [StatisticsOption.END, end],
          [StatisticsOption.RECEIVED, long(received)],
          [StatisticsOption.DROPPED, long(dropped)],
        ]),
      );
      return Buffer.concat(blocks);
    },
  };
}

/** That of a file with times in nanoseconds, as DPDK writes it. */
const PCAP_MAGIC = 0xa1b23c4d;
const PCAP_VERSION_2_4 = 0x4_0002;
const RECORD_HEADER = 16;

function toRecords(blocks: Buffer): Buffer {
  const records = Buffer.allocUnsafe(blocks.length);
  let size = 0;
  for (let at = 0; at < blocks.length; at += blocks.readUInt32LE(at + Packet.BLOCK_LENGTH)) {
    const time = blocks.readUInt32LE(at + Packet.TIME) * 2 ** 32 + blocks.readUInt32LE(at + Packet.TIME + 4);
    size = records.writeUInt32LE(Math.floor(time / 1e6), size);
    size = records.writeUInt32LE((time % 1e6) * 1000, size);
    // The two lengths and the data follow each other in both formats.
    const end = at + Packet.DATA + blocks.readUInt32LE(at + Packet.CAPTURED);
    size += blocks.copy(records, size, at + Packet.CAPTURED, end);
  }
  return records.subarray(0, size);
}

export function pcap(interfaces: readonly Interface[]): Format {
  const snapLength = Math.max(...interfaces.map((each) => each.snapLength));
  return {
    header: words(PCAP_MAGIC, PCAP_VERSION_2_4, 0, 0, snapLength, LINKTYPE_ETHERNET),
    packets: toRecords,
    sizeOf: (blocks, at) => RECORD_HEADER + blocks.readUInt32LE(at + Packet.CAPTURED),
    trailer: () => Buffer.alloc(0),
  };
}
