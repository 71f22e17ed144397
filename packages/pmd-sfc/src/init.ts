// From any state to a function that has its virtual interfaces, and no settings, filters or queues.
// Here and in the other files, a step names the vendor's function that takes it: the README says where those are.
import { BurstlineError } from "@burstline/config";
import {
  ALLOC_VIS,
  DRV_ATTACH,
  ENTITY_RESET,
  FREE_VIS,
  GET_ASSERTS,
  GET_NIC_GLOBAL,
  LOG_CTRL,
  REBOOT,
  SET_NIC_GLOBAL,
  VADAPTOR_ALLOC,
  WORKAROUND,
} from "@burstline/ef10-registers";
import type { PortSettings } from "@burstline/ethdev";
import { ResetError } from "@burstline/pci/kit";
import type { SfcArgs } from "./arguments.ts";
import { type Card, OWN_PORT } from "./card/card.ts";
import { type CardInfo, readCardInfo } from "./card/card-info.ts";
import type { Family } from "./card/families.ts";
import type { ManagementEvents } from "./card/management-events.ts";
import { tolerating } from "./mcdi/command-error.ts";
import type { Mcdi } from "./mcdi/mcdi.ts";
import { setTunnelPorts } from "./steering/tunnel-ports.ts";

/** An RSS context reaches no more. */
const MAX_QUEUES = 64;
/** A failed assertion, another firmware variant and other tunnel ports each cost a reboot. */
const MAX_REBOOTS = 8;

const FIRMWARE_IDS: Record<SfcArgs["fw_variant"], number> = {
  "dont-care": DRV_ATTACH.values.FW_DONT_CARE,
  "full-feature": DRV_ATTACH.values.FW_FULL_FEATURED,
  "ultra-low-latency": DRV_ATTACH.values.FW_LOW_LATENCY,
  "capture-packed-stream": DRV_ATTACH.values.FW_PACKED_STREAM,
  dpdk: DRV_ATTACH.values.FW_DPDK,
};

/** What outlasts every reset. */
export interface Controller {
  readonly mcdi: Mcdi;
  readonly events: ManagementEvents;
  readonly family: Family;
}

/** What the firmware takes only before the function has its virtual interfaces, or only with a reboot. */
export interface FirmwareConfig {
  readonly variant: SfcArgs["fw_variant"];
  readonly tunnelPorts: PortSettings["udpTunnelPorts"];
  readonly txChecksums: boolean;
}

/** See `efx_mcdi_read_assertion` and `efx_mcdi_exit_assertion_handler`. */
async function leaveAssertion(mcdi: Mcdi): Promise<void> {
  const report = await mcdi.call(GET_ASSERTS, { CLEAR: true }).catch(tolerating("EPERM"));
  if (!report || report.get("GLOBAL_FLAGS") === GET_ASSERTS.values.GET_ASSERTS_FLAGS_NO_FAILS) return;
  mcdi.logs.warning(`its controller had stopped at address 0x${report.get("SAVED_PC_OFFS").toString(16)}`);
  await mcdi.call(REBOOT, { FLAGS: REBOOT.values.REBOOT_FLAGS_AFTER_ASSERTION });
}

/** See `efx_mcdi_drv_attach`. */
async function attach(mcdi: Mcdi, variant: SfcArgs["fw_variant"]): Promise<void> {
  const ask = (wanted: typeof variant) =>
    mcdi.call(DRV_ATTACH, { ATTACH: true, SUBVARIANT_AWARE: true, UPDATE: true, FIRMWARE_ID: FIRMWARE_IDS[wanted] });
  // Only a privileged function may choose.
  if (!(await ask(variant).catch(tolerating("EPERM")))) await ask("dont-care");
}

/**
 * The subvariant is the whole card's, so its other functions may keep the faster one from being chosen. See
 * `sfc_set_fw_subvariant`.
 */
