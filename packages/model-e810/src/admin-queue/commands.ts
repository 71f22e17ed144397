import { Opcode } from "@burstline/ice-registers";
import type { Handler } from "./command.ts";
import * as dcb from "./dcb.ts";
import { dumpInternals } from "./debug-dump.ts";
import * as firmwareLogs from "./firmware-logs.ts";
import * as general from "./general.ts";
import * as health from "./health.ts";
import * as lldp from "./lldp.ts";
import * as mirrors from "./mirrors.ts";
import { readModule } from "./module.ts";
import { readNvm } from "./nvm.ts";
import * as packages from "./packages.ts";
import * as phy from "./phy.ts";
import * as phyStatistics from "./phy-statistics.ts";
import * as recipes from "./recipes.ts";
import * as resources from "./resources.ts";
import * as rss from "./rss.ts";
import * as rules from "./rules.ts";
import * as scheduler from "./scheduler.ts";
import * as topology from "./topology.ts";
import * as txQueues from "./tx-queues.ts";
import * as vlanMode from "./vlan-mode.ts";
import * as vsis from "./vsis.ts";

/** What the card does with the command's buffer. One that it reads may come back changed. */
type BufferUse = "none" | "read" | "read if any" | "write";

/** For a command about something that the model does not have, such as PXE. */
const nothingToDo: Handler = () => {};

