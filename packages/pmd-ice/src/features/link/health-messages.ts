import { HealthCode } from "@burstline/ice-registers";

const OTHER_MODULE = "fit a module or cable that is qualified for this adapter";
const RESEAT = "reseat the module and its cable, and replace them if that does not help";
const PORT_OPTION = "choose a port option that suits the module, with Intel's port configuration tool";
const UPDATE = "update the adapter's NVM image";
const POWER_CYCLE = "power the machine off and on, and update the NVM image if it happens again";
const SIGNED_IMAGE = "write an unaltered image from the adapter's vendor";
const NEWER_IMAGE = "use an image whose security revision is no lower than the adapter's";

/** What has happened, and what to do about it. */
const MESSAGES: Readonly<Record<keyof typeof HealthCode, readonly [string, string]>> = {
  ERR_UNKNOWN_MOD_STRICT: ["the module is unknown to the firmware, which keeps the link down", OTHER_MODULE],
  ERR_MOD_TYPE: ["the port does not support this type of module", OTHER_MODULE],
  ERR_MOD_QUAL: ["the module is unqualified, so the firmware keeps the link down", OTHER_MODULE],
  ERR_MOD_COMM: ["the module does not answer the card", RESEAT],
  ERR_MOD_CONFLICT: ["the module conflicts with the port's configuration", PORT_OPTION],
  ERR_MOD_NOT_PRESENT: ["there is no module in the cage", "plug in a module or cable, or reseat the one that is there"],
  INFO_MOD_UNDERUTILIZED: ["the port uses only part of what the module can do", PORT_OPTION],
  ERR_UNKNOWN_MOD_LENIENT: ["the module is unknown to the firmware, so the link may be unreliable", OTHER_MODULE],
  ERR_MOD_DIAGNOSTIC_FEATURE: ["the module's diagnostics do not work", RESEAT],
  ERR_INVALID_LINK_CFG: ["the link's configuration is not valid", "set advertise_speed=0 and requested_fec=auto"],
  ERR_PORT_ACCESS: ["the firmware cannot reach the port's hardware", UPDATE],
  ERR_PORT_UNREACHABLE: ["the port has no path to a connector", PORT_OPTION],
  INFO_PORT_SPEED_MOD_LIMITED: ["the module limits the port's speed", "fit a faster module"],
  ERR_PARALLEL_FAULT: [
    "every way of finding the partner's speed has failed",
    "give both ends the same speed, FEC and autonegotiation",
  ],
  INFO_PORT_SPEED_PHY_LIMITED: ["the PHY limits the port's speed", PORT_OPTION],
  ERR_NETLIST_TOPO: ["the NVM's description of the link topology is damaged", UPDATE],
  ERR_NETLIST: ["the NVM's netlist cannot be used", UPDATE],
  ERR_TOPO_CONFLICT: ["the port's topology and its module are in conflict", PORT_OPTION],
  ERR_LINK_HW_ACCESS: ["the firmware cannot reach the link's hardware", POWER_CYCLE],
  ERR_LINK_RUNTIME: ["the firmware's link management has failed", POWER_CYCLE],
  ERR_DNL_INIT: ["the firmware's link management has not started", POWER_CYCLE],
  ERR_PHY_NVM_PROG: ["writing the PHY's own NVM has failed", UPDATE],
  ERR_PHY_FW_LOAD: ["the PHY's firmware has not loaded", POWER_CYCLE],
  INFO_RECOVERY: ["the firmware is in recovery mode", UPDATE],
  ERR_FLASH_ACCESS: [
    "the firmware cannot reach its flash chip",
    "power the machine off and on, and replace the adapter if it happens again",
  ],
  ERR_NVM_AUTH: ["the NVM image's signature is not valid", SIGNED_IMAGE],
  ERR_OROM_AUTH: ["the option ROM's signature is not valid", SIGNED_IMAGE],
  ERR_DDP_AUTH: ["the DDP package's signature is not valid", "install an unaltered ice.pkg"],
  ERR_NVM_COMPAT: ["the NVM image is not for this adapter", SIGNED_IMAGE],
  ERR_OROM_COMPAT: ["the option ROM is not for this adapter", SIGNED_IMAGE],
  ERR_NVM_SEC_VIOLATION: ["the NVM image's security revision is too low", NEWER_IMAGE],
  ERR_OROM_SEC_VIOLATION: ["the option ROM's security revision is too low", NEWER_IMAGE],
  ERR_DCB_MIB: ["the firmware cannot apply the DCB settings", "check the partner's DCBX, or set fw_lldp_agent=0"],
  ERR_MNG_TIMEOUT: ["a management request has timed out", "check the machine's BMC"],
  ERR_BMC_RESET: ["the BMC has reset the adapter", "look for the cause in the BMC's log"],
  ERR_LAST_MNG_FAIL: ["a management command has failed", "look for the cause in the BMC's log"],
  ERR_RESOURCE_ALLOC_FAIL: ["the firmware has run out of a resource", "use fewer rules, queues or VFs"],
  INFO_LOSS_OF_LOCK: ["the clock has lost its lock", "check the reference clock's source"],
  ERR_FW_LOOP: ["the firmware keeps restarting", POWER_CYCLE],
  ERR_FW_PFR_FAIL: ["a reset of the function has failed", POWER_CYCLE],
  ERR_LAST_FAIL_AQ: ["an admin command has failed inside the firmware", POWER_CYCLE],
};

export function describeHealth(code: number): string {
  const name = (Object.keys(HealthCode) as (keyof typeof HealthCode)[]).find((each) => HealthCode[each] === code);
  const [what, remedy] = name
    ? MESSAGES[name]
    : ["this driver does not know it", "give the code to the adapter's vendor"];
  return `health event 0x${code.toString(16)}: ${what}. Remedy: ${remedy}`;
}
