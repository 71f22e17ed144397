// The messages of QEMU's x-pci-proxy-dev: MPQemuMsg, of hw/remote/mpqemu-link.h, as a 64-bit host lays it out.
import { PollSet, sys, unixSocket } from "@burstline/linux/kit";
import type { GuestMemory } from "./guest-memory.ts";
import { type PciDevice, readMemory, writeMemory } from "./pci-device.ts";

enum Command {
  SyncSysmem,
  Ret,
  ConfigWrite,
  ConfigRead,
  BarWrite,
  BarRead,
  SetIrqfd,
  DeviceReset,
}

const Header = { COMMAND: 0, BODY_SIZE: 8, SIZE: 16 } as const;
const ConfigAccess = { OFFSET: 0, VALUE: 4, SIZE: 8 } as const;
const BarAccess = { ADDRESS: 0, VALUE: 8, SIZE: 16 } as const;
/** Three arrays, with a place for each of the message's descriptors. */
const Sysmem = { ADDRESSES: 0, SIZES: 64, OFFSETS: 128 } as const;
const MAX_BODY = 192;

export class ProxyLink {
  private readonly fd: number;
  private readonly device: PciDevice;
  private readonly memory: GuestMemory;
  private readonly reply = Buffer.alloc(Header.SIZE + 8);
  private readable: PollSet;
  private open = true;
  private message = Buffer.alloc(0);
  private descriptors: number[] = [];

  constructor(fd: number, device: PciDevice, memory: GuestMemory) {
    this.fd = fd;
    this.device = device;
    this.memory = memory;
    this.readable = new PollSet([fd]);
    this.reply.writeUInt32LE(Command.Ret, Header.COMMAND);
    this.reply.writeUInt32LE(8, Header.BODY_SIZE);
  }

  /** Carries out one message, if one is waiting. */
  serve(): boolean {
    if (!this.open || !this.readable.wait(0) || !this.receive(Header.SIZE)) return false;
    const size = this.message.readUInt32LE(Header.BODY_SIZE);
    if (size > MAX_BODY) throw new Error(`QEMU has sent a message of ${size} bytes`);
    if (!this.receive(Header.SIZE + size)) return false;
    const { message, descriptors } = this;
    [this.message, this.descriptors] = [Buffer.alloc(0), []];
    this.carryOut(message.readUInt32LE(Header.COMMAND), message.subarray(Header.SIZE), descriptors);
    return true;
  }

  wait(milliseconds: number): true {
    this.readable.wait(1000 * milliseconds);
    return true;
  }

  /** True once so much of the message has come. */
  private receive(size: number): boolean {
    if (this.message.length >= size) return true;
    const part = unixSocket.receive(this.fd, size - this.message.length);
    if (part === undefined) return false;
    if (part.bytes.length === 0) [this.open, this.readable] = [false, new PollSet([])];
    this.message = Buffer.concat([this.message, part.bytes]);
    this.descriptors.push(...part.descriptors);
    return this.message.length >= size;
  }

  private carryOut(command: Command, body: Buffer, descriptors: readonly number[]): void {
    const { device } = this;
    const wide = (at: number): number => Number(body.readBigUInt64LE(at));
    const word = (at: number): number => body.readInt32LE(at);
    switch (command) {
      case Command.SyncSysmem:
        this.memory.update(
          descriptors.map((fd, index) => ({
            fd,
            start: wide(Sysmem.ADDRESSES + 8 * index),
            size: wide(Sysmem.SIZES + 8 * index),
            offset: wide(Sysmem.OFFSETS + 8 * index),
          })),
        );
        break;
      case Command.ConfigRead:
        this.answer(device.config.read(word(ConfigAccess.OFFSET), word(ConfigAccess.SIZE)));
        break;
      case Command.ConfigWrite:
        device.config.write(word(ConfigAccess.OFFSET), word(ConfigAccess.SIZE), word(ConfigAccess.VALUE));
        this.answer();
        break;
      case Command.BarRead: {
        const [address, size] = [wide(BarAccess.ADDRESS), word(BarAccess.SIZE)];
        this.answer(readMemory(device, address, Math.min(size, 4)), size > 4 ? readMemory(device, address + 4, 4) : 0);
        break;
      }
      case Command.BarWrite: {
        const [address, size] = [wide(BarAccess.ADDRESS), word(BarAccess.SIZE)];
        writeMemory(device, address, Math.min(size, 4), word(BarAccess.VALUE));
        if (size > 4) writeMemory(device, address + 4, 4, word(BarAccess.VALUE + 4));
        this.answer();
        break;
      }
      case Command.DeviceReset:
        device.reset();
        this.answer();
        break;
      case Command.SetIrqfd:
        for (const fd of descriptors) sys.close(fd);
        break;
      default:
        throw new Error(`QEMU has sent the unknown command ${command}`);
    }
  }

  private answer(low = 0, high = 0): void {
    this.reply.writeInt32LE(low | 0, Header.SIZE);
    this.reply.writeInt32LE(high | 0, Header.SIZE + 4);
    unixSocket.send(this.fd, this.reply);
  }
}
