// A thread that a debugger has paused looks stuck, and cannot be ended. Only the inspector knows of it.

/** A thread that is busy in JavaScript, or paused, answers at once. One that is blocked in the kernel never does. */
const ANSWER_MS = 500;

/** The first keeps a visit from pausing the thread. To the second, a paused one says so before it replies. */
const GREETING = [{ method: "Debugger.setSkipAllPauses", params: { skip: true } }, { method: "Debugger.enable" }];

/** Sends requests to a thread, if a debugger can attach at all, and resolves to whether it was paused. */
async function visit(threadId: number, requests: readonly object[]): Promise<boolean> {
  const inspector = process.features.inspector ? await import("node:inspector") : undefined;
  if (inspector?.url() === undefined) return false;
  const session = new inspector.Session();
  const post = (method: string, params: object): void => session.post(method, params, () => {});
  const attached: string[] = [];
  let paused = false;
  let timer: NodeJS.Timeout | undefined;
  session.connect();
  await new Promise<void>((resolve) => {
    timer = setTimeout(resolve, ANSWER_MS);
    session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
      attached.push(sessionId);
      if (!workerInfo.title.startsWith(`[worker ${threadId}]`)) return;
      for (const [index, request] of requests.entries())
        post("NodeWorker.sendMessageToWorker", { sessionId, message: JSON.stringify({ id: index + 1, ...request }) });
    });
    session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
      const { id, method } = JSON.parse(params.message);
      paused ||= method === "Debugger.paused";
      // Not from within the session's own message.
      if (id === requests.length) setImmediate(resolve);
    });
    post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  });
  clearTimeout(timer);
  // Node 20 leaves these behind when their session ends.
  for (const sessionId of attached) post("NodeWorker.detach", { sessionId });
  session.disconnect();
  return paused;
}

export const isPausedInDebugger = (threadId: number): Promise<boolean> => visit(threadId, GREETING);

export async function resumeFromDebugger(threadId: number): Promise<void> {
  await visit(threadId, [...GREETING, { method: "Debugger.resume" }]);
}
