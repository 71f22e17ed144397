// Frames inside other frames, built with none of the product's code.
import { ethernetFrame, type FrameOptions, hexBytes, ipFrame } from "./frames.ts";

const MAC_HEADER = 14;
const GRE = 47;

const digits = (value: number, count: number): string => value.toString(16).padStart(count, "0");
const after = (header: string, payload: Buffer): Buffer => Buffer.concat([hexBytes(header), payload]);

/** Each takes the tunnel's id, a whole inner frame, and the options of the outer one. */
export const tunnelled = {
  vxlan: (id: number, inner: Buffer, outer?: FrameOptions): Buffer =>
    ipFrame({ destinationPort: 4789, ...outer, payload: after(`08000000 ${digits(id, 6)}00`, inner) }),
  geneve: (id: number, inner: Buffer, outer?: FrameOptions): Buffer =>
    ipFrame({ destinationPort: 6081, ...outer, payload: after(`00006558 ${digits(id, 6)}00`, inner) }),
  nvgre: (id: number, inner: Buffer, outer?: FrameOptions): Buffer =>
    ipFrame({ ...outer, protocol: GRE, payload: after(`20006558 ${digits(id, 6)}00`, inner) }),
  gtpu(id: number, inner: Buffer, outer?: FrameOptions): Buffer {
    const header = `30ff ${digits(inner.length - MAC_HEADER, 4)} ${digits(id, 8)}`;
    return ipFrame({ destinationPort: 2152, ...outer, payload: after(header, inner.subarray(MAC_HEADER)) });
  },
  pppoes(id: number, inner: Buffer, outer?: FrameOptions): Buffer {
    const protocol = inner[MAC_HEADER] >> 4 === 4 ? "0021" : "0057";
    const header = `1100 ${digits(id, 4)} ${digits(inner.length - MAC_HEADER + 2, 4)} ${protocol}`;
    return ethernetFrame(0x8864, after(header, inner.subarray(MAC_HEADER)), outer);
  },
};

const packetOf = (frame: Buffer): Buffer => frame.subarray(MAC_HEADER);
const isIpv4 = (frame: Buffer): boolean => frame[MAC_HEADER] >> 4 === 4;
const overUdp = (destinationPort: number, header: string, payload: Buffer, outer?: FrameOptions): Buffer =>
  ipFrame({ destinationPort, ...outer, payload: after(header, payload) });
const overIp = (protocol: number, header: string, outer?: FrameOptions): Buffer =>
  ipFrame({ ...outer, protocol, payload: after(header, Buffer.alloc(24)) });

/** Frames with the other headers of mobile and access networks. Each takes the options of the outer frame last. */
export const carrier = {
  /** With a PDU session container, whose `link` is 0 for down and 1 for up. */
  gtpuSession(id: number, link: number, qfi: number, inner: Buffer, outer?: FrameOptions): Buffer {
    const start = `34ff ${digits(packetOf(inner).length + 8, 4)} ${digits(id, 8)}`;
    return overUdp(2152, `${start} 000000 85 01 ${digits(link, 1)}0 ${digits(qfi, 2)} 00`, packetOf(inner), outer);
  },
  gtpuEcho: (id: number, outer?: FrameOptions): Buffer =>
    overUdp(2152, `3201 0004 ${digits(id, 8)}`, Buffer.alloc(12), outer),
  gtpc: (id: number, outer?: FrameOptions): Buffer =>
    overUdp(2123, `4820 000c ${digits(id, 8)}`, Buffer.alloc(12), outer),
  gre: (inner: Buffer, outer?: FrameOptions): Buffer =>
    ipFrame({ ...outer, protocol: GRE, payload: after(isIpv4(inner) ? "00000800" : "000086dd", packetOf(inner)) }),
  esp: (spi: number, outer?: FrameOptions): Buffer => overIp(50, `${digits(spi, 8)} 00000001`, outer),
  natEsp: (spi: number, outer?: FrameOptions): Buffer =>
    overUdp(4500, `${digits(spi, 8)} 00000001`, Buffer.alloc(16), outer),
  ah: (spi: number, outer?: FrameOptions): Buffer => overIp(51, `3b040000 ${digits(spi, 8)} 00000001`, outer),
  l2tpv3: (session: number, outer?: FrameOptions): Buffer => overIp(115, digits(session, 8), outer),
  /** A data message with its length, and PPP in it if there is an inner frame. */
  l2tpv2(session: number, inner?: Buffer, outer?: FrameOptions): Buffer {
    const ppp = inner ? after(isIpv4(inner) ? "ff03 0021" : "ff03 0057", packetOf(inner)) : Buffer.alloc(12);
    return overUdp(1701, `4002 ${digits(8 + ppp.length, 4)} 0001 ${digits(session, 4)}`, ppp, outer);
  },
  /** A node's message if there is no session. */
  pfcp: (session?: number, outer?: FrameOptions): Buffer =>
    overUdp(8805, session === undefined ? "2001 0010" : `2132 0018 ${digits(session, 16)}`, Buffer.alloc(16), outer),
};
