import { copy, frameOf } from "@burstline/core/assembly/internal";
import { MbufField } from "@burstline/core/assembly/layout";
import { BlockType, FLAGS_OPTION, PACKET_TRAILER, PacketField } from "../src/capture/layout";

export function writePacketBlocks(table: i32, count: i32, start: i32, snapLength: i32, direction: i32): bool {
  for (let index = 0, at = start; index < count; index++) {
    const packet = load<i32>(table + 4 * index);
    const length = load<i32>(packet, MbufField.PacketLength);
    const captured = min(length, snapLength);
    const trailer = at + PacketField.Data + ((captured + 3) & ~3);
    const size = trailer + PACKET_TRAILER - at;
    store<i32>(at, BlockType.EnhancedPacket, PacketField.Type);
    store<i32>(at, size, PacketField.BlockLength);
    store<i32>(at, captured, PacketField.CapturedLength);
    store<i32>(at, length, PacketField.OriginalLength);
    for (let m = packet, done = 0; done < captured; m = load<i32>(m, MbufField.Next)) {
      const piece = min(i32(load<u16>(m, MbufField.DataLength)), captured - done);
      inline.always(copy(at + PacketField.Data + done, inline.always(frameOf(m)), piece));
      done += piece;
    }
    v128.store(trailer, i32x4(FLAGS_OPTION, direction, 0, size));
    at += size;
  }
  return true;
}
