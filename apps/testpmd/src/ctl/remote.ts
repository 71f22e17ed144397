import { BurstlineError, type ErrorCode } from "@burstline/config";
import { printableLines, printableMessage } from "@burstline/config/internal";
import type { ControlClient } from "@burstline/control/client";
import { showLive } from "../shell/monitor.ts";

type Command = { line: string } | { words: string[] };

/** As opposed to the failure of a call, after which there is no point in going on. */
class CommandFailed extends BurstlineError {}

export function report({ code, message }: BurstlineError, json: boolean): void {
  if (json) process.stdout.write(`${printableLines(JSON.stringify({ error: { code, message } }))}\n`);
  else process.stderr.write(`${printableMessage(message)}\n`);
}

/** Runs commands in another process, and prints here. */
export class Remote {
  /** The process has exited in good order, as after `quit`. */
  hasEnded = false;
  private readonly client: ControlClient;
  private readonly json: boolean;

  constructor(client: ControlClient, json: boolean) {
    this.client = client;
    this.json = json;
  }

  /** False if it failed. */
  execute(command: Command): Promise<boolean> {
    return this.reporting(this.run(command, this.json, (bytes) => process.stdout.write(bytes)));
  }

  monitor(ended: AbortSignal): Promise<boolean> {
    if (this.json) return this.execute({ line: "monitor" });
    const measure = async (): Promise<unknown> => {
      const chunks: Uint8Array[] = [];
      await this.run({ line: "monitor" }, true, (bytes) => chunks.push(bytes));
      return JSON.parse(Buffer.concat(chunks).toString());
    };
    return this.reporting(showLive(measure, ended));
  }

  private async run(command: Command, json: boolean, write: (bytes: Uint8Array) => void): Promise<void> {
    for await (const { output, warnings, result } of this.client.runCommand({ ...command, json })) {
      if (output) write(output);
      if (warnings) process.stderr.write(warnings);
      // What comes next in a script may want the files that the process writes, or its ports.
      if (result?.ending) this.hasEnded = await this.client.closed.then(() => true);
      if (result?.error) throw new CommandFailed(result.error.code as ErrorCode, result.error.message);
    }
  }

  private async reporting(work: Promise<void>): Promise<boolean> {
    try {
      await work;
      return true;
    } catch (error) {
      if (!(error instanceof CommandFailed)) throw error;
      report(error, this.json);
      return false;
    }
  }
}
