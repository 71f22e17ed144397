// The entry point of the thread that reads every input, so that no lcore waits for a disk or a pipe.
import { type MessagePort, parentPort } from "node:worker_threads";
import { fileError } from "../files/errors.ts";
import { Feed } from "./feed.ts";
import type { FeedSetup, Reply, Request } from "./protocol.ts";

/** How long a start gives a pipe to show what it already holds. */
const PIPE_GRACE_MS = 10;

const port = parentPort as MessagePort;
const running = new Map<number, { readonly feed: Feed; readonly ended: Promise<void> }>();

const post = (reply: Reply): void => port.postMessage(reply);

function start(setup: FeedSetup): void {
  const { buffer, label, isPipe } = setup;
  let answered = false;
  const ready = (): void => {
    if (!answered) post({ kind: "done", buffer });
    answered = true;
  };
  const fail = (error: unknown): void => {
    const { code, message } = fileError(label, error);
    post({ kind: "failed", buffer, code, message: `${message}. Nothing after that is received` });
  };
  const feed = new Feed(setup, ready);
  running.set(buffer, { feed, ended: feed.run().catch(fail).then(ready) });
  if (isPipe) setTimeout(ready, PIPE_GRACE_MS);
}

async function stop(buffer: number): Promise<void> {
  const { feed, ended } = running.get(buffer) ?? {};
  running.delete(buffer);
  feed?.stop();
  await ended;
  post({ kind: "done", buffer });
}

port.on("message", (request: Request) => (request.kind === "start" ? start(request.setup) : stop(request.buffer)));
