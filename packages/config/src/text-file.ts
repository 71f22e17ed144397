import { BurstlineError, invalid } from "./errors.ts";

const MAX_FILE_MIB = 16;
const MAX_LINE_MIB = 1;
const CHUNK_BYTES = 32768;
const SNIFFED_BYTES = 4096;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const DOS_END_OF_FILE = "\x1a";

type Utf16 = "utf-16le" | "utf-16be" | undefined;

function utf16Encoding(bytes: Uint8Array): Utf16 {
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

function decodeWholeLines(bytes: Uint8Array, encoding: Utf16): string[] {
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

/** The lines of a text file, however it was saved. Blank lines stay, so index + 1 is the line number. */
export function decodeText(bytes: Uint8Array): string[] {
  if (bytes.length > MAX_FILE_MIB * 2 ** 20) {
    throw new BurstlineError("E2BIG", `the file is larger than ${MAX_FILE_MIB} MiB, the limit for text`);
  }
  return decodeWholeLines(bytes, utf16Encoding(bytes));
}

/** The bytes up to the end of the last line that is known to be whole. A final CR may yet get its LF. */
function wholeLinesLength(bytes: Uint8Array, encoding: Utf16): number {
  const width = encoding ? 2 : 1;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const last = bytes.length - (bytes.length % width) - width;
  for (let at = last; at >= 0; at -= width) {
    const unit = encoding ? view.getUint16(at, encoding === "utf-16le") : bytes[at];
    if (unit === LINE_FEED || (unit === CARRIAGE_RETURN && at < last)) return at + width;
  }
  return 0;
}

/**
 * `decodeText` for a file of any size: gives its lines a batch at a time. `read` fills a buffer with the next bytes and
 * returns their number, which is less than the buffer's length only at the end of the file.
 */
export function* decodeTextStream(read: (into: Uint8Array) => number): Generator<string[]> {
  const buffer = new Uint8Array(MAX_LINE_MIB * 2 ** 20 + CHUNK_BYTES);
  let length = read(buffer.subarray(0, CHUNK_BYTES));
  const encoding = utf16Encoding(buffer.subarray(0, length));
  for (let got = length; got === CHUNK_BYTES; length += got) {
    const whole = wholeLinesLength(buffer.subarray(0, length), encoding);
    yield decodeWholeLines(buffer.subarray(0, whole), encoding);
    buffer.copyWithin(0, whole, length);
    length -= whole;
    if (length + CHUNK_BYTES > buffer.length) {
      // What has no line ends is most often not text at all, and that is the better thing to say.
      decodeWholeLines(buffer.subarray(0, length), encoding);
      throw new BurstlineError("E2BIG", `a line is longer than ${MAX_LINE_MIB} MiB, the limit`);
    }
    got = read(buffer.subarray(length, length + CHUNK_BYTES));
  }
  yield decodeWholeLines(buffer.subarray(0, length), encoding);
}
