import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { Register } from "@burstline/ice-registers";
import type { Firmware } from "@burstline/pci";
import type { AdminQueue } from "../card/admin-queue.ts";
import { serialNumber } from "../card/config-space.ts";
import { byteAt } from "../card/fields.ts";
import { log } from "../card/hardware.ts";
import { type Commands, withLock } from "../card/resources.ts";
import { searchPackages } from "./files.ts";
import {
  buildBuffer,
  type DdpPackage,
  isSupported,
  type PackageName,
  parsePackage,
  readName,
  titleOf,
} from "./package.ts";
import type { Section } from "./sections.ts";
import { chooseVlanMode } from "./vlan-mode.ts";

const MAX_LISTED = 4;
const Listed = { IN_NVM: 36, ACTIVE: 37, SIZE: 40 } as const;
const SWITCH_BLOCK = 0;
const DOWNLOAD_TRIES = 5;
const RETRY_MS = 20;

/** See `ice_get_pkg_info`. */
async function listedPackage(admin: AdminQueue, flag: number): Promise<PackageName | undefined> {
  const { data } = await admin.send("GET_PKG_INFO_LIST", { data: 4 + MAX_LISTED * Listed.SIZE });
  const list = Array.from({ length: Math.min(data.readUInt32LE(0), MAX_LISTED) }, (_, index) =>
    data.subarray(4 + index * Listed.SIZE),
  );
  const entry = list.find((each) => each[flag] !== 0);
  return entry && readName(entry);
}

export const activePackage = (admin: AdminQueue): Promise<PackageName | undefined> =>
  listedPackage(admin, Listed.ACTIVE);

/** The firmware may refuse a good buffer for its signature at first. See `ice_dwnld_cfg_bufs_no_lock` for Linux. */
async function downloadBuffer(admin: AdminQueue, data: Buffer, last: boolean): Promise<void> {
  for (let tries = 1; ; tries++) {
    const tolerate = tries < DOWNLOAD_TRIES ? (["ENOSEC", "EBADSIG"] as const) : [];
    const { result } = await admin.send("DOWNLOAD_PKG", { parameters: [byteAt(0, Number(last))], data, tolerate });
    if (result === "OK") return;
    await sleep(RETRY_MS);
  }
}

/**
 * The first function of a card to come here loads its package, and that one then serves them all. See `ice_init_pkg`,
 * `ice_chk_pkg_compat` and `ice_dwnld_cfg_bufs`.
 */
export async function downloadPackage(admin: AdminQueue, ddp: DdpPackage): Promise<void> {
  const { hardware } = admin;
  const builtIn = await listedPackage(admin, Listed.IN_NVM);
  if (builtIn && (ddp.format[0] !== builtIn.version[0] || ddp.format[1] > builtIn.version[1])) {
    throw new BurstlineError("ENOTSUP", `its format, ${ddp.format.join(".")}, does not suit the card's NVM`);
  }
  await withLock(admin, "global configuration", async () => {
    for (const { buffer, last } of ddp.downloads) await downloadBuffer(admin, buffer, last);
    await chooseVlanMode(admin, ddp);
  });
  const active = await activePackage(admin);
  if (!active || !isSupported(active)) {
    throw new BurstlineError(
      "ENOTSUP",
      `the card runs ${active ? titleOf(active) : "no package"}, and this driver needs 1.3`,
    );
  }
  const instead = titleOf(active) === titleOf(ddp) ? "" : `. It was loaded already, so ${titleOf(ddp)} was not`;
  log.notice(`${hardware.pci.address}: Active package is: ${titleOf(active)}${instead}`);
  // The switch is to look at all 48 words of a packet's fields: ice_init_pkg_regs.
  hardware.write(Register.GL_PREEXT_L2_PMASK0(SWITCH_BLOCK), -1);
  hardware.write(Register.GL_PREEXT_L2_PMASK1(SWITCH_BLOCK), 0xffff);
}

/** Undefined means Safe Mode. */
export async function loadPackage(
  admin: AdminQueue,
  firmware: Firmware,
  safeModeAllowed: boolean,
): Promise<DdpPackage | undefined> {
  const { pci, family } = admin.hardware;
  const { found, refused, paths } = await searchPackages(firmware, serialNumber(pci), async (bytes) => {
    const ddp = parsePackage(bytes, family);
    await downloadPackage(admin, ddp);
    return ddp;
  });
  const problem = [`found no valid DDP package at ${paths.join(", ")} (or with .xz, .zst or .gz)`, ...refused].join(
    "; ",
  );
  if (found) for (const each of refused) log.warning(`${pci.address}: passed over ${each}`);
  else if (safeModeAllowed)
    log.warning(`${pci.address}: ${problem}. Entering Safe Mode: no RSS, checksums, TSO or VLAN offloads`);
  else throw new BurstlineError("ENOENT", `${problem}. Use safe-mode-support=1 to enter Safe Mode without one`);
  return found;
}

/** Changes entries of the tables that the package has filled. See `ice_update_pkg`. */
export async function updatePackage(admin: Commands, sections: readonly Section[]): Promise<void> {
  await withLock(admin, "change", () =>
    admin.send("UPDATE_PKG", { parameters: [byteAt(0, 1)], data: buildBuffer(sections) }),
  );
}
