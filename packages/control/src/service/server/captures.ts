import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { LiveCapture } from "@burstline/runtime";
import { CAPTURE_FAREWELL_BYTES, MAX_CAPTURE_BUFFER } from "../limits.ts";
import type { Read, Written } from "../protocol.ts";
import { type CallContext, lacks, portOf } from "./call.ts";
import type { Outbox } from "./outbox.ts";
import { Promiscuity } from "./promiscuity.ts";

type Responses = Outbox<Written<"CaptureResponse">>;

const BATCH_BYTES = 256 << 10;
const POLL_MS = 10;
/** So that a client has a pulse to keep time by, and can tell a quiet port from a process that is stuck. */
const HEARTBEAT_MS = 200;

/** Returns the size of the packets that it has sent, or undefined if there was nothing to tell. */
function sendBatch(capture: LiveCapture, outbox: Responses): number | undefined {
  const { blocks, missed } = capture.read(BATCH_BYTES);
  if (blocks.length === 0 && !missed.some(Boolean)) return undefined;
  outbox.send({ blocks, missed }, blocks.length);
  return blocks.length;
}

/** The process is not going to wait for its reader, so what is left goes at once, or counts as missed. */
function sendLast(capture: LiveCapture, outbox: Responses): void {
  for (let left = CAPTURE_FAREWELL_BYTES; left > 0; ) left -= sendBatch(capture, outbox) ?? left;
  outbox.send({ missed: capture.discard(), ending: true });
}

/** Serves Capture and EndCapture. One batch at a time waits for a client: the rest stays in the capture's buffer. */
export class CaptureFeeds {
  private readonly running = new Map<number, { readonly capture: LiveCapture; asked: boolean }>();
  private readonly promiscuity = new Promiscuity();
  private lastId = 0;

  async serve(request: Read<"CaptureRequest">, { target, inTurn }: CallContext, outbox: Responses): Promise<void> {
    if (request.bufferBytes > MAX_CAPTURE_BUFFER)
      throw new BurstlineError("EINVAL", `a capture's buffer has ${MAX_CAPTURE_BUFFER >> 20} MiB at most`);
    const sources = request.sources.map(({ port, filter, snapLength, promiscuous }) => ({
      port: portOf(target, port),
      filter: filter || undefined,
      snapLength: snapLength || undefined,
      promiscuous,
    }));
    const capture = await inTurn(
      () => target.forwarding?.openCapture?.(sources, request.bufferBytes || undefined) ?? lacks("capture packets"),
    );
    const id = ++this.lastId;
    const feed = { capture, asked: false };
    const opened = sources.filter(({ promiscuous }) => promiscuous).map(({ port }) => port);
    this.running.set(id, feed);
    try {
      outbox.send({ started: { id, notPromiscuous: await this.promiscuity.hold(opened) } });
      await this.follow(
        capture,
        sources.map(({ port }) => port),
        outbox,
      );
      if (target.ending?.aborted) return sendLast(capture, outbox);
      await this.drain(capture, outbox);
      if (!feed.asked) throw new BurstlineError("ENODEV", "every port of the capture has been closed");
    } finally {
      this.running.delete(id);
      await capture.close().finally(() => this.promiscuity.release(opened));
    }
  }

  async end(id: number): Promise<void> {
    const feed = this.running.get(id);
    if (!feed) throw new BurstlineError("ENOENT", `there is no capture ${id}`);
    feed.asked = true;
    await feed.capture.stop();
  }

  /** Until the capture has stopped, or the client has gone. */
  private async follow(capture: LiveCapture, ports: readonly Port[], outbox: Responses): Promise<void> {
    let lastSent = performance.now();
    while (!capture.stopped.aborted && !outbox.ended.aborted) {
      if (ports.every(({ state }) => state === "closed")) return capture.stop();
      if (outbox.unread === 0 && sendBatch(capture, outbox) !== undefined) {
        lastSent = performance.now();
        await outbox.taken(capture.stopped);
        continue;
      }
      if (outbox.unread === 0 && performance.now() - lastSent >= HEARTBEAT_MS) {
        lastSent = performance.now();
        outbox.send({});
      }
      await sleep(POLL_MS, undefined, { signal: capture.stopped }).catch(() => {});
    }
  }

  private async drain(capture: LiveCapture, outbox: Responses): Promise<void> {
    do await outbox.taken();
    while (!outbox.ended.aborted && sendBatch(capture, outbox) !== undefined);
  }
}
