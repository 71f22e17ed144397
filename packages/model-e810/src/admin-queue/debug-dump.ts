import { MODEL_MARK } from "@burstline/ice-registers";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";
import { CLUSTERS } from "./dump-clusters.ts";

const At = { CLUSTER: 0, TABLE: 2, INDEX: 4 } as const;
const NO_MORE = 0xffff;
const END_OF_TABLE = 0xffff_ffff;

/** Gives a page of a table, and says where the next one is. A table is as it was when its first page was read. */
export const dumpInternals: Handler = ({ params, buffer }, device) => {
  const cluster = params.readUInt16LE(At.CLUSTER);
  const table = params.readUInt16LE(At.TABLE);
  const index = params.readUInt32LE(At.INDEX);
  demand(CLUSTERS[cluster], "EINVAL", `there is no cluster ${cluster}`);
  const tables = Object.entries(CLUSTERS[cluster]);
  demand(table < tables.length, "EINVAL", `the cluster has ${tables.length} tables`);
  if (index === 0) {
    const [title, rowsOf] = tables[table];
    const rows = rowsOf(device);
    const lines = [title, ...(rows.length > 0 ? rows : ["none"]).map((row) => `  ${row}`)];
    device.function.dump = { cluster, table, bytes: Buffer.from(`${MODEL_MARK}${lines.join("\n")}\n`) };
  }
  const { dump } = device.function;
  demand(dump?.cluster === cluster && dump.table === table, "EINVAL", "a table must be read from its start");
  demand(index < dump.bytes.length, "EINVAL", "the index is past the end of the table");
  const end = index + buffer.length;
  params.writeUInt32LE(end < dump.bytes.length ? end : END_OF_TABLE, At.INDEX);
  if (end >= dump.bytes.length) {
    params.writeUInt16LE(table + 1 < tables.length ? table + 1 : NO_MORE, At.TABLE);
    if (table + 1 === tables.length) params.writeUInt16LE(NO_MORE, At.CLUSTER);
  }
  return dump.bytes.subarray(index, end);
};
