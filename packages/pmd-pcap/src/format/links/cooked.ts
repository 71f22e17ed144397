// Linux's cooked captures, as of `tcpdump -i any`.
import { type Frame, Skip } from "../frame.ts";
import { type Converter, replaceHeader } from "./ethernet.ts";

const SMALLEST_ETHER_TYPE = 0x0600;
const LARGEST_802_3_PAYLOAD = 1500;

const SLL = { size: 16, packetType: 1, hardware: 2, addressLength: 5, address: 6, protocol: 14 };
const SLL2 = { size: 20, packetType: 10, hardware: 8, addressLength: 11, address: 12, protocol: 0 };
const PACKET_BROADCAST = 1;
const ETH_P_802_3 = 1;
const ETH_P_802_2 = 4;
/** ARPHRD_FRAD, ARPHRD_IEEE80211_RADIOTAP and ARPHRD_NETLINK, whose protocol field is not Ethernet's. */
const FOREIGN_HARDWARE = [770, 803, 824];

function fromCooked(view: DataView, frame: Frame, at: number, layout: typeof SLL): Skip {
  const offset = frame.offset + at;
  const length = frame.length - at;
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
  replaceHeader(view, frame, at + layout.size, hasLengthField ? payload : protocol);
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

export const fromSll: Converter = (view, frame, at) => fromCooked(view, frame, at, SLL);
export const fromSll2: Converter = (view, frame, at) => fromCooked(view, frame, at, SLL2);
