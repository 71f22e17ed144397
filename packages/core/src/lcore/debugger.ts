// A thread that a debugger has paused looks stuck. Only the inspector knows better.
import type { Session } from "node:inspector";

/** A thread that is busy in JavaScript, or paused, answers at once. One that is blocked in the kernel never does. */
const ANSWER_MS = 500;

function ask(session: Session, threadId: number, answer: (paused: boolean) => void): void {
  // The first keeps this visit from pausing the thread. To the second, a paused one says so before it replies.
  const requests = [
    { id: 1, method: "Debugger.setSkipAllPauses", params: { skip: true } },
    { id: 2, method: "Debugger.enable" },
  ];
  session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
    if (!workerInfo.title.startsWith(`[worker ${threadId}]`)) return;
    for (const request of requests)
      session.post("NodeWorker.sendMessageToWorker", { sessionId, message: JSON.stringify(request) }, () => {});
  });
  session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
    const { id, method } = JSON.parse(params.message);
    if (method === "Debugger.paused" || id === 2) answer(id === undefined);
  });
  session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
}

export async function isPausedInDebugger(threadId: number): Promise<boolean> {
  const inspector = process.features.inspector ? await import("node:inspector") : undefined;
  if (inspector?.url() === undefined) return false;
  const session = new inspector.Session();
  let timer: NodeJS.Timeout | undefined;
  session.connect();
  try {
    return await new Promise((resolve) => {
      timer = setTimeout(resolve, ANSWER_MS, false);
      ask(session, threadId, resolve);
    });
  } finally {
    clearTimeout(timer);
    // Not from within one of its own messages.
    setImmediate(() => session.disconnect());
  }
}
