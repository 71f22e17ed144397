import type { Field } from "@burstline/ef10-registers";
import { type BitField, packFields } from "@burstline/pci/kit";

type Fields = Readonly<Record<string, Field>>;

/** An entry of the tables of commands. */
export interface Command {
  readonly name: string;
  readonly code: number;
  readonly sizes?: Readonly<Record<string, number>>;
  readonly request?: Fields;
  readonly response?: Fields;
}

/** Bytes are copied to the field's place as they are, and run on if it is the first of an array. */
export type Values<Of> = { readonly [Name in keyof Of]?: number | boolean | Uint8Array };

/** At least `size` bytes, and as many as the values need. */
export function encode<Of extends Fields>(fields: Of, values: Values<Of>, size = 0): Buffer {
  const numbers: BitField[] = [];
  const arrays: [offset: number, bytes: Uint8Array][] = [];
  let length = size;
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) continue;
    const [first, width] = fields[name];
    if (value instanceof Uint8Array) arrays.push([first / 8, value]);
    else numbers.push([first, width, Number(value)]);
    length = Math.max(length, Math.ceil((first + (value instanceof Uint8Array ? 8 * value.length : width)) / 8));
  }
  const message = packFields(length, ...numbers);
  for (const [offset, bytes] of arrays) message.set(bytes, offset);
  return message;
}

/** A field of at most 32 bits. Older firmware ends its answers sooner, and what is past the end reads as zero. */
export function readField(bytes: Uint8Array, [first, width]: Field, index = 0): number {
  let value = 0;
  for (let bit = 0, at = first + index * width; bit < width; bit++, at++)
    value |= (((bytes[at >> 3] ?? 0) >> (at & 7)) & 1) << bit;
  return value >>> 0;
}

export class Answer<Of> {
  readonly bytes: Buffer;
  private readonly fields: Readonly<Record<keyof Of, Field>>;

  constructor(fields: Of, bytes: Buffer) {
    this.fields = fields as Record<keyof Of, Field>;
    this.bytes = bytes;
  }

  get(name: keyof Of, index = 0): number {
    return readField(this.bytes, this.fields[name], index);
  }

  bytesOf(name: keyof Of): Buffer {
    const [first, width] = this.fields[name];
    return Buffer.concat([this.bytes.subarray(first / 8)], width / 8);
  }
}
