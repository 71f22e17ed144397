import type { Field } from "@burstline/ef10-registers";
import { demand } from "./refusal.ts";

/** The payload of a request or a response. `index` picks an element of a field that is an array. */
export class Message {
  readonly buffer: Buffer;

  /** A number is a length, which is filled with zeros. */
  constructor(content: Buffer | number) {
    this.buffer = typeof content === "number" ? Buffer.alloc(content) : content;
  }

  /** A response, with some of its fields by name. */
  static of<Name extends string>(
    length: number,
    fields: Readonly<Record<Name, Field>>,
    values: Partial<Record<NoInfer<Name>, number | boolean>>,
  ): Message {
    const message = new Message(length);
    for (const name of Object.keys(values) as Name[]) message.set(fields[name], values[name] ?? 0);
    return message;
  }

  get length(): number {
    return this.buffer.length;
  }

  /** Is it long enough for the field? To use one that it lacks refuses the command. */
  has([first, width]: Field, index = 0): boolean {
    return first + (index + 1) * width <= 8 * this.length;
  }

  /** Unsigned, and of up to 32 bits. */
  get(field: Field, index = 0): number {
    const bytes = this.bytes(field, index);
    return Math.floor(bytes.readUIntLE(0, bytes.length) / 2 ** shiftOf(field, index)) % 2 ** field[1];
  }

  set(field: Field, value: number | boolean, index = 0): this {
    const bytes = this.bytes(field, index);
    const change = ((Number(value) >>> 0) % 2 ** field[1]) - this.get(field, index);
    bytes.writeUIntLE(bytes.readUIntLE(0, bytes.length) + change * 2 ** shiftOf(field, index), 0, bytes.length);
    return this;
  }

  /** A field of 64 bits. */
  address(field: Field, index = 0): bigint {
    return this.bytes(field, index).readBigUInt64LE();
  }

  /** The bytes that hold a field, not a copy of them. */
  bytes(field: Field, index = 0): Buffer {
    const first = field[0] + index * field[1];
    const end = (first + field[1] + 7) >> 3;
    demand(this.has(field, index), "EINVAL", `it has ${this.length} bytes, and needs ${end}`);
    return this.buffer.subarray(first >> 3, end);
  }
}

const shiftOf = ([first, width]: Field, index: number): number => (first + index * width) & 7;
