// What the firmware tells of itself and of this function.
import { BurstlineError, type MacAddress, macFromBytes } from "@burstline/config";
import { Capability, Field, Register } from "@burstline/ice-registers";
import { type AdminQueue, type Command, MAX_BUFFER } from "./admin-queue.ts";
import { withLock } from "./resources.ts";
import { readShadowRam } from "./shadow-ram.ts";

const API_MAJOR = 1;
const CAPABILITY_SIZE = 32;
const SWITCH_ELEMENT_SIZE = 6;
const SWITCH_BUFFER = 2048;
const IS_VF = 1 << 15;
const VSI_NUMBER = 0x3ff;
const VSI_ELEMENT = 2;
const LAN_ADDRESS = 0;
/** DPDK's drivers have tables of this size at most, and so its users expect it. */
const MAX_RSS_TABLE = 512;
/** Words of the shadow RAM. */
const ShadowRam = { NVM_DEV_STARTER_VER: 0x18, NVM_EETRACK_LO: 0x2d } as const;

export type Versions = Readonly<Record<"firmware" | "api" | "nvm" | "track", string>>;

export interface FunctionInfo {
  readonly pf: number;
  readonly port: number;
  readonly switchId: number;
  /** How many PFs the card has. */
  readonly functions: number;
  readonly queues: number;
  /** Of MSI-X. */
  readonly vectors: number;
  readonly rssTableSize: number;
  readonly hasThermometer: boolean;
  readonly mac: MacAddress;
}

function missing(what: string): never {
  throw new BurstlineError("EIO", `the firmware reports no ${what} for this function`);
}

function entries(data: Buffer, size: number, count: number): Buffer[] {
  const length = Math.min(count, Math.floor(data.length / size));
  return Array.from({ length }, (_, index) => data.subarray(index * size, (index + 1) * size));
}

/** Must be the first command. See `ice_init_check_adminq`. */
export async function checkFirmware(admin: AdminQueue): Promise<Pick<Versions, "firmware" | "api">> {
  const { parameters } = await admin.send("GET_VER");
  const [, major, minor, patch, , apiMajor, apiMinor, apiPatch] = parameters.subarray(8);
  admin.api = [apiMajor, apiMinor, apiPatch];
  if (apiMajor > API_MAJOR) {
    throw new BurstlineError(
      "ENOTSUP",
      `its firmware has API ${apiMajor}.${apiMinor}, and this driver knows only ${API_MAJOR}.x`,
    );
  }
  return { firmware: `${major}.${minor}.${patch}`, api: `${apiMajor}.${apiMinor}` };
}

/** As Intel's tools print them: "4.40" and "8001c967". See `ice_get_nvm_ver_info`. */
export async function readNvmVersion(admin: AdminQueue): Promise<Pick<Versions, "nvm" | "track">> {
  const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");
  const words = await withLock(admin, "NVM", () => readShadowRam(admin, 0, ShadowRam.NVM_EETRACK_LO + 2));
  const version = words?.readUInt16LE(2 * ShadowRam.NVM_DEV_STARTER_VER) ?? 0;
  const track = words?.readUInt32LE(2 * ShadowRam.NVM_EETRACK_LO) ?? 0;
  return { nvm: `${hex(version >> 12, 1)}.${hex(version & 0xff, 2)}`, track: hex(track, 8) };
}

async function listCapabilities(admin: AdminQueue, command: Command): Promise<(id: number) => number> {
  const { parameters, data } = await admin.send(command, { data: MAX_BUFFER });
  const list = entries(data, CAPABILITY_SIZE, parameters.readUInt32LE(4));
  return (id) => list.find((entry) => entry.readUInt16LE(0) === id)?.readUInt32LE(4) ?? 0;
}

/** See `ice_get_caps`. */
async function readCapabilities(admin: AdminQueue): Promise<Omit<FunctionInfo, "pf" | "port" | "switchId" | "mac">> {
  const number = await listCapabilities(admin, "LIST_FUNC_CAPS");
  const ofDevice = await listCapabilities(admin, "LIST_DEV_CAPS");
  const valid = ofDevice(Capability.VALID_FUNCTIONS) & 0xff;
  return {
    functions: valid.toString(2).replaceAll("0", "").length || 1,
    queues: Math.min(number(Capability.RXQS), number(Capability.TXQS)) || missing("queues"),
    vectors: number(Capability.MSIX),
    rssTableSize: Math.min(number(Capability.RSS), MAX_RSS_TABLE),
    hasThermometer: (ofDevice(Capability.SENSOR_READING) & 1) !== 0,
  };
}

async function readSwitchElements(admin: AdminQueue): Promise<Buffer[]> {
  const { parameters, data } = await admin.send("GET_SW_CFG", { data: SWITCH_BUFFER });
  return entries(data, SWITCH_ELEMENT_SIZE, parameters.readUInt16LE(4));
}

/** Each VF's VSI, by its id. See `ice_aqc_get_sw_cfg_resp_elem`. */
export async function readVfVsis(admin: AdminQueue): Promise<Map<number, number>> {
  const elements = (await readSwitchElements(admin)).map((entry) => [entry.readUInt16LE(0), entry.readUInt16LE(4)]);
  const ofVfs = elements.filter(([what, whose]) => what >> 14 === VSI_ELEMENT && whose & IS_VF);
  return new Map(ofVfs.map(([what, whose]) => [whose & ~IS_VF, what & VSI_NUMBER]));
}

/** See `ice_get_initial_sw_cfg`. */
async function readSwitch(admin: AdminQueue): Promise<Pick<FunctionInfo, "port" | "switchId">> {
  const list = await readSwitchElements(admin);
  const port = list.find((entry) => entry.readUInt16LE(0) >> 14 < VSI_ELEMENT) ?? missing("port");
  return { port: port[0], switchId: port.readUInt16LE(2) };
}

/** See `ice_aq_manage_mac_read`. */
async function readMac(admin: AdminQueue): Promise<MacAddress> {
  const { parameters, data } = await admin.send("MANAGE_MAC_READ", { data: 16 });
  const entry = entries(data, 8, parameters[4]).find((each) => each[1] === LAN_ADDRESS) ?? missing("MAC address");
  return macFromBytes([...entry.subarray(2)]);
}

export async function discoverFunction(admin: AdminQueue): Promise<FunctionInfo> {
  const pf = admin.hardware.read(Register.PF_FUNC_RID) & Field.PF_FUNC_RID_FUNCTION_NUMBER_M;
  return { pf, ...(await readCapabilities(admin)), ...(await readSwitch(admin)), mac: await readMac(admin) };
}
