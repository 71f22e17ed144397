// Headers as the kernels see them. They read this file too, so it keeps to what AssemblyScript understands.

/** As they lie in memory, read little-endian. */
export enum Type {
  Ipv4 = 0x0008,
  Ipv6 = 0xdd86,
  Vlan = 0x0081,
  Qinq = 0xa888,
  /** With the first byte of a header that has no options. */
  PlainIpv4 = 0x45_0008,
}

/** Places in an untagged frame whose IPv4 header has no options. */
export enum At {
  Type = 12,
  Ip = 14,
  TotalLength = 16,
  Fragment = 20,
  Ttl = 22,
  Protocol = 23,
  IpChecksum = 24,
  Addresses = 26,
  Transport = 34,
  UdpLength = 38,
  UdpChecksum = 40,
  TcpChecksum = 50,
}

/** Masks for IPv4's flags and fragment offset, read little-endian. */
export enum Fragment {
  Later = 0xff1f,
  Any = 0xff3f,
}

// biome-ignore-start lint/suspicious/noDuplicateEnumValues: they are sizes
export enum Length {
  Tag = 4,
  Ports = 4,
  Udp = 8,
  Tcp = 20,
  Ipv4 = 20,
  Ipv6 = 40,
}
// biome-ignore-end lint/suspicious/noDuplicateEnumValues: they are sizes

export enum Protocol {
  Tcp = 6,
  Udp = 17,
}
