// What drivers and the cutting of packets need, beyond what a program may do.
import { i32, u8, u16 } from "../arena/memory.ts";
import { kernels } from "../kernels/kernels.ts";
import { MbufField } from "../layouts/mbuf.ts";
import { data, dataLength, type Mbuf, next } from "../layouts/mbuf-fields.ts";
import { free } from "./ownership.ts";

/** All fields but those that say where the bytes are. */
export function copyMetadata(to: Mbuf, from: Mbuf): void {
  kernels.copy(to + MbufField.Port, from + MbufField.Port, MbufField.Next - MbufField.Port);
  kernels.copy(to + MbufField.RssHash, from + MbufField.RssHash, MbufField.DebugState - MbufField.RssHash);
  kernels.copy(to + MbufField.Dynamic, from + MbufField.Dynamic, MbufField.Buffer - MbufField.Dynamic);
}

function dropFront(segment: Mbuf, size: number): void {
  i32[(segment + MbufField.DataOffset) >> 2] += size;
  u16[(segment + MbufField.DataLength) >> 1] -= size;
}

/** Takes `size` bytes out of a packet that has them. The `offset` bytes before them lie in its unshared first segment. */
export function removeBytes(packet: Mbuf, offset: number, size: number): void {
  i32[(packet + MbufField.PacketLength) >> 2] -= size;
  let left = size - (dataLength(packet) - offset);
  if (left < 0) {
    u8.copyWithin(data(packet) + size, data(packet), data(packet) + offset);
    dropFront(packet, size);
    return;
  }
  u16[(packet + MbufField.DataLength) >> 1] = offset;
  for (let m = next(packet); left > 0; m = next(packet)) {
    if (dataLength(m) > left) {
      dropFront(m, left);
      return;
    }
    left -= dataLength(m);
    i32[(packet + MbufField.Next) >> 2] = next(m);
    u16[(packet + MbufField.Segments) >> 1]--;
    i32[(m + MbufField.Next) >> 2] = 0;
    free(m);
  }
}

/** Says where a device has put bytes in a fresh mbuf. It only writes, so it does not wait for a cold mbuf. */
export function setExtent(m: Mbuf, address: number, size: number): void {
  i32[(m + MbufField.DataOffset) >> 2] = address - m;
  i32[(m + MbufField.PacketLength) >> 2] = size;
  u16[(m + MbufField.DataLength) >> 1] = size;
}
