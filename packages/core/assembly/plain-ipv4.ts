import { MbufField } from "../src/layouts/mbuf";

/** Offsets in an untagged frame whose IPv4 header has no options. */
export enum Frame {
  Type = 12,
  Header = 14,
  TotalLength = 16,
  Ttl = 22,
  Source = 26,
  Destination = 30,
  Payload = 34,
}

/** The EtherType and the header's first byte, as a little-endian load reads them. */
const PLAIN_IPV4 = 0x45_0008;

export function frameOf(m: i32): i32 {
  return m + load<i32>(m, MbufField.DataOffset);
}

export function isPlain(m: i32, frame: i32): bool {
  return (
    (load<i32>(frame, Frame.Type) & 0xff_ffff) === PLAIN_IPV4 &&
    load<u16>(m, MbufField.DataLength) >= <u16>Frame.Payload
  );
}

/** With its first octet on top. */
export function destinationOf(frame: i32): u32 {
  const word = load<u32>(frame, Frame.Destination);
  return rotr<u32>(word & 0x00ff_00ff, 8) | rotl<u32>(word & 0xff00_ff00, 8);
}
