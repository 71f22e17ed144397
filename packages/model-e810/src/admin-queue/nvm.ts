// The flash: the shadow RAM, whose words point to two banks each of firmware, option ROM and netlist.
import { Lock } from "../function/locks.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

const SECTOR = 4096;
const FLASH_SIZE = 10 << 20;
const SHADOW_RAM_SIZE = 64 << 10;
const FLASH_ONLY = 0x80;
const IN_SECTORS = 0x8000;

const BANK_SECTORS = 32;
const Bank = { NVM: 32, OPTION_ROM: 96, NETLIST: 160 } as const;
/** In double words. With the authentication header, it is padded to 32 words before the copy of the shadow RAM. */
const SIGNATURE_HEADER = 0xa1;
const SHADOW_COPY = 2 * 352;

const PRESERVED_AREA = 0x100;
const PBA_BLOCK = 0x16;
/** In the form of Intel's numbers, but no board of theirs. */
const PBA_NUMBER = "MODEL0-810";

/** Its length in words, and then records: each a type, a length and a value. */
function preservedArea(): Buffer {
  const words = PBA_NUMBER.length / 2;
  const head = Uint16Array.of(5 + words, PBA_BLOCK, 1 + words, 1 + words);
  return Buffer.concat([Buffer.from(head.buffer), Buffer.from(PBA_NUMBER).swap16(), Buffer.of(0xff, 0xff)]);
}

const SHADOW_RAM_WORDS = {
  /** The control word: valid, with the first banks active. */
  0: 1 << 6,
  /** Version 3.00, and the image's track id. */
  24: 0x3000,
  45: 0x0001,
  46: 0x8000,
  /** The Preserved Field Area. */
  64: PRESERVED_AREA,
  66: IN_SECTORS | Bank.NVM,
  67: BANK_SECTORS,
  68: IN_SECTORS | Bank.OPTION_ROM,
  69: BANK_SECTORS,
  70: IN_SECTORS | Bank.NETLIST,
  71: BANK_SECTORS,
};

function buildImage(): Buffer {
  const image = Buffer.alloc(Bank.NETLIST * SECTOR);
  const firmware = image.subarray(Bank.NVM * SECTOR);
  for (const [word, value] of Object.entries(SHADOW_RAM_WORDS)) image.writeUInt16LE(value, 2 * Number(word));
  preservedArea().copy(image, 2 * PRESERVED_AREA);
  firmware.writeUInt32LE(SIGNATURE_HEADER, 4);
  image.copy(firmware, SHADOW_COPY, 0, SHADOW_RAM_SIZE);
  // The option ROM's version record: a signature, a byte that makes the sum zero, and version 1.0.0.
  const version = Buffer.from("$CIV\0\0\0\0\x01", "latin1");
  version[4] = -version.reduce((sum, byte) => sum + byte);
  version.copy(image, Bank.OPTION_ROM * SECTOR);
  return image;
}

let image: Buffer | undefined;

export const readNvm: Handler = ({ params, buffer }, device) => {
  const offset = params.readUIntLE(0, 3);
  const length = params.readUInt16LE(6);
  demand(device.function.locks.holds(Lock.NVM), "EPERM", "it needs the NVM lock");
  demand(params.readUInt16LE(4) === 0, "EINVAL", "only flat reads are modelled");
  demand(length <= buffer.length, "EINVAL", "the buffer is too short");
  demand(offset + length <= (params[3] & FLASH_ONLY ? FLASH_SIZE : SHADOW_RAM_SIZE), "EINVAL", "it reads past the end");
  demand((offset % SECTOR) + length <= SECTOR, "EINVAL", "a read cannot cross a sector");
  image ??= buildImage();
  const answer = Buffer.alloc(length);
  answer.set(image.subarray(offset, offset + length));
  return answer;
};
