// What one datagram has of its bytes, and the packets that are made of them.
import { arena, copyBytes, ipv4, ipv6, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import { copyMetadata } from "@burstline/core/internal";
import { CHECKSUM_FLAGS } from "../traffic/editing.ts";
import { FRAGMENT_HEADER_LENGTH, type Fragment } from "./fragment.ts";
import { add, Datagram, get, MAX_LENGTH, Page, set, UNIT } from "./layout.ts";

const { u8, view } = arena;

const NOT_ECN_CAPABLE = 0;
const CONGESTED = 3;

export type Conflict = "overlap" | "inconsistent";

/** The address of the word that leads to the page with this byte of the datagram. */
export const pageSlot = (datagram: number, offset: number): number =>
  datagram + Datagram.Pages + 4 * (offset >> Page.Bits);
const pageOf = (datagram: number, offset: number): number => get(pageSlot(datagram, offset), 0);
const within = (offset: number): number => offset & (Page.Size - 1);
export const nextPage = (offset: number): number => offset - within(offset) + Page.Size;
const unitsIn = (bytes: number): number => (bytes + UNIT - 1) >> 3;

function unitsPresent(datagram: number, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at = nextPage(at)) {
    const page = pageOf(datagram, at);
    if (page === 0) continue;
    const first = page + Page.Marks + unitsIn(within(at));
    const last = first + unitsIn(Math.min(end, nextPage(at)) - at);
    for (let mark = first; mark < last; mark++) count += u8[mark];
  }
  return count;
}

function hasSameBytes(datagram: number, { m, headersLength, offset, size }: Fragment, scratch: number): boolean {
  for (let at = offset; at < offset + size; at = nextPage(at)) {
    const length = Math.min(offset + size, nextPage(at)) - at;
    const held = pageOf(datagram, at) + within(at);
    mbuf.read(m, headersLength + at - offset, length, scratch);
    for (let index = 0; index < length; index++) if (u8[scratch + index] !== u8[held + index]) return false;
  }
  return true;
}

function agreesOnTheEnd(datagram: number, { offset, size, isLast }: Fragment): boolean {
  const total = get(datagram, Datagram.Total);
  if (total === 0) return !isLast || offset + size > get(datagram, Datagram.Furthest);
  return isLast ? offset + size === total : offset + size < total;
}

/** How a fragment fits in with those that have come. `scratch` has room for a page. */
export function compare(datagram: number, fragment: Fragment, scratch: number): "new" | "duplicate" | Conflict {
  if (!agreesOnTheEnd(datagram, fragment)) return "inconsistent";
  const { offset, size } = fragment;
  const present = offset < get(datagram, Datagram.Furthest) ? unitsPresent(datagram, offset, offset + size) : 0;
  if (present !== 0)
    return present === unitsIn(size) && hasSameBytes(datagram, fragment, scratch) ? "duplicate" : "overlap";
  // A mark of congestion must not be lost, nor given to a transport that does not know it (RFC 3168, 5.3).
  const codepoints = get(datagram, Datagram.Codepoints) | (1 << fragment.ecn);
  return codepoints & (1 << NOT_ECN_CAPABLE) && codepoints & (1 << CONGESTED) ? "inconsistent" : "new";
}

/** Copies in a fragment that is new. Its pages must be there. */
export function store(datagram: number, fragment: Fragment): void {
  const { m, headersLength, offset, size } = fragment;
  const end = offset + size;
  for (let at = offset; at < end; at = nextPage(at)) {
    const length = Math.min(end, nextPage(at)) - at;
    const page = pageOf(datagram, at);
    const marks = page + Page.Marks + unitsIn(within(at));
    mbuf.read(m, headersLength + at - offset, length, page + within(at));
    u8.fill(1, marks, marks + unitsIn(length));
  }
  add(datagram, Datagram.Fragments, 1);
  add(datagram, Datagram.Received, size);
  set(datagram, Datagram.Furthest, Math.max(end, get(datagram, Datagram.Furthest)));
  set(datagram, Datagram.Codepoints, get(datagram, Datagram.Codepoints) | (1 << fragment.ecn));
  if (fragment.isLast) set(datagram, Datagram.Total, end);
  if (offset !== 0) return;
  set(datagram, Datagram.FirstSize, size);
  set(datagram, Datagram.LinkLength, fragment.linkLength);
  set(datagram, Datagram.HeadersLength, headersLength);
  copyBytes(datagram + Datagram.Headers, mbuf.data(m), headersLength);
  copyMetadata(datagram as Mbuf, m);
}

