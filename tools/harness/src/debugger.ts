// A debugger's end of the inspector protocol, for one worker thread of a program that a test has started.
import { once } from "node:events";
import { SourceMap, type SourceMapping } from "node:module";
import { pathToFileURL } from "node:url";
import { WebSocket } from "ws";
import { type Program, waitFor } from "./program.ts";

// biome-ignore lint/suspicious/noExplicitAny: the protocol has hundreds of shapes, and tests look at a few members
type Json = any;

export class Debugger {
  private readonly socket: WebSocket;
  /** Replies and events, from the main thread and the worker. */
  private readonly received: Json[] = [];
  private sessionId: string | undefined;
  private requests = 0;

  private constructor(url: string) {
    this.socket = new WebSocket(url).on("message", (data) => {
      const message = JSON.parse(String(data));
      const isWorkers = message.method === "NodeWorker.receivedMessageFromWorker";
      this.received.push(isWorkers ? JSON.parse(message.params.message) : message);
    });
  }

  /** To the thread with this name, at the address on loopback that the program has printed. */
  static async attach(program: Program, thread: string): Promise<Debugger> {
    await program.prints("Debugger listening on ws://127.0.0.1:");
    const client = new Debugger(/ws:\/\/127\.0\.0\.1:\S+/.exec(program.output)?.[0] as string);
    await once(client.socket, "open");
    client.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
    const { params } = await client.take(thread, (each) => each.params?.workerInfo?.title.endsWith(thread));
    client.sessionId = params.sessionId;
    await client.ask("Debugger.enable");
    return client;
  }

  async ask(method: string, params: object = {}): Promise<Json> {
    const id = ++this.requests;
    this.post("NodeWorker.sendMessageToWorker", {
      sessionId: this.sessionId,
      message: JSON.stringify({ id, method, params }),
    });
    const { result, error } = await this.take(method, (each) => each.id === id);
    if (error) throw new Error(error.message);
    return result;
  }

  /** Sets a breakpoint as an editor does, through a source map, and gives the frames once the thread has stopped there. */
  async runTo(file: string, line: number): Promise<Json[]> {
    const source = pathToFileURL(file).href;
    const mapOf = ({ sourceMapURL = "" }): Json =>
      sourceMapURL.startsWith("data:") && JSON.parse(Buffer.from(sourceMapURL.split(",")[1], "base64").toString());
    const { params: script } = await this.take(file, ({ params = {} }) => mapOf(params).sources?.includes(source));
    const map = new SourceMap(mapOf(script));
    const lineNumber = Array.from({ length: script.endLine }).findIndex((_, generated) => {
      const { originalSource, originalLine } = map.findEntry(generated, 1000) as SourceMapping;
      return originalSource === source && originalLine === line - 1;
    });
    const { breakpointId } = await this.ask("Debugger.setBreakpoint", {
      location: { scriptId: script.scriptId, lineNumber },
    });
    const { params } = await this.take("the breakpoint", ({ method }) => method === "Debugger.paused");
    await this.ask("Debugger.removeBreakpoint", { breakpointId });
    return params.callFrames;
  }

  close(): void {
    this.socket.close();
  }

  private post(method: string, params: object): void {
    this.socket.send(JSON.stringify({ id: ++this.requests, method, params }));
  }

  private async take(what: string, wanted: (message: Json) => unknown): Promise<Json> {
    await waitFor(what, () => this.received.some(wanted));
    return this.received.splice(this.received.findIndex(wanted), 1)[0];
  }
}
