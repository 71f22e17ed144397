// The flash: the shadow RAM, whose words point to two banks each of firmware, option ROM and netlist.
import { Lock } from "../function/locks.ts";
import type { NvmSettings } from "../nvm/settings.ts";
import { demand, part } from "../refusal.ts";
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
const VERSION_WORD = 0x18;
const PBA_BLOCK = 0x16;
/** In the form of Intel's numbers, but no board of theirs. */
const PBA_NUMBER = "MODEL0-810";

const TX_TOPOLOGY = 0x14b;
const FIVE_LAYERS = 1 << 4;

const words = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);

/** The records of the Preserved Field Area, by type. Each starts with the length of the rest, in words. */
function preservedFields({ txBalancing }: NvmSettings): Map<number, Buffer> {
  const length = 1 + PBA_NUMBER.length / 2;
  return new Map([
    [PBA_BLOCK, Buffer.concat([words(length, length), Buffer.from(PBA_NUMBER).swap16()])],
    [TX_TOPOLOGY, words(1, txBalancing ? FIVE_LAYERS : 0)],
  ]);
}

/** Its length in words, the records, each after its type, and a last word. */
function preservedArea(settings: NvmSettings): Buffer {
  const records = Buffer.concat([...preservedFields(settings)].flatMap(([type, record]) => [words(type), record]));
  return Buffer.concat([words(2 + records.length / 2), records, words(0xffff)]);
}

const SHADOW_RAM_WORDS = {
  /** The control word: valid, with the first banks active. */
  0: 1 << 6,
  /** The image's track id. */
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
  demand(length <= buffer.length, "EINVAL", "the buffer is too short");
  const module = params.readUInt16LE(4);
  if (module !== 0) {
    const record = preservedFields(device.nvm.settings).get(module);
    demand(record, "EINVAL", `the NVM has no module 0x${module.toString(16)}`);
    return part(record, offset, length);
  }
  demand(offset + length <= (params[3] & FLASH_ONLY ? FLASH_SIZE : SHADOW_RAM_SIZE), "EINVAL", "it reads past the end");
  demand((offset % SECTOR) + length <= SECTOR, "EINVAL", "a read cannot cross a sector");
  image ??= buildImage();
  for (const copy of [0, Bank.NVM * SECTOR + SHADOW_COPY])
    image.writeUInt16LE(device.nvm.version, copy + 2 * VERSION_WORD);
  preservedArea(device.nvm.settings).copy(image, 2 * PRESERVED_AREA);
  const answer = Buffer.alloc(length);
  answer.set(image.subarray(offset, offset + length));
  return answer;
};
