// Builds capture files byte by byte, with no code of the driver's.

/** Integers in one byte order, each given as [size in bytes, value]. */
export function pack(little, ...fields) {
  return Buffer.concat(
    fields.map(([size, value]) => {
      const digits = BigInt.asUintN(8 * size, BigInt(value)).toString(16);
      const bytes = Buffer.from(digits.padStart(2 * size, "0"), "hex");
      return little ? bytes.reverse() : bytes;
    }),
  );
}

const words = (little, ...values) => pack(little, ...values.map((value) => [4, value]));
const pad = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** An Ethernet frame that differs from those of other numbers. */
export function frame(size, number = 0) {
  const bytes = Buffer.alloc(size, `${number}abcdefg`);
  hex("020000000a01 020000000b02 88b5").copy(bytes);
  return bytes;
}

export const frames = (count, size = (number) => 60 + ((number * 149) % 1455)) =>
  Array.from({ length: count }, (_, number) => frame(size(number), number));

/** A record is a frame, or `{ bytes, seconds, fraction, original }`. */
export function pcap(records, { little = true, magic = 0xa1b2c3d4, link = 1 } = {}) {
  const header = pack(little, [4, magic], [2, 2], [2, 4], [8, 0], [4, 262144], [4, link]);
  const extra = Buffer.alloc(magic === 0xa1b2cd34 ? 8 : 0);
  const parts = records.flatMap((record) => {
    const { bytes = record, seconds = 1, fraction = 0, original = bytes.length } = record;
    return [words(little, seconds, fraction, bytes.length, original), extra, bytes];
  });
  return Buffer.concat([header, ...parts]);
}

/** The makers of pcapng blocks in one byte order. Options are [code, size in bytes, value]. */
export function pcapng(little = true) {
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts.map(pad));
    return Buffer.concat([words(little, type, body.length + 12), body, words(little, body.length + 12)]);
  };
  const optionList = (options) =>
    options.map(([code, size, value]) => pack(little, [2, code], [2, size], [size, value]));
  const timed = (type, source, bytes, { ticks = 0n, original = bytes.length, options = [] }) =>
    block(type, source, words(little, ticks >> 32n, ticks, bytes.length, original), bytes, ...optionList(options));
  return {
    block,
    section: (version = 1) => block(0x0a0d0d0a, pack(little, [4, 0x1a2b3c4d], [2, version], [2, 0], [8, -1])),
    link: (type = 1, { snap = 0, options = [] } = {}) =>
      block(1, pack(little, [2, type], [2, 0], [4, snap]), ...optionList(options)),
    enhanced: (bytes, fields = {}) => timed(6, words(little, fields.id ?? 0), bytes, fields),
    obsolete: (bytes, fields = {}) => timed(2, pack(little, [2, fields.id ?? 0], [2, 7]), bytes, fields),
    simple: (bytes, original = bytes.length) => block(3, words(little, original), bytes),
  };
}

/** The frames of a little-endian pcap file, which must end where a record does. */
export function framesOf(file) {
  const found = [];
  for (let at = 24; at !== file.length; at += 16 + file.readUInt32LE(at + 8)) {
    found.push(file.subarray(at + 16, at + 16 + file.readUInt32LE(at + 8)));
  }
  return found;
}
