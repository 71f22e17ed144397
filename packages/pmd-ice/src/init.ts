// From any state to a function that is ready for its queues. The probe and recovery after a reset both come this way.
// Here and in the other files, a step names the vendor's function that takes it: the README says where those are.
import type { PortSettings } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "./card/admin-queue.ts";
import { checkFirmware, discoverFunction, type FunctionInfo, readNvmVersion, type Versions } from "./card/discovery.ts";
import { byteAt } from "./card/fields.ts";
import { selectLinkEvents, setMaxFrame } from "./card/link.ts";
import { configurePhy } from "./card/phy.ts";
import { resetFunction } from "./card/reset.ts";
import { Scheduler } from "./card/scheduler.ts";
import { startWriteBackTimer } from "./card/write-back.ts";
import type { DdpPackage } from "./ddp/package.ts";
import { isDoubleVlanMode, setPortVlanMode } from "./ddp/vlan-mode.ts";
import { Limit } from "./queues/layout.ts";
import { Filters } from "./steering/filters.ts";
import { freeStaleProfiles } from "./steering/profiles.ts";
import { Rss } from "./steering/rss.ts";
import { Vsi } from "./steering/vsi.ts";

const PXE_RX_COUNT = 2;

/** What the driver has set up in the card. A reset ends all of it. */
export interface Card {
  readonly admin: AdminQueue;
  readonly versions: Versions;
  readonly info: FunctionInfo;
  readonly queues: number;
  /** Undefined in Safe Mode, as `rss` is. */
  readonly ddp: DdpPackage | undefined;
  /** In double VLAN mode, a frame's only tag is an outer one. */
  readonly doubleVlan: boolean;
  readonly scheduler: Scheduler;
  readonly vsi: Vsi;
  readonly filters: Filters;
  readonly rss: Rss | undefined;
}

/** From any state to a blank function whose firmware answers. These are the first steps of `ice_init_hw`. */
export async function resetAndInitAdminQueue(admin: AdminQueue): Promise<Versions> {
  await resetFunction(admin.hardware);
  admin.enable();
  const versions = { ...(await checkFirmware(admin)), ...(await readNvmVersion(admin)) };
  await admin.send("CLEAR_PF_CFG"); // ice_clear_pf_cfg
  admin.hardware.write(Register.PFQF_FD_ENA, 1);
  await leavePxeMode(admin);
  return versions;
}

/** The rest of `ice_init_hw`, and then what `ice_dev_init` adds: the package and the VSI. */
export async function initialize(
  admin: AdminQueue,
  maxQueues: number,
  prepare: () => Promise<void>,
  loadPackage: () => Promise<DdpPackage | undefined>,
): Promise<Card> {
  const versions = await resetAndInitAdminQueue(admin);
  const info = await discoverFunction(admin);
  await prepare();
  const scheduler = await Scheduler.open(admin, info.port);
  await setMaxFrame(admin, Limit.MaxFrame);
  const ddp = await loadPackage();
  const doubleVlan = await isDoubleVlanMode(admin);
  await setPortVlanMode(admin, doubleVlan);
  // The two after the last are for programming the flow director, and for the mirror interface.
  const queues = ddp ? Math.min(info.queues - 2, maxQueues) : 1;
  const vsi = await Vsi.add(admin, info, queues, ddp !== undefined, doubleVlan);
  await announceDriver(admin);
  startWriteBackTimer(admin.hardware);
  await selectLinkEvents(admin, info.port);
  await freeStaleProfiles(admin);

  const filters = new Filters(admin, info.port, vsi.number, doubleVlan);
  const rss = ddp && new Rss(admin, info, vsi.number, ddp.hashGroups);
  return { admin, versions, info, queues, ddp, doubleVlan, scheduler, vsi, filters, rss };
}

export async function applySettings({ admin, info, vsi, filters, rss }: Card, settings: PortSettings): Promise<void> {
  await filters.apply(settings);
  await vsi.applyVlanOffloads(settings);
  await rss?.setKey(settings.rssKey);
  await rss?.setTypes(settings.rssTypes);
  await configurePhy(admin, info.port, settings);
}

/** For the firmware to tell a management controller. As DPDK's, it gives a name and no number. See `ice_send_driver_ver`. */
async function announceDriver(admin: AdminQueue): Promise<void> {
  await admin.send("DRIVER_VER", { data: Buffer.from("burstline"), tolerate: "any" });
}

/** The firmware refuses if another function has done it already. See `ice_clear_pxe_mode`. */
async function leavePxeMode(admin: AdminQueue): Promise<void> {
  await admin.send("CLEAR_PXE_MODE", { parameters: [byteAt(0, PXE_RX_COUNT)], tolerate: "any" });
}
