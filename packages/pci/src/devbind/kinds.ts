/** The groups into which dpdk-devbind.py sorts functions. */
export type DeviceKind = "net" | "baseband" | "crypto" | "dma" | "event" | "mempool" | "compress" | "misc" | "regex";

const [CAVIUM, HISILICON, INTEL, VIRTIO] = ["177d", "19e5", "8086", "1af4"];

/** Each is a base class, then a vendor if it matters, then the device ids if they do. As in DPDK 22.11. */
const MEMBERS: Record<DeviceKind, readonly (readonly [string, string?, string?])[]> = {
  net: [["02"], ["08", CAVIUM, "a0dd a049"], ["05", VIRTIO, "1110"], ["12", INTEL, "0b30"]],
  baseband: [["12"]],
  crypto: [["10"], ["0b", INTEL]],
  dma: [
    ["08", CAVIUM, "a081"],
    ["08", HISILICON, "a122"],
    ["08", INTEL, "0b00 0b25 2021 6f20 6f21 6f22 6f23 6f24 6f25 6f26 6f27 6f2e 6f2f"],
  ],
  event: [
    ["08", CAVIUM, "a04b a04d a051 a0f9 a0fa"],
    ["0b", INTEL, "270b 2710 2714"],
  ],
  mempool: [["08", CAVIUM, "a053 a0fb a0fc"]],
  compress: [["12", CAVIUM, "a037"]],
  misc: [
    ["08", CAVIUM, "a059 a060 a089 a0f0 a0f1"],
    ["06", INTEL, "201c 347e"],
    ["01", VIRTIO, "1001 1042"],
  ],
  regex: [["08", CAVIUM, "a0f4"]],
};

export const hex = (id: number): string => id.toString(16).padStart(4, "0");

export function kindsOf(classCode: number, vendor: number, device: number): DeviceKind[] {
  return (Object.keys(MEMBERS) as DeviceKind[]).filter((kind) =>
    MEMBERS[kind].some(
      ([base, maker, devices]) =>
        Number.parseInt(base, 16) === classCode >> 16 &&
        (maker === undefined || maker === hex(vendor)) &&
        (devices === undefined || devices.includes(hex(device))),
    ),
  );
}
