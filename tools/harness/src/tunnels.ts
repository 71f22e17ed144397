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