async function chooseSubvariant(mcdi: Mcdi, txChecksums: boolean): Promise<void> {
  const { FIRMWARE_SUBVARIANT: KEY, FW_SUBVARIANT_DEFAULT, FW_SUBVARIANT_NO_TX_CSUM } = SET_NIC_GLOBAL.values;
  const wanted = txChecksums ? FW_SUBVARIANT_DEFAULT : FW_SUBVARIANT_NO_TX_CSUM;
  if ((await mcdi.call(GET_NIC_GLOBAL, { KEY })).get("VALUE") === wanted) return;
  mcdi.logs.step(`choosing the subvariant ${txChecksums ? "with" : "without"} transmit checksums`);
  const change = mcdi.call(SET_NIC_GLOBAL, { KEY, VALUE: wanted });
  await (txChecksums ? change : change.catch(tolerating("EBUSY", "EPERM")));
}

/** Returns how many queues they make each way. See `efx_mcdi_alloc_vis`. */
async function allocateInterfaces(mcdi: Mcdi, { family, viWindow }: CardInfo): Promise<number> {
  const most = Math.min(1 + 2 * MAX_QUEUES, Math.floor(mcdi.registers.pci.bar(family.bar).length / viWindow));
  const given = (await mcdi.call(ALLOC_VIS, { MIN_VI_COUNT: 3, MAX_VI_COUNT: most })).get("VI_COUNT");
  return (Math.min(given, most) - 1) >> 1;
}

/** The steps of `ef10_nic_probe`, `ef10_nic_reset` and, from LOG_CTRL on, `ef10_nic_init`. */
async function initializeOnce({ mcdi, events, family }: Controller, firmwareConfig: FirmwareConfig): Promise<Card> {
  await mcdi.begin();
  await leaveAssertion(mcdi);
  mcdi.logs.step("attaching to the controller");
  await mcdi.call(ENTITY_RESET, { FUNCTION_RESOURCE_RESET: true }); // efx_mcdi_entity_reset
  await mcdi.call(FREE_VIS).catch(tolerating("EEXIST")); // efx_mcdi_free_vis
  await attach(mcdi, firmwareConfig.variant);
  const info = await readCardInfo(mcdi, family);
  // With it, several functions can receive the same multicast group: ef10_set_workaround_bug26807.
  await mcdi
    .call(WORKAROUND, { TYPE: WORKAROUND.values.WORKAROUND_BUG26807, ENABLED: true })
    .catch(tolerating("EPERM", "ENOTSUP", "ENOENT"));
  if (info.has("VXLAN_NVGRE")) await setTunnelPorts(mcdi, firmwareConfig.tunnelPorts);
  if (info.has("FW_SUBVARIANT_NO_TX_CSUM")) await chooseSubvariant(mcdi, firmwareConfig.txChecksums);

  await mcdi.call(LOG_CTRL, { LOG_DEST: LOG_CTRL.values.LOG_DEST_EVQ, LOG_DEST_EVQ: 0 }); // efx_mcdi_log_ctrl
  const card = { mcdi, info, queues: await allocateInterfaces(mcdi, info) };
  // ef10_upstream_port_vadaptor_alloc
  await mcdi.call(VADAPTOR_ALLOC, {
    UPSTREAM_PORT_ID: OWN_PORT,
    FLAG_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED: info.has("VADAPTOR_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED"),
  });
  await events.start(card);
  mcdi.logs.step(`it has ${card.queues} queues each way`);
  return card;
}

export async function initialize(controller: Controller, firmwareConfig: FirmwareConfig): Promise<Card> {
  for (let reboots = 0; reboots <= MAX_REBOOTS; reboots++) {
    try {
      return await initializeOnce(controller, firmwareConfig);
    } catch (error) {
      controller.mcdi.end();
      if (!(error instanceof ResetError)) throw error;
    }
  }
  throw new BurstlineError("EIO", "the card's controller keeps rebooting");
}

/** See `ef10_nic_unprobe`. */
export async function detach(mcdi: Mcdi): Promise<void> {
  await mcdi.call(DRV_ATTACH, { UPDATE: true, FIRMWARE_ID: FIRMWARE_IDS["dont-care"] });
}
