// Gives frames of other link types an Ethernet header, in place: it overwrites bytes that have been parsed already.
import { type Frame, Skip } from "./frame.ts";

export enum LinkType {
  Ethernet = 1,
  RawOnMostSystems = 12,
  RawOnOpenBsd = 14,
  Raw = 101,
  LinuxSll = 113,
  Ipv4 = 228,
  Ipv6 = 229,
  LinuxSll2 = 276,
}

const ETHERNET_HEADER = 14;
const IPV4 = 0x0800;
const IPV6 = 0x86dd;
const SMALLEST_ETHER_TYPE = 0x0600;
const LARGEST_802_3_PAYLOAD = 1500;

/** Addresses, as their first two bytes and their last four, for where the capture has none. */
const LOCAL_PREFIX = 0x0200;
const STAND_IN_DESTINATION = 1;
const STAND_IN_SOURCE = 2;

const SLL = { size: 16, packetType: 1, hardware: 2, addressLength: 5, address: 6, protocol: 14 };
const SLL2 = { size: 20, packetType: 10, hardware: 8, addressLength: 11, address: 12, protocol: 0 };
const PACKET_BROADCAST = 1;
const ETH_P_802_3 = 1;
const ETH_P_802_2 = 4;
/** ARPHRD_FRAD, ARPHRD_IEEE80211_RADIOTAP and ARPHRD_NETLINK, whose protocol field is not Ethernet's. */
const FOREIGN_HARDWARE = [770, 803, 824];

function replaceHeader(view: DataView, frame: Frame, oldSize: number, type: number): Skip {
  frame.offset += oldSize - ETHERNET_HEADER;
  frame.length -= oldSize - ETHERNET_HEADER;
  view.setUint16(frame.offset, LOCAL_PREFIX);
  view.setInt32(frame.offset + 2, STAND_IN_DESTINATION);
  view.setUint16(frame.offset + 6, LOCAL_PREFIX);
  view.setInt32(frame.offset + 8, STAND_IN_SOURCE);
  view.setUint16(frame.offset + 12, type);
  return Skip.None;
}

function fromRawIp(view: DataView, frame: Frame): Skip {
  if (frame.length === 0) return Skip.TooShort;
  const version = view.getUint8(frame.offset) >> 4;
  if (version !== 4 && version !== 6) return Skip.Protocol;
  return replaceHeader(view, frame, 0, version === 4 ? IPV4 : IPV6);
}

function fromCooked(view: DataView, frame: Frame, layout: typeof SLL): Skip {
  const { offset, length } = frame;
  if (length < layout.size) return Skip.TooShort;
  const protocol = view.getUint16(offset + layout.protocol);
  const payload = length - layout.size;
  const hasLengthField = (protocol === ETH_P_802_2 || protocol === ETH_P_802_3) && payload <= LARGEST_802_3_PAYLOAD;
  if (protocol < SMALLEST_ETHER_TYPE && !hasLengthField) return Skip.Protocol;
  if (FOREIGN_HARDWARE.includes(view.getUint16(offset + layout.hardware))) return Skip.Protocol;

  const isBroadcast = view.getUint8(offset + layout.packetType) === PACKET_BROADCAST;
  const hasSource = view.getUint8(offset + layout.addressLength) === 6;
  const sourceStart = view.getUint16(offset + layout.address);
  const sourceEnd = view.getInt32(offset + layout.address + 2);
  replaceHeader(view, frame, layout.size, hasLengthField ? payload : protocol);
  if (isBroadcast) {
    view.setInt16(frame.offset, -1);
    view.setInt32(frame.offset + 2, -1);
  }
  if (hasSource) {
    view.setUint16(frame.offset + 6, sourceStart);
    view.setInt32(frame.offset + 8, sourceEnd);
  }
  return Skip.None;
}

/** Returns why the frame cannot become an Ethernet frame, if it cannot. */
export function toEthernet(view: DataView, frame: Frame): Skip {
  switch (frame.linkType) {
    case LinkType.Ethernet:
      return frame.length < ETHERNET_HEADER ? Skip.TooShort : Skip.None;
    case LinkType.LinuxSll:
      return fromCooked(view, frame, SLL);
    case LinkType.LinuxSll2:
      return fromCooked(view, frame, SLL2);
    case LinkType.Raw:
    case LinkType.RawOnMostSystems:
    case LinkType.RawOnOpenBsd:
    case LinkType.Ipv4:
    case LinkType.Ipv6:
      return fromRawIp(view, frame);
    default:
      return Skip.LinkType;
  }
}
