export { writeEthernetCrc } from "./frames/crc.ts";
export {
  Cast,
  CRC_LENGTH,
  castOf,
  ETHERNET_HEADER,
  FIRST_TYPE,
  insertTag,
  isAddressedTo,
  isTag,
  MIN_WIRE_FRAME,
  pad,
  sizeClassOf,
  TAG_LENGTH,
} from "./frames/ethernet.ts";
export { ExactTable } from "./frames/exact-table.ts";
export { Extension, IpPacket, isIpv4 } from "./frames/ip.ts";
export {
  fillIpChecksum,
  fillSctpChecksum,
  fillTransportChecksum,
  finishTransportChecksum,
  fitIpHeader,
  fitTcpHeader,
  fitUdpHeader,
} from "./frames/offloads.ts";
export { greLength, isNvgre, udpTunnelLength } from "./frames/tunnels.ts";
export { ipv4HeaderIsRight, lacksUdpChecksum, transportIsRight } from "./frames/verdicts.ts";
export { Bar } from "./host/bar.ts";
export { type Demand, demandFor, Refusal } from "./host/refusal.ts";
export { DescriptorRing, resolveOffset } from "./host/ring.ts";
export { FrameStore } from "./link/frame-store.ts";
export { Fec, negotiate, Pause, pageOf, readPage } from "./link/page.ts";
export {
  ControlAt,
  ControlOpcode,
  draftPause,
  isControlFor,
  MAC_CONTROL,
  pauseMilliseconds,
  repeatMilliseconds,
  sealPause,
  XOFF_QUANTA,
} from "./link/pause-frame.ts";
export { drainWire, flushToWire } from "./link/wire.ts";
