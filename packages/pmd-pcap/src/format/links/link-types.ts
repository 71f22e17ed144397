import { type Frame, Skip } from "../frame.ts";
import { fromSll, fromSll2 } from "./cooked.ts";
import { type Converter, fromEthernet, fromRawIp } from "./ethernet.ts";
import { fromLoopback, fromNflog, fromPflog } from "./host.ts";
import { fromAtm, fromCiscoHdlc, fromFrameRelay, fromPpp, fromPppoe } from "./serial.ts";

export const LINKTYPE_ETHERNET = 1;

/** For a link type that puts this many bytes, such as a direction, in front of another's header. */
const after =
  (size: number, convert: Converter): Converter =>
  (view, frame, at) =>
    convert(view, frame, at + size);

/** By their numbers and names in tcpdump.org's list of link-layer header types. */
const LINKS = new Map<number, Converter>([
  [0, fromLoopback], // NULL
  [LINKTYPE_ETHERNET, fromEthernet],
  [8, after(16, fromRawIp)], // SLIP
  [9, fromPpp], // PPP
  [12, fromRawIp], // RAW, as most systems number it
  [14, fromRawIp], // RAW, as OpenBSD does
  [50, fromPpp], // PPP_HDLC
  [51, fromPppoe], // PPP_ETHER
  [100, fromAtm], // ATM_RFC1483
  [101, fromRawIp], // RAW
  [104, fromCiscoHdlc], // C_HDLC
  [106, fromAtm], // ATM_CLIP
  [107, fromFrameRelay], // FRELAY
  [108, fromLoopback], // LOOP
  [109, after(12, fromRawIp)], // ENC
  [112, fromCiscoHdlc], // NETBSD_HDLC
  [113, fromSll], // LINUX_SLL
  [117, fromPflog], // PFLOG
  [166, fromPpp], // PPP_PPPD
  [204, after(1, fromPpp)], // PPP_WITH_DIR
  [205, after(1, fromCiscoHdlc)], // C_HDLC_WITH_DIR
  [206, after(1, fromFrameRelay)], // FRELAY_WITH_DIR
  [226, after(24, fromRawIp)], // IPNET
  [228, fromRawIp], // IPV4
  [229, fromRawIp], // IPV6
  [239, fromNflog], // NFLOG
  [242, after(44, fromRawIp)], // IPOIB
  [276, fromSll2], // LINUX_SLL2
]);

export const isLoopback = (linkType: number): boolean => LINKS.get(linkType) === fromLoopback;

/** Apple's header has its own length, and the link type of what follows it. */
const PKTAP = { linkType: 258, length: 0, innerType: 8, shortest: 12 };

function fromPktap(view: DataView, frame: Frame): Skip {
  if (frame.length < PKTAP.shortest) return Skip.TooShort;
  const size = view.getUint32(frame.offset + PKTAP.length, true);
  if (size < PKTAP.shortest || size > frame.length) return Skip.TooShort;
  return LINKS.get(view.getInt32(frame.offset + PKTAP.innerType, true))?.(view, frame, size) ?? Skip.Protocol;
}

/** Returns why the frame cannot become an Ethernet frame, if it cannot. */
export function toEthernet(view: DataView, frame: Frame): Skip {
  if (frame.linkType === LINKTYPE_ETHERNET) return fromEthernet(view, frame, 0);
  if (frame.linkType === PKTAP.linkType) return fromPktap(view, frame);
  return LINKS.get(frame.linkType)?.(view, frame, 0) ?? Skip.LinkType;
}
