import { destinationOf, frameOf, isPlain } from "@burstline/core/assembly/internal";
import { MbufField } from "@burstline/core/assembly/layout";
import { Cached, HASH_FACTOR, INDEX_BITS, NextHopField, PORT_SHIFT } from "../src/routing/layout";

export function sendCached(table: i32, first: i32, count: i32, field: i32, cache: i32, era: i32, verdicts: i32): i32 {
  for (let index = first; index < count; index++) {
    const m = load<i32>(table + 4 * index);
    const frame = frameOf(m);
    const port = <i32>load<u16>(m + field, NextHopField.Port);
    let address = load<i32>(m + field, NextHopField.Address);
    if (address === 0) {
      if (!isPlain(m, frame)) return index;
      address = destinationOf(frame);
    }
    const place = cache + (((address ^ (port << PORT_SHIFT)) * HASH_FACTOR) >>> (32 - INDEX_BITS)) * Cached.Size;
    if (load<i32>(place, Cached.Address) !== address || load<i32>(place, Cached.Port) !== port) return index;
    if (load<i32>(place, Cached.Era) !== era) return index;
    if (load<i32>(m, MbufField.PacketLength) > load<i32>(place, Cached.MaxLength)) return index;
    store<u64>(frame, load<u64>(place, Cached.Macs));
    store<u32>(frame, load<u32>(place, Cached.Macs + 8), 8);
    store<i32>(verdicts + 4 * index, load<i32>(place, Cached.Output));
  }
  return count;
}
