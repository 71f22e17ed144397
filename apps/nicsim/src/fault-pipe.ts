// The program has nicsim's input, so faults come through a pipe of their own.

import { constants, openSync, statSync } from "node:fs";
import { Socket } from "node:net";
import { BurstlineError, formatPciAddress, parsePciAddress, quote } from "@burstline/config";
import { printableMessage } from "@burstline/config/internal";
import type { EmulatedCard } from "@burstline/emulator";

const MAX_LINE = 1024;

export function openFaultPipe(path: string): Socket {
  if (!statSync(path, { throwIfNoEntry: false })?.isFIFO())
    throw new BurstlineError("ENOENT", `--faults: ${path} is not a named pipe. Make one with mkfifo`);
  // It is open for writing too, so that it does not end when a writer closes it.
  return new Socket({ fd: openSync(path, constants.O_RDWR | constants.O_NONBLOCK), writable: false });
}

async function obey(line: string, cards: readonly EmulatedCard[]): Promise<void> {
  if (line.length > MAX_LINE) throw new BurstlineError("EINVAL", `a line has at most ${MAX_LINE} characters`);
  const words = /^(?:pci\s+)?(inject|clear)\s+(\S+)\s+(\S+)$/.exec(line.trim().toLowerCase());
  if (!words) throw new BurstlineError("EINVAL", `${quote(line)} is not inject|clear ADDRESS FAULT`);
  const [, verb, where, fault] = words;
  const address = formatPciAddress(parsePciAddress(where));
  const card = cards.find((each) => each.address === address);
  if (!card) throw new BurstlineError("ENODEV", `no modelled card is at ${address}`);
  await (verb === "inject" ? card.inject(fault) : card.clear(fault === "all" ? undefined : fault));
}

/** Carries out each line in turn. A bad one is reported, and the program goes on. */
export async function followFaultPipe(pipe: Socket, cards: readonly EmulatedCard[]): Promise<void> {
  let unfinished = "";
  for await (const text of pipe.setEncoding("utf8")) {
    const lines = (unfinished + text).split("\n");
    unfinished = (lines.pop() ?? "").slice(0, MAX_LINE + 1);
    for (const line of lines.filter((each) => each.trim() !== ""))
      await obey(line, cards).catch((error) => console.error(printableMessage(`nicsim: --faults: ${error.message}`)));
  }
}
