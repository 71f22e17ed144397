// The admin commands of DCB and of the firmware's LLDP agent.
import { BurstlineError } from "@burstline/config";
import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "../../card/admin-queue.ts";
import { byteAt, halfAt } from "../../card/fields.ts";
import { CLASSES } from "../../card/traffic-classes.ts";
import { readMib, writeMib } from "./mib.ts";
import { type DcbSettings, NO_DCB } from "./settings.ts";

const DCBX_STATUS = 0x7;
const DCBX_DISABLED = 7;
/** For LLDP Start and Stop alike: do it, and keep it in the NVM. */
const NOW_AND_PERSISTENTLY = 0x3;
const START_DCBX = 1;
const APPLY_DEFAULTS = 1;
const PARAMETERS_VALID = 1;
const NOT_WILLING = 1 << 1;
const PfcMode = { VLAN: 1, DSCP: 2 } as const;
const MIB_SIZE = 1500;
const Cee = { CLASSES: 0, PRIORITIES: 1, SHARES: 5, PFC: 13, SIZE: 32, STRICT_GROUP: 15 } as const;

/** See `ice_get_dcbx_status`. */
export function agentIsOn({ hardware }: AdminQueue): boolean {
  return (hardware.read(Register.PRTDCB_GENS) & DCBX_STATUS) !== DCBX_DISABLED;
}

/** See `ice_aq_start_lldp` and `ice_aq_start_stop_dcbx`. */
export async function startAgent(admin: AdminQueue): Promise<void> {
  await admin.send("LLDP_START", { parameters: [byteAt(0, NOW_AND_PERSISTENTLY)], tolerate: ["EEXIST"] });
  await admin.send("LLDP_STOP_START_SPECIFIC_AGENT", { parameters: [byteAt(0, START_DCBX)], tolerate: ["EPERM"] });
}

/** See `ice_aq_stop_lldp` and `ice_aq_set_dcb_parameters`, for Linux. */
export async function stopAgent(admin: AdminQueue): Promise<void> {
  await admin.send("LLDP_STOP", { parameters: [byteAt(0, NOW_AND_PERSISTENTLY)], tolerate: ["EPERM"] });
  // Older firmware lacks this one, and the local MIB follows in any case.
  const parameters = [byteAt(0, APPLY_DEFAULTS), byteAt(1, PARAMETERS_VALID)];
  await admin.send("SET_DCB_PARAMS", { parameters, tolerate: "any" });
}

/** See `ice_aq_cfg_lldp_mib_change`. */
export async function askForMibEvents(admin: AdminQueue): Promise<void> {
  await admin.send("LLDP_SET_MIB_CHANGE");
}

/** What the agent has agreed with the partner. See `ice_get_dcb_cfg` and `ice_cee_to_dcb_cfg`. */
export async function readOperationalConfig(admin: AdminQueue): Promise<DcbSettings> {
  const { result, data } = await admin.send("GET_CEE_DCB_CFG", { data: Cee.SIZE, tolerate: ["ENOENT"] });
  if (result !== "OK") return readMib((await admin.send("LLDP_GET_MIB", { data: MIB_SIZE })).data);
  // The halves of each byte are the other way round than in a TLV.
  const groups = [...data.subarray(Cee.PRIORITIES, Cee.SHARES)].flatMap((pair) => [pair & 0xf, pair >> 4]);
  return {
    ...NO_DCB,
    classOfPriority: groups.map((group) => (group === Cee.STRICT_GROUP ? data[Cee.CLASSES] - 1 : group)),
    shares: [...data.subarray(Cee.SHARES, Cee.SHARES + CLASSES)],
    pfc: data[Cee.PFC],
  };
}

/** See `ice_aq_query_pfc_mode`, `ice_aq_set_pfc_mode` and `ice_set_dcb_cfg`, for Linux. */
export async function writeSettings(admin: AdminQueue, settings: DcbSettings): Promise<void> {
  const mode = settings.byDscp ? PfcMode.DSCP : PfcMode.VLAN;
  if ((await admin.send("QUERY_PFC_MODE")).parameters[0] !== mode) {
    const { parameters } = await admin.send("SET_PFC_MODE", { parameters: [byteAt(0, mode)] });
    if (parameters[0] !== mode) throw new BurstlineError("ENOTSUP", "DCB is turned off in this card's NVM");
  }
  const data = writeMib(settings);
  await admin.send("LLDP_SET_LOCAL_MIB", { parameters: [byteAt(0, NOT_WILLING), halfAt(2, data.length)], data });
}
