import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createInterface } from "node:readline";

interface Reply {
  readonly return?: unknown;
  readonly error?: { readonly desc: string };
  readonly event?: string;
  readonly data?: Record<string, unknown>;
}

/** QEMU's monitor, in its machine protocol, QMP. */
export class Monitor {
  /** All that QEMU has announced, such as DEVICE_DELETED. */
  readonly events: Reply[] = [];
  private readonly socket: Socket;
  private readonly waiting: ((reply: Reply) => void)[] = [];

  private constructor(socket: Socket) {
    this.socket = socket;
    createInterface({ input: socket })
      .on("line", (line) => this.take(JSON.parse(line)))
      .on("error", () => {});
    socket.on("close", () => {
      for (const answer of this.waiting.splice(0)) answer({ error: { desc: "QEMU has ended" } });
    });
  }

  static async at(path: string): Promise<Monitor> {
    const socket = connect(path).unref();
    await once(socket, "connect");
    const monitor = new Monitor(socket);
    await monitor.ask("qmp_capabilities");
    return monitor;
  }

  async ask(command: string, args: Record<string, unknown> = {}): Promise<unknown> {
    if (this.socket.closed) throw new Error(`${command}: QEMU has ended`);
    this.socket.write(`${JSON.stringify({ execute: command, arguments: args })}\n`);
    const reply = await new Promise<Reply>((resolve) => this.waiting.push(resolve));
    if (reply.error) throw new Error(`${command}: ${reply.error.desc}`);
    return reply.return;
  }

  private take(reply: Reply): void {
    if (reply.event) this.events.push(reply);
    else if ("return" in reply || reply.error) this.waiting.shift()?.(reply);
  }
}
