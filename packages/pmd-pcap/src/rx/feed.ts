import { arena } from "@burstline/core";
import { Skip } from "../format/frame.ts";
import { CaptureParser } from "../format/parser.ts";
import { WINDOW_SIZE } from "../format/window.ts";
import { log } from "../log.ts";
import { CHUNK_SIZE, fileChunks, pipeChunks } from "./chunks.ts";
import { FrameBuffer, InputState, TRUNCATED } from "./frame-buffer.ts";
import { decompressed, TruncatedGzip } from "./gzip.ts";
import { Producer } from "./producer.ts";
import type { FeedSetup } from "./protocol.ts";
import { describeSkip, explainSkip } from "./skips.ts";

/** Keeps one queue's frame buffer filled from its input. It runs on the reader thread. */
export class Feed {
  private readonly setup: FeedSetup;
  private readonly buffer: FrameBuffer;
  private readonly producer: Producer;
  private readonly whenFull: () => void;
  private readonly stopping = new AbortController();
  private readonly chunkMemory = new Uint8Array(CHUNK_SIZE);
  /** In this pass over the file: all frames, and those that were not skipped. */
  private frames = 0;
  private usable = 0;

  constructor(setup: FeedSetup, whenFull: () => void) {
    this.setup = setup;
    this.buffer = new FrameBuffer(setup.buffer);
    this.producer = new Producer(setup.buffer);
    this.whenFull = whenFull;
  }

  /** Resolves when there is no more to read, or after `stop`. If it rejects, the frames before the damage are kept. */
  async run(): Promise<void> {
    let state = InputState.Flowing;
    try {
      while (state === InputState.Flowing) {
        await this.readOnce();
        if (!this.setup.infinite || this.usable === 0) state = InputState.Ended;
        else if (!this.producer.wrapped) state = InputState.Looping;
      }
    } catch (error) {
      if (this.stopping.signal.aborted) return;
      state = InputState.Ended;
      throw error;
    } finally {
      this.producer.finish(state);
    }
  }

  stop(): void {
    this.stopping.abort();
    this.producer.interrupt();
  }

  private async readOnce(): Promise<void> {
    const { window, label } = this.setup;
    const parser = new CaptureParser(arena.u8.subarray(window, window + WINDOW_SIZE));
    this.frames = 0;
    this.usable = 0;
    try {
      for await (const chunk of decompressed(this.chunks())) await this.digest(parser, chunk);
      if (parser.complete) return;
    } catch (error) {
      if (!(error instanceof TruncatedGzip)) throw error;
    }
    if (this.buffer.isNews(TRUNCATED)) {
      log.warning(`${label}: the capture is truncated; whole frames before the cut: ${this.frames}`);
    }
  }

  private async *chunks(): AsyncGenerator<Uint8Array> {
    const { fd, isPipe } = this.setup;
    let position = 0;
    for await (const chunk of isPipe ? pipeChunks(fd, this.stopping.signal) : fileChunks(fd, this.chunkMemory)) {
      position += chunk.length;
      this.buffer.position = position;
      yield chunk;
    }
  }

  private async digest(parser: CaptureParser, chunk: Uint8Array): Promise<void> {
    const { producer, setup } = this;
    const { signal } = this.stopping;
    for (let at = 0; at < chunk.length; ) {
      signal.throwIfAborted();
      at += parser.push(chunk.subarray(at));
      while (!this.addFrames(parser)) {
        do {
          producer.commit();
          this.whenFull();
          await producer.room();
          signal.throwIfAborted();
        } while (!producer.add(parser.frame, setup.window));
      }
      producer.commit();
    }
  }

  /** False if it had to stop at a frame for which there is no room. */
  private addFrames(parser: CaptureParser): boolean {
    const { frame } = parser;
    while (parser.next()) {
      this.frames++;
      if (frame.skip === Skip.None) this.usable++;
      else if (this.buffer.isNews(frame.skip)) {
        explainSkip(this.setup.label, frame.skip, `frame ${this.frames}`, describeSkip(frame));
      }
      if (!this.producer.add(frame, this.setup.window)) return false;
    }
    return true;
  }
}
