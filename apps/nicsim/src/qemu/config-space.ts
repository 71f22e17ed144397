import { arena } from "@burstline/core";
import { CONFIG_SIZE, Command, Config } from "@burstline/pci-function/internal";
import { NOTHING } from "./pci-device.ts";

const FIRST_BAR = 0x10;
const CACHE_LINE_SIZE = 0x0c;
const INTERRUPT_LINE = 0x3c;
/** Memory space, bus master, parity and system errors, and the pin's disable bit. */
const COMMAND_BITS = 0x0546;

/** A function's configuration space, in which the guest can change only the bits that are declared. */
export class ConfigSpace {
  /** Called after each write. */
  readonly listeners: (() => void)[] = [];
  private readonly bytes: Buffer;
  private readonly writable = Buffer.alloc(CONFIG_SIZE);

  /** A card reads its own in the arena, at `address`. */
  constructor(address?: number) {
    this.bytes = address === undefined ? Buffer.alloc(CONFIG_SIZE) : Buffer.from(arena.u8.buffer, address, CONFIG_SIZE);
    this.allow(Config.COMMAND_AND_STATUS, COMMAND_BITS);
    this.allow(CACHE_LINE_SIZE, 0xff);
    this.allow(INTERRUPT_LINE, 0xff);
  }

  get isBusMaster(): boolean {
    return (this.readConfig(Config.COMMAND_AND_STATUS) & Command.BUS_MASTER) !== 0;
  }

  readConfig(offset: number): number {
    return this.bytes.readInt32LE(offset);
  }

  /** The function's own write of a word. */
  set(offset: number, value: number): void {
    this.bytes.writeInt32LE(value | 0, offset);
  }

  /** Makes bits of a word writable. They are zero after a reset. */
  allow(offset: number, bits: number): void {
    this.writable.writeInt32LE(bits | 0, offset);
  }

  /** A memory BAR of 32 bits, the only kind that the proxy has. Returns what tells its address, while it answers. */
  addBar(index: number, size: number): () => number | undefined {
    const offset = FIRST_BAR + 4 * index;
    this.allow(offset, -size);
    return () =>
      this.readConfig(Config.COMMAND_AND_STATUS) & Command.MEMORY_SPACE ? this.readConfig(offset) >>> 0 : undefined;
  }

  /** Puts it first in the list. `control` is the upper half of its first word. */
  addCapability(offset: number, id: number, control: number): void {
    this.set(offset, (control << 16) | (this.readConfig(Config.CAPABILITIES) << 8) | id);
    this.set(Config.CAPABILITIES, offset);
  }

  read(offset: number, size: number): number {
    return offset + size > CONFIG_SIZE ? NOTHING : this.bytes.readUIntLE(offset, size);
  }

  write(offset: number, size: number, value: number): void {
    const { bytes, writable } = this;
    for (let at = offset; at < Math.min(offset + size, CONFIG_SIZE); at++)
      bytes[at] = (bytes[at] & ~writable[at]) | ((value >> (8 * (at - offset))) & writable[at]);
    for (const listener of this.listeners) listener();
  }

  reset(): void {
    for (let at = 0; at < CONFIG_SIZE; at++) this.bytes[at] &= ~this.writable[at];
    for (const listener of this.listeners) listener();
  }
}
