import { BurstlineError, invalid } from "./errors.ts";

const MAX_FILE_MIB = 16;
const SNIFFED_BYTES = 4096;
const LINE_FEED = 0x0a;
const DOS_END_OF_FILE = "\x1a";

function utf16Encoding(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a mark, the zero halves of ASCII characters give the byte order away.
  const zeros = [0, 0];
  for (const [offset, byte] of bytes.subarray(0, SNIFFED_BYTES).entries()) if (byte === 0) zeros[offset % 2]++;
  if (zeros[0] === zeros[1] || bytes.length % 2 !== 0) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** Falls back line by line, so a Latin-1 comment does not garble a UTF-8 file name elsewhere in the file. */
function decodeUtf8OrLatin1(bytes: Uint8Array): string {
  const utf8 = new TextDecoder();
  const whole = utf8.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;
  const latin1 = new TextDecoder("latin1");
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  let start = hasMark ? 3 : 0;
  const lines = whole.split("\n").map((line) => {
    const from = start;
    start = bytes.indexOf(LINE_FEED, from) + 1 || bytes.length + 1;
    return line.includes("\ufffd") ? latin1.decode(bytes.subarray(from, start - 1)) : line;
  });
  return lines.join("\n");
}

/** The lines of a text file, however it was saved. Blank lines stay, so index + 1 is the line number. */
export function decodeText(bytes: Uint8Array): string[] {
  if (bytes.length > MAX_FILE_MIB * 2 ** 20) {
    throw new BurstlineError("E2BIG", `the file is larger than ${MAX_FILE_MIB} MiB, the limit for text`);
  }
  const encoding = utf16Encoding(bytes);
  let text = encoding ? new TextDecoder(encoding).decode(bytes) : decodeUtf8OrLatin1(bytes);
  if (text.endsWith(DOS_END_OF_FILE)) text = text.slice(0, -1);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what marks a file as binary
  if (/[\x00-\x08\x0e-\x1a\x1c-\x1f]/.test(text)) throw invalid("the file is binary, not text");
  const lines = text
    .replace(/[\ufeff\u200b]/g, "")
    .replace(/[\u00a0\u2007\u202f]/g, " ")
    .split(/\r\n|\r|\n/);
  if (lines.at(-1) === "") lines.pop();
  return lines;
}
