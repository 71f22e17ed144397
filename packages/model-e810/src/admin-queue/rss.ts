// The keys and the lookup tables of receive-side scaling.
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";
import { namedVsi } from "./vsis.ts";

const TableType = { VSI: 0, PF: 1 } as const;
const PF_TABLE_SIZES = [128, 512, 2048];

/** The size of the function's table that a command names, or undefined if it names the VSI's own. */
function functionTableSize(params: Buffer): number | undefined {
  const type = params[2] & 0x3;
  if (type === TableType.VSI) return undefined;
  const size = PF_TABLE_SIZES[(params[2] >> 2) & 0x3];
  demand(type === TableType.PF && size, "EINVAL", "there is no table of that type and size");
  return size;
}

export const setKey: Handler = ({ params, buffer }, device) => {
  const { rssKey } = namedVsi(params, device);
  rssKey.set(part(buffer, 0, rssKey.length));
};

export const getKey: Handler = ({ params }, device) => namedVsi(params, device).rssKey;

export const setTable: Handler = ({ params, buffer }, device) => {
  const { rssTable } = namedVsi(params, device);
  const size = functionTableSize(params);
  if (size === undefined) rssTable.set(part(buffer, 0, rssTable.length));
  else device.function.rssTable = Uint8Array.from(part(buffer, 0, size));
};

export const getTable: Handler = ({ params }, device) => {
  const vsi = namedVsi(params, device);
  const size = functionTableSize(params);
  const { rssTable } = device.function;
  if (size === undefined) return vsi.rssTable;
  return Uint8Array.from({ length: size }, (_, index) => rssTable[index % rssTable.length]);
};
