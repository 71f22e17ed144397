import { type MacAddress, macBytes } from "@burstline/config";
import { arena } from "@burstline/core";

const { u8, view } = arena;

export const isGroupAddress = (at: number): boolean => (u8[at] & 1) === 1;

/** A MAC address in the form that is quickest to compare with six bytes in the arena. */
export class Address {
  private readonly first: number;
  private readonly second: number;
  private readonly third: number;

  constructor(mac: MacAddress) {
    const bytes = Buffer.from(macBytes(mac));
    this.first = bytes.readUInt16LE(0);
    this.second = bytes.readUInt16LE(2);
    this.third = bytes.readUInt16LE(4);
  }

  isAt(at: number): boolean {
    return (
      view.getUint16(at + 4, true) === this.third &&
      view.getUint16(at + 2, true) === this.second &&
      view.getUint16(at, true) === this.first
    );
  }

  writeTo(at: number): void {
    view.setUint16(at, this.first, true);
    view.setUint16(at + 2, this.second, true);
    view.setUint16(at + 4, this.third, true);
  }
}
