// Single or double VLAN mode, which is the whole card's. In the double one, a frame's only tag is an outer tag.
import { BurstlineError } from "@burstline/config";
import { packFields } from "@burstline/pci/kit";
import { type AdminQueue, MAX_BUFFER } from "../card/admin-queue.ts";
import { byteAt, halfAt } from "../card/fields.ts";
import { log } from "../card/hardware.ts";
import { RECIPE_SIZE, setLookup } from "../card/recipe-format.ts";
import type { Commands } from "../card/resources.ts";
import { buildBuffer } from "./package.ts";
import { boostSections, SectionId } from "./sections.ts";
import type { PackageTables } from "./tables.ts";

const PARAMETERS_SIZE = 100;
/** The tag that gives a frame's priority, the flag that RDMA goes by, and the protocol id of management's tag. */
const SINGLE = [byteAt(1, 4), byteAt(66, 0x10), byteAt(69, 0x11)];
const DOUBLE = [byteAt(1, 2), byteAt(66, 0x1a), byteAt(69, 0x10)];
const PORT_DOUBLE_VLAN = 1 << 2;

/** A section of the parser's initial metadata, with its first row, and the bit that says it can do double mode. */
const Metadata = { SIZE: 4 + 24, CAN_DOUBLE: 8 * 4 + 183 } as const;
const FIRST_SECTION_OFFSET = 8;

const Recipe = { VLAN: 4, PROMISC_VLAN: 9 } as const;
/** Words of the switch's field vector. The top bit lets a frame match that lacks the header. */
const Word = { FLAGS: 1, OUTER_TAG: 11 | 0x80 } as const;
const OUTER_TAG_FLAGS = 0xd000;

/** The first byte of each half of a boost entry's key. A bit that is clear in both matches nothing. */
const Key = { HALVES: [4, 24], ON: 0xff, OFF: 0xf7 } as const;

/** Undefined for older firmware, which has only the single mode. See `ice_aq_get_vlan_mode`. */
async function askFirmware(admin: Commands): Promise<boolean | undefined> {
  const { result, data } = await admin.send("GET_VLAN_MODE_PARAMETERS", { data: PARAMETERS_SIZE, tolerate: "any" });
  return result === "OK" ? (data[0] & 1) !== 0 : undefined;
}

/** Whoever loaded the package has chosen. See `ice_cache_vlan_mode`. */
export const isDoubleVlanMode = async (admin: Commands): Promise<boolean> => (await askFirmware(admin)) === true;

/** See `ice_pkg_get_supported_vlan_mode`. */
async function packageCanDouble(admin: AdminQueue): Promise<boolean> {
  const section = { id: SectionId.RXPARSER_METADATA_INIT, data: packFields(Metadata.SIZE, halfAt(0, 1)) };
  const request = Buffer.concat([buildBuffer([section])], MAX_BUFFER);
  const { result, data } = await admin.send("UPLOAD_SECTION", { data: request, tolerate: "any" });
  const byte = data[request.readUInt16LE(FIRST_SECTION_OFFSET) + (Metadata.CAN_DOUBLE >> 3)];
  return result === "OK" && (byte & (1 << (Metadata.CAN_DOUBLE & 7))) !== 0;
}

/** Each port has to be told, so every function does it. See `ice_aq_set_port_params`. */
export async function setPortVlanMode(admin: AdminQueue, double: boolean): Promise<void> {
  await admin.send("SET_PORT_PARAMS", { parameters: [halfAt(0, double ? PORT_DOUBLE_VLAN : 0)] });
}

/** See `ice_update_recipe_lkup_idx`. */
async function changeLookup(admin: AdminQueue, number: number, place: number, word: number, mask?: number) {
  const { data } = await admin.send("GET_RECIPE", { parameters: [halfAt(2, number)], data: MAX_BUFFER });
  const recipe = data.subarray(0, RECIPE_SIZE);
  setLookup(recipe, place, word, mask);
  await admin.send("ADD_RECIPE", { parameters: [halfAt(0, 1)], data: recipe });
}

/** VLAN filters then go by the outer tag's id and type. See `ice_set_dvm` and `ice_set_dvm_boost_entries`. */
async function setDouble(admin: AdminQueue, { vlanModeEntries }: PackageTables): Promise<void> {
  await admin.send("SET_VLAN_MODE_PARAMETERS", { data: packFields(PARAMETERS_SIZE, ...DOUBLE) });
  await changeLookup(admin, Recipe.VLAN, 1, Word.OUTER_TAG);
  await changeLookup(admin, Recipe.VLAN, 2, Word.FLAGS, OUTER_TAG_FLAGS);
  await changeLookup(admin, Recipe.PROMISC_VLAN, 2, Word.OUTER_TAG);
  await setPortVlanMode(admin, true);
  for (const [label, original] of vlanModeEntries) {
    const entry = Buffer.from(original);
    for (const half of Key.HALVES) entry[half] = label.includes("_DVM") ? Key.ON : Key.OFF;
    await admin.send("UPDATE_PKG", { parameters: [byteAt(0, 1)], data: buildBuffer(boostSections(entry)) });
  }
}

/**
 * Double, where both the package and the firmware have it. This is for the function that has just loaded the package,
 * and still holds the global lock. See `ice_set_vlan_mode`.
 */
export async function chooseVlanMode(admin: AdminQueue, tables: PackageTables): Promise<void> {
  if (!(await packageCanDouble(admin)) || (await askFirmware(admin)) === undefined) return;
  try {
    await setDouble(admin, tables);
  } catch (error) {
    if (!(error instanceof BurstlineError) || !admin.alive) throw error;
    log.warning(`${admin.hardware.pci.address}: staying in single VLAN mode: ${error.message}`);
    await setPortVlanMode(admin, false);
    await admin.send("SET_VLAN_MODE_PARAMETERS", { data: packFields(PARAMETERS_SIZE, ...SINGLE) });
  }
}
