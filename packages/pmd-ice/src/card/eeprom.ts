// The whole of the card's flash, and the memory of the module in its cage.
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt, wordAt } from "./fields.ts";
import { withLock } from "./resources.ts";

/** Runs some commands in the device's turn. */
type Turn = <T>(work: (admin: AdminQueue) => Promise<T>) => Promise<T>;

const SECTOR = 4096;
/** An offset has 24 bits. */
const MAX_FLASH = 1 << 24;
/** So many are read under one lock, which the firmware takes back after a while. */
const SECTORS_IN_TURN = 16;
const NvmFlag = { LAST_COMMAND: 0x01, FLASH_ONLY: 0x80 } as const;

/** Fewer than were asked for, at the end of the flash: the firmware refuses a read past it. See `ice_discover_flash_size`. */
async function readSectors(admin: AdminQueue, first: number): Promise<Buffer[]> {
  const sectors: Buffer[] = [];
  while (sectors.length < SECTORS_IN_TURN) {
    const offset = (first + sectors.length) * SECTOR;
    const parameters = [wordAt(0, offset), byteAt(3, NvmFlag.LAST_COMMAND | NvmFlag.FLASH_ONLY), halfAt(6, SECTOR)];
    const { result, data } = await admin.send("NVM_READ", { parameters, data: SECTOR, tolerate: ["EINVAL"] });
    if (result !== "OK") break;
    sectors.push(data);
  }
  return sectors;
}

export async function readFlash(inTurn: Turn): Promise<Buffer> {
  const sectors: Buffer[] = [];
  for (let first = 0; sectors.length === first && first * SECTOR < MAX_FLASH; first += SECTORS_IN_TURN)
    sectors.push(...((await inTurn((admin) => withLock(admin, "NVM", () => readSectors(admin, first)))) ?? []));
  return Buffer.concat(sectors);
}

/** The first byte of a module's memory, from SFF-8024. */
const Identifier = { SFP: 0x03, QSFP_PLUS: 0x0d, QSFP28: 0x11 } as const;
/** On the I2C bus, in seven bits. Only an SFP has the second. */
const BusAddress = { IDENTITY: 0x50, DIAGNOSTICS: 0x51 } as const;
const Sfp = { MONITORING: 92, COMPLIANCE: 94, NEEDS_ADDRESS_CHANGE: 0x04, HAS_DIAGNOSTICS: 0x40 } as const;
const Qsfp = { STATUS: 2, FLAT_MEMORY: 0x04, UPPER_PAGES: [1, 2, 3] } as const;
const SELECT_PAGE = 1 << 11;
const HALF_PAGE = 128;
const BLOCK = 8;
/** The bus may be busy with a change of page, or with the firmware's own reads. */
const BUS_TRIES = 4;
const BUS_PAUSE_MS = 2;

async function readBlock(admin: AdminQueue, device: number, offset: number, page: number | undefined): Promise<Buffer> {
  const parameters = [
    halfAt(2, device | (page === undefined ? 0 : SELECT_PAGE)),
    halfAt(4, offset),
    byteAt(7, page ?? 0),
  ];
  for (let tries = 1; ; tries++) {
    const { result, data } = await admin.send("SFF_EEPROM", { parameters, data: Buffer.alloc(BLOCK), tolerate: "any" });
    if (result === "OK") return data;
    if (tries === BUS_TRIES) throw new BurstlineError("EIO", `there is no module, or it does not answer (${result})`);
    await sleep(BUS_PAUSE_MS);
  }
}

async function readRange(admin: AdminQueue, device: number, from: number, page?: number): Promise<Buffer> {
  const blocks: Buffer[] = [];
  for (let at = from; at < 2 * HALF_PAGE; at += BLOCK) blocks.push(await readBlock(admin, device, at, page));
  return Buffer.concat(blocks);
}

/** See `ice_get_module_info` and `ice_get_module_eeprom`. */
export async function readModule(admin: AdminQueue): Promise<Buffer> {
  const [identifier] = await readBlock(admin, BusAddress.IDENTITY, 0, undefined);
  if (identifier === Identifier.SFP) {
    const identity = await readRange(admin, BusAddress.IDENTITY, 0);
    const monitoring = identity[Sfp.MONITORING] & (Sfp.NEEDS_ADDRESS_CHANGE | Sfp.HAS_DIAGNOSTICS);
    if (identity[Sfp.COMPLIANCE] === 0 || monitoring !== Sfp.HAS_DIAGNOSTICS) return identity;
    return Buffer.concat([identity, await readRange(admin, BusAddress.DIAGNOSTICS, 0)]);
  }
  if (identifier !== Identifier.QSFP_PLUS && identifier !== Identifier.QSFP28)
    throw new BurstlineError("EINVAL", `the module is of an unknown kind, 0x${identifier.toString(16)}`);
  const pages = [await readRange(admin, BusAddress.IDENTITY, 0, 0)];
  const isFlat = pages[0][Qsfp.STATUS] & Qsfp.FLAT_MEMORY;
  for (const page of Qsfp.UPPER_PAGES)
    pages.push(isFlat ? Buffer.alloc(HALF_PAGE) : await readRange(admin, BusAddress.IDENTITY, HALF_PAGE, page));
  return Buffer.concat(pages);
}
