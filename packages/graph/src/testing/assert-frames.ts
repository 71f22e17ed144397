import { AssertionError } from "node:assert";
import { isDeepStrictEqual } from "node:util";
import { decodeFrame } from "../observe/decode.ts";

const BYTES_PER_LINE = 16;
const MAX_BYTE_LINES = 12;
/** Frames in one report. */
export const MAX_SHOWN = 8;

/** A frame, a list of them, or lists by name, as `outputs` has them. */
export type Frames = Uint8Array | readonly Uint8Array[] | Readonly<Record<string, readonly Uint8Array[]>>;

export const headerLines = (frame: Uint8Array): string[] => decodeFrame(frame, { checksums: true });

function byteLines(frame: Uint8Array): string[] {
  return Array.from({ length: Math.ceil(frame.length / BYTES_PER_LINE) }, (_, line) => {
    const at = line * BYTES_PER_LINE;
    const digits = Buffer.from(frame.subarray(at, at + BYTES_PER_LINE)).toString("hex");
    return `${at.toString(16).padStart(4, "0")}: ${digits.replace(/.{4}(?!$)/g, "$& ")}`;
  });
}

/** Each frame, by the path that leads to it. An empty list has an entry too, so that a misspelt name does not pass. */
function flatten(frames: unknown, path: string): [string, Uint8Array | undefined][] {
  if (ArrayBuffer.isView(frames)) return [[path || "the frame", frames as Uint8Array]];
  if (typeof frames !== "object" || frames === null)
    throw new TypeError(`assertFrames: ${path || "an argument"} is ${frames}, and neither a frame nor a list of them`);
  const isList = Array.isArray(frames);
  const inner = Object.entries(frames).flatMap(([key, each]) => flatten(each, isList ? `${path}[${key}]` : key));
  return isList && path !== "" ? [[path, undefined], ...inner] : inner;
}

/** Line by line, with what only the expected has marked `-`, and what only the actual has `+`. */
function compare(actual: string[], expected: string[], showsEqual: boolean): string[] {
  return Array.from({ length: Math.max(actual.length, expected.length) }).flatMap((_, at) => {
    if (actual[at] === expected[at]) return showsEqual ? [`    ${actual[at]}`] : [];
    return [expected[at] && `  - ${expected[at]}`, actual[at] && `  + ${actual[at]}`].filter(Boolean);
  });
}

function difference(actual: Uint8Array | undefined, expected: Uint8Array | undefined): string[] {
  const summary = (frame: Uint8Array | undefined): string[] =>
    frame ? [`${frame.length} bytes`, ...headerLines(frame)] : [];
  const bytes = actual && expected ? compare(byteLines(actual), byteLines(expected), false) : [];
  return [...compare(summary(actual), summary(expected), true), ...bytes.slice(0, MAX_BYTE_LINES)];
}

/** Throws unless both have the same bytes in the same places. The error shows the decoded frames that differ. */
export function assertFrames(actual: Frames, expected: Frames): void {
  const [got, wanted] = [new Map(flatten(actual, "")), new Map(flatten(expected, ""))];
  const isSame = (path: string): boolean => {
    const [one, other] = [got, wanted].map((side) => side.get(path) && Buffer.from(side.get(path) as Uint8Array));
    return got.has(path) === wanted.has(path) && isDeepStrictEqual(one, other);
  };
  const paths = [...new Set([...wanted.keys(), ...got.keys()])].filter((path) => !isSame(path));
  if (paths.length === 0) return;
  const verdict = (path: string): string =>
    got.has(path) ? (wanted.has(path) ? "differs" : "is unexpected") : "is missing";
  const shown = paths.slice(0, MAX_SHOWN);
  const lines = shown.flatMap((path) => [`${path} ${verdict(path)}`, ...difference(got.get(path), wanted.get(path))]);
  if (paths.length > shown.length) lines.push(`and ${paths.length - shown.length} more`);
  const message = ["the frames are not as expected (- expected, + actual)", ...lines].join("\n");
  throw new AssertionError({ message, stackStartFn: assertFrames });
}