const TABLE: Partial<Record<keyof typeof Opcode, readonly [BufferUse, Handler]>> = {
  GET_VER: ["none", general.getVersion],
  DRIVER_VER: ["none", nothingToDo],
  Q_SHUTDOWN: ["none", nothingToDo],
  CLEAR_PXE_MODE: ["none", nothingToDo],
  LIST_FUNC_CAPS: ["write", general.listCapabilities],
  LIST_DEV_CAPS: ["write", general.listCapabilities],
  MANAGE_MAC_READ: ["write", general.readAddress],
  MANAGE_MAC_WRITE: ["none", general.writeAddress],
  NVM_READ: ["write", readNvm],
  NVM_CHECKSUM: ["none", general.verifyNvm],

  REQ_RES: ["none", resources.requestLock],
  RELEASE_RES: ["none", resources.releaseLock],
  ALLOC_RES: ["read", resources.allocate],
  FREE_RES: ["read", resources.free],
  GET_ALLOCD_RES_DESC: ["write", resources.listAllocated],

  GET_SW_CFG: ["write", vsis.getSwitchConfiguration],
  SET_PORT_PARAMS: ["none", vlanMode.setPortParameters],
  GET_VLAN_MODE_PARAMETERS: ["write", vlanMode.get],
  SET_VLAN_MODE_PARAMETERS: ["read", vlanMode.set],
  CLEAR_PF_CFG: ["none", rules.clearAll],
  ADD_VSI: ["read", vsis.add],
  UPDATE_VSI: ["read", vsis.update],
  GET_VSI_PARAMS: ["write", vsis.get],
  FREE_VSI: ["none", vsis.free],
  ADD_SW_RULES: ["read", rules.add],
  UPDATE_SW_RULES: ["read", rules.update],
  REMOVE_SW_RULES: ["read", rules.remove],
  ADD_UPDATE_MIR_RULE: ["read", mirrors.put],
  DEL_MIR_RULE: ["none", mirrors.remove],
  ADD_RECIPE: ["read", recipes.add],
  GET_RECIPE: ["write", recipes.get],
  RECIPE_TO_PROFILE: ["none", recipes.associate],
  GET_RECIPE_TO_PROFILE: ["none", recipes.getAssociations],

  QUERY_SCHED_RES: ["write", scheduler.describeLayers],
  GET_DFLT_TOPO: ["write", scheduler.getDefaultTopology],
  ADD_SCHED_ELEMS: ["read", scheduler.add],
  GET_SCHED_ELEMS: ["read", scheduler.get],
  CFG_SCHED_ELEMS: ["read", scheduler.configure],
  DELETE_SCHED_ELEMS: ["read", scheduler.remove],
  MOVE_SCHED_ELEMS: ["read", scheduler.move],
  SUSPEND_SCHED_ELEMS: ["read", scheduler.suspend],
  RESUME_SCHED_ELEMS: ["read", scheduler.resume],
  ADD_RL_PROFILES: ["read", scheduler.addProfiles],
  QUERY_RL_PROFILES: ["read", scheduler.queryProfiles],
  REMOVE_RL_PROFILES: ["read", scheduler.removeProfiles],
  QUERY_PORT_ETS: ["write", dcb.queryPortEts],
  LLDP_SET_LOCAL_MIB: ["read", dcb.setLocalMib],
  QUERY_PFC_MODE: ["none", dcb.getPfcMode],
  SET_DCB_PARAMS: ["none", dcb.setParameters],
  SET_PFC_MODE: ["none", dcb.setPfcMode],
  GET_TX_TOPO: ["write", topology.get],
  SET_TX_TOPO: ["none", topology.set],
  ADD_TXQS: ["read", txQueues.add],
  DIS_TXQS: ["read if any", txQueues.disable],
  MOVE_RECFG_TXQS: ["read", txQueues.move],

  GET_PHY_CAPS: ["write", phy.getCapabilities],
  SET_PHY_CFG: ["read", phy.configure],
  SET_MAC_CFG: ["none", phy.configureMac],
  RESTART_AN: ["none", phy.restart],
  GET_LINK_STATUS: ["write", phy.getLinkStatus],
  SET_EVENT_MASK: ["none", phy.setEventMask],
  SET_MAC_LB: ["none", phy.setLoopback],
  SET_PORT_ID_LED: ["none", nothingToDo],
  SFF_EEPROM: ["read", readModule],
  GET_SENSOR_READING: ["none", health.readSensor],
  SET_HEALTH_STATUS_CONFIG: ["none", health.configure],
  GET_HEALTH_STATUS: ["write", health.getStatus],

  LLDP_START: ["none", lldp.start],
  LLDP_STOP: ["none", lldp.stop],
  LLDP_STOP_START_SPECIFIC_AGENT: ["none", lldp.startOrStopDcbx],
  LLDP_SET_MIB_CHANGE: ["none", lldp.selectEvents],
  LLDP_FILTER_CTRL: ["none", lldp.controlFilter],
  LLDP_GET_MIB: ["write", lldp.getMib],
  GET_CEE_DCB_CFG: ["write", lldp.getCeeSettings],

  FW_LOGS_CONFIG: ["read", firmwareLogs.configure],
  FW_LOGS_REGISTER: ["none", firmwareLogs.register],
  FW_LOGS_QUERY: ["write", firmwareLogs.query],
  DEBUG_DUMP_INTERNALS: ["write", dumpInternals],
  GET_PORT_OPTIONS: ["write", phyStatistics.getPortOptions],
  DNL_CALL: ["read", phyStatistics.readEqualizer],
  NEIGHBOUR_DEVICE_REQUEST: ["read", phyStatistics.readSideband],

  SET_RSS_KEY: ["read", rss.setKey],
  GET_RSS_KEY: ["write", rss.getKey],
  SET_RSS_LUT: ["read", rss.setTable],
  GET_RSS_LUT: ["write", rss.getTable],

  DOWNLOAD_PKG: ["read", packages.download],
  UPLOAD_SECTION: ["read", packages.upload],
  UPDATE_PKG: ["read", packages.update],
  GET_PKG_INFO_LIST: ["write", packages.list],
};

export const COMMANDS: ReadonlyMap<number, { readonly buffer: BufferUse; readonly run: Handler }> = new Map(
  Object.entries(TABLE).map(([name, [buffer, run]]) => [Opcode[name as keyof typeof Opcode], { buffer, run }]),
);
