// The memory of the module in the cage: a passive QSFP28 cable, as SFF-8636 lays it out.
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const Bus = { ADDRESS: 0x3ff, MODULE: 0x50, IS_WRITE: 0x8000 } as const;
const MAX_READ = 16;

const BYTES = {
  /** QSFP28, revision 2.5 or later, with no pages but the first. */
  0: 0x11,
  1: 0x07,
  2: 0x04,
  128: 0x11,
  /** No connector that comes off. */
  130: 0x23,
  /** What it complies with is in byte 192: 100GBASE-CR4. */
  131: 0x80,
  192: 0x0b,
  /** 64B/66B, at the rate in byte 222, which counts 250 MBd. */
  139: 0x05,
  140: 0xff,
  222: 103,
  /** One metre of copper, with no equalizer. */
  146: 1,
  147: 0xa0,
};
/** Each at its offset and of its width. They are in the form of a vendor's, but no vendor's. */
const TEXTS = [
  [148, 16, "BURSTLINE"],
  [168, 16, "MODEL-CR4-1M"],
  [184, 2, "A"],
  [196, 16, "0"],
  [212, 8, "200101"],
] as const;
/** Where each range starts. Its sum is the byte at its end. */
const SUMS = [
  [128, 191],
  [192, 223],
] as const;

function buildMemory(): Buffer {
  const memory = Buffer.alloc(256);
  for (const [offset, value] of Object.entries(BYTES)) memory[Number(offset)] = value;
  for (const [offset, width, text] of TEXTS) memory.write(text.padEnd(width), offset, "latin1");
  for (const [start, end] of SUMS) memory[end] = memory.subarray(start, end).reduce((sum, byte) => sum + byte);
  return memory;
}

export const readModule: Handler = ({ params, buffer }, { faults }) => {
  const bus = params.readUInt16LE(2);
  demand(!(bus & Bus.IS_WRITE), "EPERM", "the module's memory cannot be written");
  demand(buffer.length <= MAX_READ, "EINVAL", `a read takes ${MAX_READ} bytes at most`);
  demand(!faults.has("no-module") && !faults.has("module-silent"), "EIO", "no module answers");
  demand((bus & Bus.ADDRESS) === Bus.MODULE, "EIO", "nothing answers at that address of the bus");
  demand(params[7] === 0, "EINVAL", "the module has only page 0");
  buffer.set(part(buildMemory(), params.readUInt16LE(4), buffer.length));
};
