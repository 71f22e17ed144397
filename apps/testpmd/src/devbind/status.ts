// The listing of dpdk-devbind.py 22.11, to the byte, since scripts parse it.
import type { DeviceKind, HostDevice } from "@burstline/pci";

/** In the order in which they are shown. */
export const TITLES: Record<DeviceKind, string> = {
  net: "Network",
  baseband: "Baseband",
  crypto: "Crypto",
  dma: "DMA",
  event: "Eventdev",
  mempool: "Mempool",
  compress: "Compress",
  misc: "Misc (rawdev)",
  regex: "Regex",
};

const heading = (text: string): string[] => ["", text, "=".repeat(text.length)];

export function statusLines(kind: DeviceKind, all: readonly HostDevice[], userSpace: readonly string[]): string[] {
  const [title, devices] = [TITLES[kind], all.filter(({ kinds }) => kinds.includes(kind))];
  if (devices.length === 0) return heading(`No '${title}' devices detected`);

  const lineOf = ({ address, name = "Device", device, driver, modules, interfaces, use }: HostDevice): string => {
    const start = `${address} '${name} ${device.toString(16).padStart(4, "0")}'`;
    const unused = `unused=${[...new Set([...modules.slice(-1), ...userSpace])].filter((each) => each !== driver)}`;
    if (driver === undefined) return `${start} ${unused}`;
    if (userSpace.includes(driver)) return `${start} drv=${driver} ${unused}`;
    const active = use === "default-route" || use === "route" ? "*Active*" : "";
    return `${start} ${kind === "net" ? `if=${interfaces} ` : ""}drv=${driver} ${unused} ${active}`;
  };
  const section = (text: string, has: (driver: string | undefined) => boolean): string[] => {
    const lines = devices.filter(({ driver }) => has(driver)).map(lineOf);
    return lines.length > 0 ? [...heading(text), ...lines] : [];
  };
  return [
    ...section(`${title} devices using DPDK-compatible driver`, (driver) => !!driver && userSpace.includes(driver)),
    ...section(`${title} devices using kernel driver`, (driver) => !!driver && !userSpace.includes(driver)),
    ...section(`Other ${title} devices`, (driver) => !driver),
  ];
}
