import { type EalOptions, parseEalOptions } from "@burstline/config";
import { splitWords } from "@burstline/config/internal";
import { arena, LogType, setLogLevel, setMaxSimdBitwidth } from "@burstline/core";
import { pinnedRange } from "@burstline/core/internal";

const MEGABYTE = 1 << 20;

const log = new LogType("lib.eal");

/** As on a command line, as its words, or already parsed. */
export type EalSource = string | readonly string[] | EalOptions;

function parse(words: readonly string[]): EalOptions {
  const eal = parseEalOptions(words);
  if (eal.ignored.length > 0) log.warning(`EAL: these options have no effect here: ${eal.ignored.join(", ")}`);
  return eal;
}

/** Reads the options, and applies those that are the whole process's. */
export function initEal(source: EalSource): EalOptions {
  const eal = typeof source === "string" ? parse(splitWords(source)) : "devices" in source ? source : parse(source);
  for (const rule of eal.logLevels) setLogLevel(rule);
  if (eal.maxSimdBitwidth !== undefined) setMaxSimdBitwidth(eal.maxSimdBitwidth);
  return eal;
}

/** Caps the arena as `-m` says, and gives the most that it can hold. */
export function limitMemory({ memoryMb }: EalOptions): number {
  const cap = memoryMb === undefined ? arena.u8.length : arena.setLimit(memoryMb * MEGABYTE);
  return pinnedRange()?.length ?? cap;
}
