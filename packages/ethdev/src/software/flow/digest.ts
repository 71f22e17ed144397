// What the rarer rules need of a frame, beyond its row. Rules compare its bytes as they do those of a header, so the
// kernels know nothing of it. It has a section for each layer.

/** A frame has up to this many layers: its own, and those in a tunnel and in a tunnel in that. */
export const LAYERS = 3;

/** The headers that have no bit in `Has`. */
export enum Rare {
  Pppoed = 1 << 0,
  PppoeProtocol = 1 << 1,
  Arp = 1 << 2,
  FragmentHeader = 1 << 3,
  Ah = 1 << 4,
  Esp = 1 << 5,
  Icmp6 = 1 << 6,
  L2tpv3 = 1 << 7,
  Gtpc = 1 << 8,
  Pfcp = 1 << 9,
  GtpPsc = 1 << 10,
  Ppp = 1 << 11,
}

/** In bytes. A copy of a header is in the layout of its item, and means something only if its bit is set. */
export enum Section {
  /** The layer's bits of `Has`, as an outer layer would have them, and then its bits of `Rare`. */
  Found = 0,
  Rare = 4,
  /** A copy of PPPoE discovery or ARP. */
  Link = 8,
  FragmentHeader = 36,
  Ah = 44,
  /** Of ESP, ICMPv6, L2TP, GTP-C or PFCP. */
  Message = 56,
  /** Of the PDU session container or PPP. */
  Trailer = 72,
  /** For each address in the `Layer`, how many bytes the frame has from there on, as a big-endian word. */
  Rooms = 76,
  Size = 128,
}

export const DIGEST_BYTES = LAYERS * Section.Size;
