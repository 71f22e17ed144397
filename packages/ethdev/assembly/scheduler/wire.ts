// What a packet will be on the wire, as core's `offload.wireBytes` has it, with the tags that are still to be inserted.
import { MbufField } from "@burstline/core/assembly/layout";
import { Load, loadOf } from "./bucket";

/** Of core's `TxFlag`. */
enum Flag {
  Segmented = (1 << 10) | (1 << 18),
  Tunnel = 15 << 13,
  Qinq = 1 << 17,
  Vlan = 1 << 25,
}

export const GROWS: i32 = Flag.Segmented | Flag.Qinq | Flag.Vlan;

const TAG_LENGTH = 4;

function headersLength(m: i32, flags: i32): i32 {
  const outer = i32(load<u16>(m, MbufField.OuterL2Length)) + i32(load<u16>(m, MbufField.OuterL3Length));
  const inner = i32(load<u16>(m, MbufField.L2Length)) + i32(load<u16>(m, MbufField.L3Length));
  return (flags & Flag.Tunnel ? outer : 0) + inner + i32(load<u16>(m, MbufField.L4Length));
}

/** Of a packet with one of the flags in `GROWS`. */
export function grownLoad(m: i32): Load {
  const flags = load<i32>(m, MbufField.TxFlags);
  const length = load<i32>(m, MbufField.PacketLength);
  const size = flags & Flag.Segmented ? i32(load<u16>(m, MbufField.TsoSegmentSize)) : 0;
  const headers = headersLength(m, flags);
  const frames = size === 0 ? 1 : min(max((length - headers + size - 1) / size, 1), i32(u16.MAX_VALUE));
  const tags = (flags & Flag.Vlan ? TAG_LENGTH : 0) + (flags & Flag.Qinq ? TAG_LENGTH : 0);
  return loadOf(frames, length + (frames - 1) * headers + frames * tags);
}