export const isComplete = (datagram: number): boolean =>
  get(datagram, Datagram.Received) === get(datagram, Datagram.Total);

const ipHeaderOf = (datagram: number): number => datagram + Datagram.Headers + get(datagram, Datagram.LinkLength);
const headersEnd = (datagram: number): number => datagram + Datagram.Headers + get(datagram, Datagram.HeadersLength);
const isIpv4 = (header: number): boolean => u8[header] >> 4 === 4;

/** What the length field of a complete datagram's IP header has to say. */
function ipLength(datagram: number): number {
  const header = ipHeaderOf(datagram);
  const uncounted = isIpv4(header) ? 0 : ipv6.LENGTH + FRAGMENT_HEADER_LENGTH;
  return headersEnd(datagram) - header - uncounted + get(datagram, Datagram.Total);
}

export const isOversize = (datagram: number): boolean => ipLength(datagram) > MAX_LENGTH;

/** A packet of so much of the headers, and so much of what follows them. Zero if the pool is empty. */
function packetOf(datagram: number, headersLength: number, size: number, pool: Mempool): Mbuf {
  const m = pool.allocate(headersLength + size);
  if (m === 0) return m;
  mbuf.write(m, 0, headersLength, datagram + Datagram.Headers);
  for (let at = 0; at < size; at += Page.Size)
    mbuf.write(m, headersLength + at, Math.min(Page.Size, size - at), pageOf(datagram, at));
  copyMetadata(m, datagram as Mbuf);
  mbuf.setPacketType(m, 0);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) & ~CHECKSUM_FLAGS);
  mbuf.setTxFlags(m, 0);
  return m;
}

/** The first fragment, as it came. Zero if it has not, or if the pool is empty. */
export function firstFragment(datagram: number, pool: Mempool): Mbuf {
  const size = get(datagram, Datagram.FirstSize);
  return size === 0 ? (0 as Mbuf) : packetOf(datagram, get(datagram, Datagram.HeadersLength), size, pool);
}

/** Has the header before the fragment header name the one after it. */
function skipFragmentHeader(header: number, fragmentHeader: number): void {
  let field = header + 6;
  for (let at = ipv6.payload(header); at < fragmentHeader; ) {
    const length = ipv6.extensionLength(u8[field], at);
    field = at;
    at += length;
  }
  u8[field] = u8[fragmentHeader];
}

/** The packet of a complete datagram, whose headers it uses up. Zero if the pool is empty. */
export function assemble(datagram: number, pool: Mempool): Mbuf {
  const header = ipHeaderOf(datagram);
  const ecn = get(datagram, Datagram.Codepoints) & (1 << CONGESTED) ? CONGESTED : 0;
  let end = headersEnd(datagram);
  if (isIpv4(header)) {
    u8[header + 1] |= ecn;
    // Don't Fragment goes too, since the datagram may have to be cut up again.
    view.setUint16(header + 6, 0);
    ipv4.setTotalLength(header, ipLength(datagram));
    ipv4.updateChecksum(header);
  } else {
    end -= FRAGMENT_HEADER_LENGTH;
    u8[header + 1] |= ecn << 4;
    ipv6.setPayloadLength(header, ipLength(datagram));
    skipFragmentHeader(header, end);
  }
  return packetOf(datagram, end - datagram - Datagram.Headers, get(datagram, Datagram.Total), pool);
}
