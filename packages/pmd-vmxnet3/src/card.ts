// The card's control registers, and the memory in which it finds its configuration.
import { BurstlineError, type MacAddress, macBytes, macFromBytes } from "@burstline/config";
import { arena } from "@burstline/core";
import type { Link } from "@burstline/ethdev";
import type { PciFunction } from "@burstline/pci";
import { BusAddresses, Registers } from "@burstline/pci/kit";
import { Command, Event, Register, Shared } from "./layout.ts";
import { TALLIES_SIZE } from "./tallies.ts";

const PAGE = 4096;
const CONTROL_BAR = 1;
/** Every host has revision 1, and QEMU no other. */
const REVISION_1 = 1 << 0;

export const MULTICAST_TABLE_SIZE = PAGE;

export class Card extends Registers {
  readonly bus: BusAddresses;
  /** The address of BAR 0. */
  readonly doorbells: number;
  /** A page each: `Vmxnet3_DriverShared`, the table of queues, and the table of multicast addresses. */
  readonly shared: number;
  readonly queueTable: number;
  readonly multicastTable: number;
  /** After those pages, where the card cannot reach. */
  readonly tallies: number;
  /** It has the rings, and moves frames. */
  active = false;
  private readonly unmap: () => void;

  constructor(pci: PciFunction) {
    super(pci, Register.VRRS, CONTROL_BAR);
    this.bus = new BusAddresses(pci.dmaOffset);
    this.doorbells = pci.bar(0).address;
    this.shared = arena.allocate(3 * PAGE + TALLIES_SIZE, { align: PAGE, purpose: "a vmxnet3 card's configuration" });
    this.queueTable = this.shared + PAGE;
    this.multicastTable = this.shared + 2 * PAGE;
    this.tallies = this.shared + 3 * PAGE;
    try {
      this.unmap = pci.mapDma({ address: this.shared, length: 3 * PAGE });
    } catch (error) {
      arena.free(this.shared);
      throw error;
    }
  }

  /** A host stops a queue in which it finds an error, until the card is reset. See `vmxnet3_process_events`. */
  get queueErrors(): number {
    return this.active ? arena.i32[(this.shared + Shared.EVENTS) >> 2] & (Event.RQERR | Event.TQERR) : 0;
  }

  /** The host has done a command by the time that the write returns. */
  command(command: Command): number {
    this.write(Register.CMD, command);
    return this.read(Register.CMD);
  }

  /** The card offers a mask of revisions, and is told which of them to be. See `eth_vmxnet3_dev_init`. */
  chooseRevision(): void {
    for (const register of [Register.VRRS, Register.UVRS]) {
      if (!(this.read(register) & REVISION_1))
        throw new BurstlineError("ENOTSUP", "the card lacks revision 1 of vmxnet3");
      this.write(register, REVISION_1);
    }
  }

  /** Ends all DMA. See `vmxnet3_dev_stop`. */
  reset(): void {
    const { queueErrors } = this;
    if (queueErrors !== 0) this.write(Register.ECR, queueErrors);
    this.active = false;
    this.command(Command.QUIESCE_DEV);
    this.write(Register.DSAL, 0);
    this.write(Register.DSAH, 0);
    this.command(Command.RESET_DEV);
  }

  readPermanentAddress(): MacAddress {
    const words = Int32Array.of(this.command(Command.GET_PERM_MAC_LO), this.command(Command.GET_PERM_MAC_HI));
    return macFromBytes(new Uint8Array(words.buffer, 0, 6));
  }

  /** See `vmxnet3_write_mac`. */
  setAddress(address: MacAddress): void {
    const bytes = Buffer.from(macBytes(address));
    this.write(Register.MACL, bytes.readInt32LE(0));
    this.write(Register.MACH, bytes.readUInt16LE(4));
  }

  /** See `__vmxnet3_dev_link_update`. */
  readLink(): Link {
    const answer = this.command(Command.GET_LINK);
    const up = (answer & 1) !== 0;
    return { up, speed: up ? answer >>> 16 : 0, fullDuplex: true, autonegotiated: false };
  }

  /** The card must have been reset, or have gone. */
  destroy(): void {
    this.unmap();
    arena.free(this.shared);
  }
}
