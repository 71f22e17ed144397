// A PF that the kernel drives, asked about its VFs as ip-link(8) and bridge(8) ask. The layouts are linux/if_link.h's.
import { macBytes, macFromBytes, parseMac } from "@burstline/config";
import { netlink } from "@burstline/linux/kit";
import type { VfAdmin, VfConfig, VfState } from "@burstline/pci-function";

const { attribute, parseAttributes } = netlink;

const RTM_GETLINK = 18;
const RTM_SETLINK = 19;
const IFINFOMSG_SIZE = 16;
const AF_BRIDGE = 7;
const RTEXT_FILTER_VF = 1;
const Ifla = { NAME: 3, VFINFO_LIST: 22, AF_SPEC: 26, EXT_MASK: 29 } as const;
const VF_INFO = 1;
const Vf = { MAC: 1, VLAN: 2, TX_RATE: 3, SPOOFCHK: 4, STATS: 8 } as const;
const STATS = { rxPackets: 0, txPackets: 1, rxBytes: 2, txBytes: 3, rxDropped: 7, txDropped: 8 } as const;
const Bridge = { FLAGS: 0, MODE: 1, FLAGS_SELF: 2, veb: 0, vepa: 1 } as const;
const MAC_ROOM = 32;

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const half = (value: number): Buffer => Buffer.from(Uint16Array.of(value).buffer);

/** Each of a VF's structures starts with its id. */
export function encodeVf(id: number, { mac, vlan, spoofCheck, maxTxRate }: Partial<VfConfig>): Buffer {
  const parts: Buffer[] = [];
  if (mac !== undefined)
    parts.push(attribute(Vf.MAC, Buffer.concat([words(id), macBytes(parseMac(mac))], 4 + MAC_ROOM)));
  if (vlan !== undefined) parts.push(attribute(Vf.VLAN, words(id, vlan, 0)));
  if (maxTxRate !== undefined) parts.push(attribute(Vf.TX_RATE, words(id, maxTxRate)));
  if (spoofCheck !== undefined) parts.push(attribute(Vf.SPOOFCHK, words(id, Number(spoofCheck))));
  return attribute(Ifla.VFINFO_LIST, [attribute(VF_INFO, parts)]);
}

function decodeVf(info: Map<number, Buffer>, address: Buffer): VfState {
  const setting = (type: number): number => info.get(type)?.readInt32LE(4) ?? 0;
  const counters = parseAttributes(info.get(Vf.STATS) ?? Buffer.alloc(0));
  const stats = Object.entries(STATS).map(([name, type]) => [name, Number(counters.get(type)?.readBigUInt64LE() ?? 0)]);
  return {
    id: address.readUInt32LE(0),
    mac: macFromBytes([...address.subarray(4, 10)]),
    vlan: setting(Vf.VLAN),
    // A driver that does not say gives -1.
    spoofCheck: setting(Vf.SPOOFCHK) > 0,
    maxTxRate: setting(Vf.TX_RATE),
    stats: Object.fromEntries(stats),
  };
}

/** From an interface's attributes. The list has one attribute for each VF, all of the same type. */
export function decodeVfs(attributes: Buffer): VfState[] {
  const list = parseAttributes(attributes).get(Ifla.VFINFO_LIST) ?? Buffer.alloc(0);
  const vfs: VfState[] = [];
  for (let at = 0; at < list.length; at += Math.max(4, list.readUInt16LE(at))) {
    const info = parseAttributes(list.subarray(at + 4, at + list.readUInt16LE(at)));
    const address = info.get(Vf.MAC);
    if (address) vfs.push(decodeVf(info, address));
  }
  return vfs;
}

/** The PF's interface is looked up for each request, since it may be renamed. */
export function kernelVfAdmin(findInterface: () => string): VfAdmin {
  const named = (name: string): Buffer[] => [Buffer.alloc(IFINFOMSG_SIZE), attribute(Ifla.NAME, name)];
  const describe = (name: string): Buffer => {
    const body = [...named(name), attribute(Ifla.EXT_MASK, RTEXT_FILTER_VF)];
    return netlink.request({ type: RTM_GETLINK, body, attempt: `look up the VFs of ${name}` })[0];
  };
  return {
    list: async () => decodeVfs(describe(findInterface()).subarray(IFINFOMSG_SIZE)),
    async configure(id, changes) {
      const name = findInterface();
      const body = [...named(name), encodeVf(id, changes)];
      netlink.request({ type: RTM_SETLINK, body, attempt: `change VF ${id} of ${name}` });
    },
    async setBridgeMode(mode) {
      const name = findInterface();
      const header = words(AF_BRIDGE, describe(name).readUInt32LE(4), 0, 0);
      const wishes = [attribute(Bridge.FLAGS, half(Bridge.FLAGS_SELF)), attribute(Bridge.MODE, half(Bridge[mode]))];
      const body = [header, attribute(Ifla.AF_SPEC, wishes)];
      netlink.request({ type: RTM_SETLINK, body, attempt: `put ${name} in ${mode.toUpperCase()} mode` });
    },
  };
}
