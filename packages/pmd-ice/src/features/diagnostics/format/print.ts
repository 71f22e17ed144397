import { DUMP_CLUSTERS, MODEL_MARK } from "@burstline/ice-registers";
import { decodeReports, type Report } from "./file.ts";

type Content<Name extends keyof Report> = NonNullable<Report[Name]>;

const MARK = Buffer.from(MODEL_MARK);
const ROW = 16;
const E830_CLUSTERS = 100;

const bufferOf = (data: Uint8Array | null | undefined): Buffer => Buffer.from(data ?? []);
const isModels = (data: Buffer): boolean => MARK.equals(data.subarray(0, MARK.length));
/** A file may be anyone's, and must not steer the terminal. */
const printable = (text: string | null | undefined): string => (text ?? "").replace(/[\p{Cc}\p{Cf}]/gu, "?");
const timeOf = (milliseconds: unknown): string => new Date(Number(milliseconds ?? 0)).toJSON() ?? "an unknown time";

function* hexDump(data: Buffer): Generator<string> {
  for (let at = 0; at < data.length; at += ROW) {
    const pairs = data.toString("hex", at, at + ROW).replace(/..\B/g, "$& ");
    const text = data.toString("latin1", at, at + ROW).replace(/[^ -~]/g, ".");
    yield `  ${at.toString(16).padStart(8, "0")}  ${pairs.padEnd(3 * ROW)} |${text}|`;
  }
}

function* modelLines(data: Buffer): Generator<string> {
  for (const [line] of data.toString("utf8", MARK.length).matchAll(/[^\n]+/g)) yield printable(line);
}

function* logLines({ events, dropped }: Content<"log">): Generator<string> {
  if (Number(dropped) > 0) yield `${dropped} older events were dropped`;
  if (!events?.length) yield "It is empty: see debug.fw_log.severity and debug.fw_log.register";
  for (const event of events ?? []) {
    const data = bufferOf(event.data);
    if (!isModels(data)) yield `Event at ${timeOf(event.time)}, ${data.length} bytes`;
    yield* isModels(data) ? modelLines(data) : hexDump(data);
  }
}

function* dumpLines({ pages }: Content<"dump">): Generator<string> {
  const tables: { cluster: number; table: number; parts: Buffer[] }[] = [];
  for (const page of pages ?? []) {
    const [cluster, table, last] = [page.cluster ?? 0, page.table ?? 0, tables.at(-1)];
    if (last?.cluster === cluster && last.table === table) last.parts.push(bufferOf(page.data));
    else tables.push({ cluster, table, parts: [bufferOf(page.data)] });
  }
  for (const [index, { cluster, table, parts }] of tables.entries()) {
    const data = Buffer.concat(parts);
    const name = DUMP_CLUSTERS[cluster] ?? DUMP_CLUSTERS[cluster - E830_CLUSTERS] ?? "unknown";
    if (tables[index - 1]?.cluster !== cluster) yield* ["", `== Cluster ${cluster}: ${name} ==`];
    if (!isModels(data)) yield `Table ${table}, ${data.length} bytes`;
    yield* isModels(data) ? modelLines(data) : hexDump(data);
  }
}

function* phyLines({ readings }: Content<"phy">): Generator<string> {
  for (const reading of readings ?? []) {
    const data = bufferOf(reading.data);
    const place = typeof reading.lane === "number" ? `lane ${reading.lane} ` : "";
    yield `${place}${printable(reading.name)}: ${data.length === 4 ? data.readInt32LE() : `0x${data.toString("hex")}`}`;
  }
}

function contentOf({ log, dump, phy }: Report): [title: string, lines: Iterable<string>] {
  if (log) return ["Firmware log", logLines(log)];
  if (dump) return ["Debug dump", dumpLines(dump)];
  return phy ? ["PHY statistics", phyLines(phy)] : ["Report", ["This release does not know its kind"]];
}

function* linesOf(reports: readonly Report[]): Generator<string> {
  for (const [index, report] of reports.entries()) {
    const { device, pciAddress, family, firmwareVersion, time } = report;
    const [title, lines] = contentOf(report);
    if (index > 0) yield "";
    yield printable(`${title} of ${device} (${family} at ${pciAddress}, firmware ${firmwareVersion}), ${timeOf(time)}`);
    yield* lines;
  }
}

/** The lines that show a firmware log, a debug dump or PHY statistics. For a bad file it throws before giving any. */
export function decodeDiagnostics(file: Uint8Array): Iterable<string> {
  return linesOf(decodeReports(file));
}
