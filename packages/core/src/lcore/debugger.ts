// A thread that a debugger has paused looks stuck, and cannot be ended. Only the inspector knows of it.

import type { Session } from "node:inspector";
import type { Worker } from "node:worker_threads";
import { setDeadline } from "../time/deadline.ts";

/** A thread that is busy in JavaScript, or paused, answers at once. One that is blocked in the kernel never does. */
const ANSWER_MS = 500;

/** A short session with one worker thread. */
class Visit {
  paused = false;
  private readonly session: Session;
  /** Node attaches to every worker. */
  private readonly attached: string[] = [];
  private requests = 0;
  private onMessage = (_id?: number): void => {};
  private sessionId: string | undefined;

  constructor(session: Session, threadId: number) {
    this.session = session;
    session.connect();
    session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
      this.attached.push(sessionId);
      if (workerInfo.title.startsWith(`[worker ${threadId}]`)) this.sessionId = sessionId;
    });
    session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
      const { id, method } = JSON.parse(params.message);
      this.paused ||= method === "Debugger.paused";
      this.onMessage(id);
    });
    this.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  }

  send(method: string, params?: object): void {
    const message = JSON.stringify({ id: ++this.requests, method, params });
    this.post("NodeWorker.sendMessageToWorker", { sessionId: this.sessionId, message });
  }

  /** Resolves when the thread has answered all that was sent, or does not answer. */
  answered(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setDeadline(resolve, this.sessionId === undefined ? 0 : ANSWER_MS);
      this.onMessage = (id) => {
        if (id !== this.requests) return;
        clearTimeout(timer);
        // Not from within the session's own message.
        setImmediate(resolve);
      };
    });
  }

  end(): void {
    // Node 20 leaves these behind when their session ends.
    for (const sessionId of this.attached) this.post("NodeWorker.detach", { sessionId });
    this.session.disconnect();
  }

  private post(method: string, params: object): void {
    this.session.post(method, params, () => {});
  }
}

/** Undefined if no debugger can attach to this process. */
async function visit(threadId: number): Promise<Visit | undefined> {
  const inspector = process.features.inspector ? await import("node:inspector") : undefined;
  if (inspector?.url() === undefined) return undefined;
  const thread = new Visit(new inspector.Session(), threadId);
  // The first keeps this visit from pausing the thread. To the second, a paused one says so before it replies.
  thread.send("Debugger.setSkipAllPauses", { skip: true });
  thread.send("Debugger.enable");
  await thread.answered();
  return thread;
}

export async function isPausedInDebugger(threadId: number): Promise<boolean> {
  const thread = await visit(threadId);
  thread?.end();
  return thread?.paused ?? false;
}

/** As `worker.terminate`, but also for one that is paused. The visit comes first: Node crashes on one to a thread that is ending. */
export async function terminateWorker(worker: Worker): Promise<void> {
  const thread = await visit(worker.threadId);
  if (!thread?.paused) thread?.end();
  const ended = worker.terminate();
  if (thread?.paused) thread.send("Debugger.resume");
  await ended;
  if (thread?.paused) thread.end();
}
