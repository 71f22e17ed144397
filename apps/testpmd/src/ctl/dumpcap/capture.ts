// One capture, from its request to its summary.
import { join } from "node:path";
import { BurstlineError } from "@burstline/config";
import type { ControlClient } from "@burstline/control/client";
import { hasEnded, print, warn } from "../tool.ts";
import { Ending } from "./ending.ts";
import { type Counts, type Interface, pcap, pcapng } from "./formats.ts";
import { DEFAULT_SNAP_LENGTH, type DumpcapOptions } from "./options.ts";
import { Recorder, timeInName } from "./recorder.ts";
import { ReaderGone } from "./sink.ts";

export type Source = Interface & { readonly promiscuous: boolean };
type Responses = ReturnType<ControlClient["capture"]>;

/** What a packet takes in the process's buffer beside its data, at most. */
const PACKET_OVERHEAD = 64;
const MAX_BUFFER = 256 << 20;
const PROGRESS_MS = 500;
const GONE = "Primary process is no longer active, exiting...";

/** 'a', 'b', and 'c' */
const listOf = (sources: readonly Source[]): string =>
  new Intl.ListFormat("en").format(sources.map(({ device }) => `'${device}'`));

function summaryOf({ device }: Source, { received, dropped }: Counts): string {
  const percent = received === 0 ? 0 : (100 * received) / (received + dropped);
  return `Packets received/dropped on interface '${device}': ${received}/${dropped} (${percent.toFixed(1)})`;
}

function bufferFor(packets: number | undefined, sources: readonly Source[]): number {
  const longest = Math.min(DEFAULT_SNAP_LENGTH, Math.max(...sources.map(({ snapLength }) => snapLength)));
  const bytes = (packets ?? 0) * (longest + PACKET_OVERHEAD);
  if (bytes > MAX_BUFFER) warn(`dumpcap: -N: the buffer has ${MAX_BUFFER >> 20} MiB, which is the most`);
  return Math.min(bytes, MAX_BUFFER);
}

function recorderFor(options: DumpcapOptions, sources: readonly Source[], version: string, ending: Ending): Recorder {
  const { format, stop, ring, "output-file": named, "temp-dir": folder = "/tmp" } = options;
  const [{ port, device }] = sources;
  return new Recorder({
    path: named ?? join(folder, `dpdk-dumpcap_${port}_${device.replaceAll("/", "_")}_${timeInName()}.${format}`),
    exclusive: named === undefined,
    mode: options.g ? 0o640 : 0o600,
    givenUp: ending.givenUp,
    format: format === "pcap" ? pcap(sources) : pcapng(sources, version, options["capture-comment"]),
    interfaces: sources.length,
    stop,
    ring,
    opening: (path) => path === "-" || warn(`File: ${path}`),
  });
}

/** On a terminal the count is written over itself. Anywhere else it is given once, at the end. */
function countShower(recorder: Recorder, { q: quiet }: DumpcapOptions): (last?: boolean) => void {
  let shownAt = Number.NEGATIVE_INFINITY;
  return (last = false) => {
    if (quiet || (!last && (!process.stderr.isTTY || performance.now() - shownAt < PROGRESS_MS))) return;
    shownAt = performance.now();
    const line = `Packets captured: ${recorder.packets} `;
    if (!process.stderr.isTTY) process.stderr.write(`${line}\n`);
    else process.stderr.write(`\r\x1b[K${line}${last ? "\n" : "\r"}`);
  };
}

/** Returns true if it was the process that ended it, in good order. */
async function record(responses: Responses, recorder: Recorder, progress: () => void): Promise<boolean> {
  for await (const { blocks, missed, ending } of responses) {
    await recorder.add(Buffer.from(blocks.buffer, blocks.byteOffset, blocks.length), missed);
    progress();
    if (recorder.isFull) break;
    if (ending) return true;
  }
  return false;
}

export async function capture(
  client: ControlClient,
  options: DumpcapOptions,
  sources: Source[],
  version: string,
): Promise<void> {
  const ending = new Ending();
  ending.givenUp.addEventListener("abort", client.close);
  const responses = client.capture({ sources, bufferBytes: bufferFor(options.N, sources) });
  // The process has the first word, so that a mistake in a filter does not cost a file's old contents.
  const { id, notPromiscuous = [] } = (await responses.next()).value?.started ?? {};
  for (const { port, device } of sources)
    if (notPromiscuous.includes(port)) warn(`port ${port}:${device} set promiscuous failed`);
  // If this fails, so does the stream.
  const stop = (): void => void client.endCapture({ id }).catch(() => {});
  if (ending.asked.aborted) stop();
  ending.asked.addEventListener("abort", stop);
  if (options.stop.duration) ending.after(options.stop.duration);

  const recorder = recorderFor(options, sources, version, ending);
  const showCount = countShower(recorder, options);
  await recorder.openFile();
  (options["output-file"] === "-" ? warn : print)(`Capturing on ${listOf(sources)}`);
  try {
    const ended = await record(responses, recorder, () => [ending.progress(), showCount()]).catch(async (error) => {
      // The file can still be finished unless it was the file that failed.
      await recorder.closeFile(error instanceof BurstlineError && (error.code === "ENODEV" || hasEnded(error)));
      throw error;
    });
    await recorder.closeFile();
    if (ended) warn(GONE);
  } catch (error) {
    if (error instanceof ReaderGone) return;
    if (!hasEnded(error as Error)) throw error;
    if (ending.givenUp.aborted)
      throw new BurstlineError("ETIMEDOUT", "the process does not answer: its last packets are lost");
    warn(GONE);
    throw error;
  } finally {
    showCount(true);
    for (const [index, source] of sources.entries()) warn(summaryOf(source, recorder.counts[index]));
  }
}
