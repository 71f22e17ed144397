// The hosts that an ALB bond has spoken ARP with, and which of its addresses each has been told.
import {
  arena,
  arp,
  copyBytes,
  EtherType,
  ethernet,
  type Header,
  type Mbuf,
  mbuf,
  TxFlag,
  vlan,
} from "@burstline/core";
import { type Address, isGroupAddress } from "./address.ts";

const { u8, i32, view } = arena;

/** A host takes the place of any other whose address ends in the same 10 bits. */
const ENTRIES = 1024;
const MAX_TAG_BYTES = 12;
const ADDRESSES_LENGTH = 12;
const ETHERNET_AND_IPV4 = 0x0001_0800;
const ADDRESS_LENGTHS = 0x0604;
export const ANNOUNCEMENT_LENGTH = 60;

enum Head {
  Lock = 0,
  /** Some host may have to be told. */
  Due = 4,
  Size = 64,
}

enum Entry {
  ClientIp = 0,
  OwnIp = 4,
  ClientMac = 8,
  /** Where it sends to, as far as is known. */
  Told = 14,
  Tags = 20,
  TagBytes = 32,
  Stage = 33,
  /** In how many rounds of announcements it is to be told once more, or zero. */
  Repeat = 34,
  Size = 36,
}

enum Stage {
  Free = 0,
  /** We have asked for its MAC address. */
  Asked = 1,
  Known = 2,
}

export const CLIENT_TABLE_SIZE = Head.Size + ENTRIES * Entry.Size;

/** All the bond's queues share it. None waits for another: a message that finds the table busy teaches it nothing. */
export class Clients {
  readonly first: number;
  readonly end: number;
  private readonly table: number;

  constructor(table: number) {
    this.table = table;
    this.first = table + Head.Size;
    this.end = table + CLIENT_TABLE_SIZE;
  }

  get due(): boolean {
    return i32[(this.table + Head.Due) >> 2] !== 0;
  }

  set due(due: boolean) {
    i32[(this.table + Head.Due) >> 2] = Number(due);
  }

  tryLock(): boolean {
    return Atomics.compareExchange(i32, (this.table + Head.Lock) >> 2, 0, 1) === 0;
  }

  unlock(): void {
    Atomics.store(i32, (this.table + Head.Lock) >> 2, 0);
  }

  /** For a message of the bond's own, which is to leave under the address `told`. */
  noteSent(m: Mbuf, message: Header<"arp">, told: Address): void {
    const frame = mbuf.data(m);
    const clientIp = arp.targetIp(message) | 0;
    const ownIp = arp.senderIp(message) | 0;
    // A probe comes from no address, and teaches nobody.
    if (ownIp === 0 || !this.tryLock()) return;
    const entry = this.entryOf(clientIp);
    const isToAll = isGroupAddress(frame);
    if (clientIp !== ownIp && this.noteTags(entry, m, message)) {
      if (!this.matches(entry, clientIp, ownIp)) u8[entry + Entry.Stage] = Stage.Asked;
      i32[(entry + Entry.ClientIp) >> 2] = clientIp;
      i32[(entry + Entry.OwnIp) >> 2] = ownIp;
      told.writeTo(entry + Entry.Told);
      if (!isToAll) this.noteMac(entry, ethernet.destination(frame));
    }
    if (isToAll) this.noteHeardByAll(ownIp, told);
    this.unlock();
  }

  /** Only the answer to a question of ours counts, so no frame from the wire can make the bond claim an address. */
  noteReply(message: Header<"arp">): void {
    const clientIp = arp.senderIp(message) | 0;
    if (isGroupAddress(arp.senderMac(message)) || !this.tryLock()) return;
    const entry = this.entryOf(clientIp);
    if (this.matches(entry, clientIp, arp.targetIp(message) | 0)) {
      this.noteMac(entry, arp.senderMac(message));
      this.due = true;
    }
    this.unlock();
  }

  next(entry: number): number {
    return entry + Entry.Size;
  }

  isKnown(entry: number): boolean {
    return u8[entry + Entry.Stage] === Stage.Known;
  }

  clientIp(entry: number): number {
    return i32[(entry + Entry.ClientIp) >> 2];
  }

  /** The address of the six bytes. */
  told(entry: number): number {
    return entry + Entry.Told;
  }

  repeatIn(entry: number): number {
    return u8[entry + Entry.Repeat];
  }

  setRepeatIn(entry: number, rounds: number): void {
    u8[entry + Entry.Repeat] = rounds;
  }

  /** Fills `ANNOUNCEMENT_LENGTH` bytes with an ARP reply, for this host alone, that tells it to send to `address`. */
  writeAnnouncement(entry: number, address: Address, isGratuitous: boolean, frame: number): void {
    const tagBytes = u8[entry + Entry.TagBytes];
    const message = frame + ethernet.LENGTH + tagBytes;
    u8.fill(0, frame, frame + ANNOUNCEMENT_LENGTH);
    ethernet.copyAddress(ethernet.destination(frame), entry + Entry.ClientMac);
    address.writeTo(ethernet.source(frame));
    copyBytes(frame + ADDRESSES_LENGTH, entry + Entry.Tags, tagBytes);
    view.setUint16(message - 2, EtherType.ARP);
    view.setInt32(message, ETHERNET_AND_IPV4);
    view.setUint16(message + 4, ADDRESS_LENGTHS);
    arp.setOperation(message, arp.REPLY);
    address.writeTo(arp.senderMac(message));
    arp.setSenderIp(message, i32[(entry + Entry.OwnIp) >> 2]);
    ethernet.copyAddress(arp.targetMac(message), isGratuitous ? arp.senderMac(message) : entry + Entry.ClientMac);
    arp.setTargetIp(message, i32[(entry + (isGratuitous ? Entry.OwnIp : Entry.ClientIp)) >> 2]);
  }

  private entryOf(clientIp: number): number {
    return this.first + (clientIp & (ENTRIES - 1)) * Entry.Size;
  }

  private matches(entry: number, clientIp: number, ownIp: number): boolean {
    const isUsed = u8[entry + Entry.Stage] !== Stage.Free;
    return isUsed && this.clientIp(entry) === clientIp && i32[(entry + Entry.OwnIp) >> 2] === ownIp;
  }

  private noteMac(entry: number, mac: number): void {
    ethernet.copyAddress(entry + Entry.ClientMac, mac);
    u8[entry + Entry.Stage] = Stage.Known;
  }

  /** The one that the port is to insert included. False if they are too many. */
  private noteTags(entry: number, m: Mbuf, message: number): boolean {
    const inFrame = message - mbuf.data(m) - ethernet.LENGTH;
    const inserted = (mbuf.txFlags(m) & TxFlag.VLAN) === 0 ? 0 : vlan.LENGTH;
    if (inFrame + inserted > MAX_TAG_BYTES) return false;
    if (inserted !== 0) view.setInt32(entry + Entry.Tags, (EtherType.VLAN << 16) | mbuf.vlanTci(m));
    copyBytes(entry + Entry.Tags + inserted, mbuf.data(m) + ADDRESSES_LENGTH, inFrame);
    u8[entry + Entry.TagBytes] = inFrame + inserted;
    return true;
  }

  /** A broadcast turns every host that knows its sender to the address in it. */
  private noteHeardByAll(ownIp: number, told: Address): void {
    for (let entry = this.first; entry < this.end; entry += Entry.Size)
      if (i32[(entry + Entry.OwnIp) >> 2] === ownIp) told.writeTo(entry + Entry.Told);
    this.due = true;
  }
}
