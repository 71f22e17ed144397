// The number of layers in the transmit scheduler's tree, which all of the card's functions share.

import { type AdminQueue, MAX_BUFFER } from "../../card/admin-queue.ts";
import { byteAt } from "../../card/fields.ts";
import { resetCore } from "../../card/reset.ts";
import { withLock } from "../../card/resources.ts";
import { resetAndInitAdminQueue } from "../../init.ts";

const Flag = { FROM_BUFFER: 1 << 1, LOAD_NEW: 1 << 4, ISSUED: 1 << 5 } as const;
const FROM_RAM = 2;
const RESOURCES_SIZE = 320;

/** See `ice_aq_query_sched_res`. */
export async function readLayers(admin: AdminQueue): Promise<number> {
  return (await admin.send("QUERY_SCHED_RES", { data: RESOURCES_SIZE })).data.readUInt16LE(2);
}

/** Undefined if the firmware has only one topology. See `ice_get_set_tx_topo`, for Linux. */
export async function nvmAsksForBalancing(admin: AdminQueue): Promise<boolean | undefined> {
  const data = admin.hardware.family.readsTopologyBuffer ? new Uint8Array(MAX_BUFFER) : MAX_BUFFER;
  const reply = await admin.send("GET_TX_TOPO", { parameters: [byteAt(1, FROM_RAM)], data, tolerate: "any" });
  return reply.result === "OK" ? (reply.parameters[0] & Flag.LOAD_NEW) !== 0 : undefined;
}

/**
 * Puts a package's topology in force, or with none the card's own, and leaves the function as `resetAndInitAdminQueue` does. It gives the
 * firmware's answer, or nothing if a package has been loaded, which closes the way until the next core reset. See
 * `ice_cfg_tx_topo`, for Linux.
 */
export async function changeTopology(admin: AdminQueue, topology: Uint8Array | undefined): Promise<string | undefined> {
  const parameters = [byteAt(0, Flag.ISSUED | (topology ? Flag.FROM_BUFFER | Flag.LOAD_NEW : 0))];
  const reply = await withLock(admin, "global configuration", async () => {
    const answer = await admin.send("SET_TX_TOPO", { parameters, data: topology, tolerate: "any" });
    // Also after a refusal: to release the lock would tell the other functions that a package has been loaded.
    await resetCore(admin.hardware);
    return answer;
  });
  if (reply) await resetAndInitAdminQueue(admin);
  return reply?.result;
}
