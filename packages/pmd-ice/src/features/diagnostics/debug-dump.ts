import { BurstlineError, custom, sysctlsOn, uint, within } from "@burstline/config";
import { DUMP_CLUSTERS } from "@burstline/ice-registers";
import { type AdminQueue, MAX_BUFFER } from "../../card/admin-queue.ts";
import { halfAt, wordAt } from "../../card/fields.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { makeReport } from "./report.ts";

const CLUSTERS = Object.keys(DUMP_CLUSTERS).map(Number);
const ACL = 1;
const LAST_ACL_TABLE = 39;
const MANAGEABILITY = 22;
const E830_FIRST_CLUSTER = 100;
const NO_MORE_TABLES = [0xff, 0xffff];
const END_OF_TABLE = [0, 0xffff_ffff];
/** For a whole dump, in case the firmware goes round in circles. */
const MAX_PAGES = 10_000;

interface Page {
  readonly cluster: number;
  readonly table: number;
  readonly index: number;
  readonly data: Uint8Array;
}

const hex = (mask: number): string => (mask === 0 ? "0" : `0x${mask.toString(16)}`);
const isE830 = (family: string): boolean => family.startsWith("E83");

/** The clusters that a mask asks for. It throws the rule that the mask breaks on that family of cards. */
export function clustersOf(mask: number, family: string): number[] {
  const unknown = CLUSTERS.reduce((rest, cluster) => rest & ~(1 << cluster), mask) >>> 0;
  if (unknown !== 0) {
    const valid = CLUSTERS.map((cluster) => hex(1 << cluster)).join(", ");
    throw new BurstlineError("EINVAL", `${hex(unknown)} is no cluster: a mask is 0 or a sum of ${valid}`);
  }
  if (mask & (1 << MANAGEABILITY) && family !== "E810")
    throw new BurstlineError("ENOTSUP", `only an E810 has ${hex(1 << MANAGEABILITY)}, and this is an ${family}`);
  if (mask === 0 && family !== "E810" && !isE830(family))
    throw new BurstlineError("ENOTSUP", `only an E810 or E830 takes 0 for all clusters, and this is an ${family}`);
  return CLUSTERS.filter((cluster) => (mask === 0 ? cluster !== MANAGEABILITY : mask & (1 << cluster)));
}

/** Each answer says which table and index to ask for next. See `ice_aq_get_internal_data`. */
export async function readCluster(admin: AdminQueue, cluster: number, pages: Page[]): Promise<void> {
  for (let table = 0, index = 0; !NO_MORE_TABLES.includes(table); ) {
    if (pages.length >= MAX_PAGES) throw new BurstlineError("E2BIG", `the firmware gave over ${MAX_PAGES} pages`);
    const { parameters, data, length } = await admin.send("DEBUG_DUMP_INTERNALS", {
      parameters: [halfAt(0, cluster), halfAt(2, table), wordAt(4, index)],
      data: MAX_BUFFER,
    });
    pages.push({ cluster, table, index, data: data.subarray(0, length) });
    const [nextTable, nextIndex] = [parameters.readUInt16LE(2), parameters.readUInt32LE(4)];
    // Firmware that knows of a next cluster names it at the end of this one. Older firmware leaves the field alone.
    if (parameters.readUInt16LE(0) !== cluster && END_OF_TABLE.includes(nextIndex)) return;
    if (nextTable !== table) [table, index] = [nextTable, 0];
    else if (!END_OF_TABLE.includes(nextIndex)) index = nextIndex;
    // The ACL cluster's tables end without naming the next one.
    else if (cluster === ACL && table < LAST_ACL_TABLE) [table, index] = [table + 1, 0];
    else return;
  }
}

class DebugDump {
  readonly host: FeatureHost;
  mask = 0;

  constructor(host: FeatureHost) {
    this.host = host;
  }

  async dump(): Promise<Uint8Array> {
    const { admin } = this.host;
    const family = admin.hardware.family.name;
    const pages: Page[] = [];
    for (const cluster of clustersOf(this.mask, family)) {
      const id = isE830(family) ? E830_FIRST_CLUSTER + cluster : cluster;
      await within(DUMP_CLUSTERS[cluster], () => readCluster(admin, id, pages));
    }
    return makeReport(this.host, { dump: { pages } });
  }
}

const sysctl = sysctlsOn<DebugDump & Feature>();

export const debugDump = defineFeature({
  basic: false,
  create: (host): DebugDump & Feature => new DebugDump(host),
  sysctls: {
    "debug.dump.clusters": sysctl({
      help: "A mask of the clusters that a debug dump has",
      details: [
        "0 - All but Manageability Transactions (E810 and E830)",
        ...CLUSTERS.map((id) => `${hex(1 << id)} - ${DUMP_CLUSTERS[id]}${id === MANAGEABILITY ? " (E810)" : ""}`),
      ],
      type: uint({ max: 0xffff_ffff }),
      get: ({ mask }) => hex(mask),
      set(dump, mask) {
        clustersOf(mask, dump.host.admin.hardware.family.name);
        dump.mask = mask;
      },
    }),
    "debug.dump.dump": sysctl({
      help: "Setting it to 1 gives a debug dump, for testpmd decode: sysctl -b NAME=1 > FILE",
      type: custom({ expects: "1", parse: (text) => (text.trim() === "1" ? true : undefined) }),
      unlisted: true,
      get: () => 0,
      set: (dump) => dump.dump(),
    }),
  },
});
