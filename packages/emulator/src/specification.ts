import {
  text as anyText,
  BurstlineError,
  custom,
  type Devargs,
  defineArgs,
  formatPciAddress,
  type IovctlConf,
  isMulticastMac,
  list,
  type MacAddress,
  mac,
  macBytes,
  macFromBytes,
  oneOf,
  parseDevargs,
  parseKvargs,
  parsePciAddress,
  readIovctlConf,
  uint,
  within,
} from "@burstline/config";
import { readLinesAsync } from "@burstline/core";
import type { Model } from "./model.ts";
import type { ExpressLink } from "./slot-memory.ts";

/** Models by name, each loaded when a card first asks for it. */
export type Models = Readonly<Record<string, () => Promise<Model>>>;

/** One `--emulate`. */
export interface CardSpecification {
  readonly address: string;
  readonly model: Model;
  readonly mac: MacAddress;
  /** Sixteen hexadecimal digits. */
  readonly serial: string;
  /** A port, or the PCI address of another modelled card. Undefined is a loopback. */
  readonly wire: Devargs | undefined;
  /** What its slot can do, if that is less than any card can. */
  readonly pcie: ExpressLink | undefined;
  readonly args: unknown;
  /** The VFs that it starts with: a file's, or so many with the default settings. */
  readonly vfs: IovctlConf | number;
  readonly trusted: readonly number[];
}

const sriovArgs = defineArgs({
  vfs: uint(),
  iovctl: anyText(),
  trust: list({ of: uint(), repeat: true }),
});

async function parseSriov(text: string, signal?: AbortSignal): Promise<Pick<CardSpecification, "vfs" | "trusted">> {
  const { vfs, iovctl, trust } = sriovArgs.parse(text);
  const trusted = trust.flat();
  if (iovctl === undefined) return { vfs: vfs ?? 0, trusted };
  if (vfs !== undefined) throw new BurstlineError("EINVAL", "give vfs or iovctl, not both: the file has num_vfs");
  return { vfs: readIovctlConf(await readLinesAsync(iovctl, signal), iovctl), trusted };
}

const serial = custom({
  expects: "eight bytes, such as 00-CC-BB-FF-FF-AA-05-68",
  parse: (text) =>
    /^([\da-f]{2}[-:]?){7}[\da-f]{2}$/i.test(text) ? text.replace(/[-:]/g, "").toLowerCase() : undefined,
});

const pcie = custom({
  expects: "a generation from 1 to 5 and 1, 2, 4, 8 or 16 lanes, such as 3x8",
  parse(text): ExpressLink | undefined {
    const match = /^(?:gen)?([1-5])(?:\.0)?x(1|2|4|8|16)$/i.exec(text.trim());
    return match ? { generation: Number(match[1]), lanes: Number(match[2]) } : undefined;
  },
});

/** Cards make their serial number by widening their MAC address. */
function serialFrom(address: MacAddress): string {
  const digits = Buffer.from(macBytes(address)).toString("hex");
  return `${digits.slice(0, 6)}ffff${digits.slice(6)}`;
}

function macFrom(address: string): MacAddress {
  const [domain, bus, device, function_] = address.split(/[:.]/).map((part) => Number.parseInt(part, 16));
  return macFromBytes([0x02, 0xe8, domain & 0xff, bus, device, function_]);
}

/** From `18:00.0,model=e810,mac=...,serial=...,wire(DEVARGS)`, with any arguments of the model's own. */
export function parseCard(text: string, models: Models, signal?: AbortSignal): Promise<CardSpecification> {
  const [first] = text.split(",", 1);
  return within(`--emulate ${first}`, async () => {
    const address = formatPciAddress(parsePciAddress(first));
    const common = defineArgs({
      model: oneOf({ values: Object.keys(models), required: true }),
      mac: mac(),
      serial,
      pcie,
      wire: custom({ expects: "a device", parse: parseDevargs }),
    });
    const { pairs } = parseKvargs(text.slice(first.length + 1));
    const only = (keys: readonly string[]): string =>
      pairs
        .filter(({ key }) => keys.includes(key))
        .map(({ key, value }) => (value === undefined ? key : `${key}(${value})`))
        .join();
    const values = common.parse(only(common.keys));
    const model = await models[values.model]();
    const validKeys = [...common.keys, ...(model.sriov ? sriovArgs.keys : []), ...model.args.keys];
    parseKvargs(text.slice(first.length + 1), { validKeys });
    const own = values.mac ?? macFrom(address);
    if (isMulticastMac(own)) throw new BurstlineError("EINVAL", `mac: ${own} is a multicast address`);
    return {
      address,
      model,
      mac: own,
      serial: values.serial ?? serialFrom(own),
      wire: values.wire,
      pcie: values.pcie,
      args: model.args.parse(only(model.args.keys)),
      ...(await parseSriov(only(sriovArgs.keys), signal)),
    };
  });
}
