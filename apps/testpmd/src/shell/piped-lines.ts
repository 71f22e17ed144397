import { MAX_LINE } from "./matching.ts";

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || (first !== 0 && second === 0)) return "utf-16le";
  return first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
}

/** The lines of a pipe or file as they arrive. One that is too long is cut just past the limit, to be refused. */
export async function* pipedLines(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let pending = "";
  let afterReturn = false;
  for await (const chunk of input) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    const text = decoder.decode(chunk, { stream: true });
    // A CRLF may be split between two chunks.
    const lines = (pending + (afterReturn ? text.replace(/^\n/, "") : text)).split(/\r\n|\r|\n/);
    if (text !== "") afterReturn = text.endsWith("\r");
    pending = (lines.pop() as string).slice(0, MAX_LINE + 1);
    yield* lines;
  }
  if (pending !== "") yield pending;
}
