// The file of diagnostics.proto.
import { BurstlineError } from "@burstline/config";
import protobuf from "protobufjs/minimal.js";
import { burstline } from "../../../../generated/messages.js";

const { Diagnostics } = burstline.ice.v1;

export type Report = burstline.ice.v1.Report.$Properties;

const FORMAT = "burstline.ice.diagnostics";
const VERSION = 1;
const MAGIC = Buffer.from(Diagnostics.encode({ format: FORMAT }).finish());
export const MAX_FILE_MIB = 64;
/** A record can be as small as two bytes, so the size alone does not bound the memory that a file takes. */
const MAX_FIELDS = 500_000;
const LENGTH_DELIMITED = 2;
/** At each depth, the numbers of the fields that hold messages which have repeated fields. */
const CONTAINERS = [[3], [6, 7, 8], []];

export function encodeReport(report: Report): Uint8Array {
  return Diagnostics.encode({ format: FORMAT, version: VERSION, reports: [report] }).finish();
}

function countFields(bytes: Uint8Array, depth: number, before: number): number {
  const reader = protobuf.Reader.create(bytes);
  let count = before;
  while (reader.pos < reader.len) {
    if (++count > MAX_FIELDS) throw new BurstlineError("E2BIG", `it has more than ${MAX_FIELDS} records, the limit`);
    const tag = reader.uint32();
    if ((tag & 7) === LENGTH_DELIMITED && CONTAINERS[depth].includes(tag >>> 3))
      count = countFields(reader.bytes(), depth + 1, count);
    else reader.skipType(tag & 7);
  }
  return count;
}

function checkVersion(version: number): void {
  if (version > VERSION)
    throw new BurstlineError("ENOTSUP", `its format is version ${version}, and this release reads up to ${VERSION}`);
}

function parse(bytes: Uint8Array): Report[] {
  // The version comes first, as the rest of a newer file may make no sense here.
  const afterMagic = protobuf.Reader.create(bytes.subarray(MAGIC.length));
  if (afterMagic.uint32() >>> 3 === 2) checkVersion(afterMagic.uint32());
  countFields(bytes, 0, 0);
  const { version, reports } = Diagnostics.decode(bytes);
  checkVersion(version);
  if (version === 0 || reports.length === 0) throw new RangeError("it has no version or no report");
  return reports;
}

export function decodeReports(bytes: Uint8Array): Report[] {
  if (!MAGIC.equals(bytes.subarray(0, MAGIC.length))) {
    const what = bytes.length === 0 ? "it is empty" : "it is not a firmware log, a debug dump or PHY statistics";
    throw new BurstlineError("EINVAL", `${what}; "sysctl -b NAME > FILE" and "dmesg -b > FILE" save those`);
  }
  if (bytes.length > MAX_FILE_MIB * 2 ** 20)
    throw new BurstlineError("E2BIG", `it is larger than ${MAX_FILE_MIB} MiB, the limit`);
  try {
    return parse(bytes);
  } catch (cause) {
    if (cause instanceof BurstlineError) throw cause;
    throw new BurstlineError("EINVAL", `it is damaged or cut short (${(cause as Error).message})`, { cause });
  }
}
