import { BurstlineError } from "@burstline/config";
import { printableLines, printableMessage } from "@burstline/config/internal";
import { asShortage } from "@burstline/core/internal";
import type { ShellOutput } from "../../target.ts";
import type { Written } from "../protocol.ts";
import { asBurstlineError, ENDING } from "../statuses.ts";
import { type Handlers, lacks } from "./call.ts";
import { toJson } from "./json.ts";
import type { Outbox } from "./outbox.ts";

/** Far below the 4 MiB that gRPC's clients accept in one message. */
const CHUNK_BYTES = 64 << 10;
const MAX_ERROR_LENGTH = 1 << 20;

type Channel = "output" | "warnings";

function send(outbox: Outbox<Written<"RunCommandResponse">>, channel: Channel, data: string | Uint8Array): void {
  if (outbox.ended.aborted) return;
  // A copy, as the command may use its bytes again.
  const bytes = Buffer.from(data);
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    const chunk = bytes.subarray(at, at + CHUNK_BYTES);
    outbox.send({ [channel]: chunk }, chunk.length);
  }
}

export const shellCalls = {
  async RunCommand({ line, words, json }, { target, shell = lacks("have a shell"), inTurn }, outbox) {
    if (line !== "" && words.length > 0) throw new BurstlineError("EINVAL", "give a line or words, not both");
    const output: ShellOutput = {
      print: (text) => json || send(outbox, "output", `${printableLines(text)}\n`),
      write: (bytes) => json || send(outbox, "output", bytes),
      warn: (text) => send(outbox, "warnings", `${printableMessage(text)}\n`),
    };
    const command = words.length > 0 ? words : line;
    const run = async (): Promise<void> => {
      const data = await shell.run(command, output);
      if (json) send(outbox, "output", `${printableLines(toJson(data))}\n`);
    };
    const error = await (shell.needsTurn?.(command) === false ? run() : inTurn(run)).catch((failure) => {
      if (failure === ENDING) throw failure;
      const { code, message } = asBurstlineError(asShortage(failure) ?? failure);
      return { code, message: message.slice(0, MAX_ERROR_LENGTH) };
    });
    outbox.send({ result: { error: error ?? null, ending: target.ending?.aborted } }, error?.message.length);
  },
  Complete({ line }, { shell = lacks("have a shell") }) {
    const [words, partial] = shell.complete(line);
    return { words, partial, answer: shell.answer?.(line) };
  },
} satisfies Partial<Handlers>;
