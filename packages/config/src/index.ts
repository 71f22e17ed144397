export { formatIpv4, parseIpv4 } from "./addresses/ipv4.ts";
export { formatIpv6, parseIpv6 } from "./addresses/ipv6.ts";
export { isMulticastMac, type MacAddress, macBytes, macFromBytes, parseMac, randomMac } from "./addresses/mac.ts";
export { formatPciAddress, type PciAddress, parsePciAddress } from "./addresses/pci.ts";
export { type Ipv4Prefix, type Ipv6Prefix, parseIpv4Prefix, parseIpv6Prefix } from "./addresses/prefix.ts";
export { type Args, type ArgsOf, type DeclaredArgs, defineArgs, type GivenArgs } from "./arguments/args.ts";
export { formatKvargs, type Kvargs, parseKvargs } from "./arguments/kvargs.ts";
export type { Parameter, ValuesOf, ValueType } from "./arguments/parameter.ts";
export { bool, custom, list, mac, oneOf, text, uint } from "./arguments/value-types.ts";
export { flag, ignored } from "./command-line/option.ts";
export { defineOptions, type Options } from "./command-line/options.ts";
export { type Devargs, formatDevargs, parseDevargs } from "./devices/devargs.ts";
export { DevargsList } from "./devices/devargs-list.ts";
export { type DeviceFilter, matchesDevice, parseDeviceFilter } from "./devices/filter.ts";
export { type LcoreMapping, parseCoreList, parseCoreMask, parseLcoreMap } from "./eal/cores.ts";
export { type EalOptions, ealHelp, parseEalOptions } from "./eal/eal-options.ts";
export { type LogLevel, type LogRule, parseLogRule } from "./eal/log-rule.ts";
export { BurstlineError, type ErrorCode, quote, within } from "./errors.ts";
export { type IovctlConf, readIovctlConf } from "./iov/iovctl-conf.ts";
export { iovType } from "./iov/parameter.ts";
export { defineIovSchema, type IovConfig, type IovConfigOf, type IovSchema } from "./iov/schema.ts";
export { suggest } from "./suggest.ts";
export { type Assignment, readSysctlConf } from "./sysctl/conf-file.ts";
export type { SysctlDescription } from "./sysctl/environment.ts";
export {
  type SysctlTable,
  type SysctlValue,
  sysctlsOn,
  type Tunable,
  type TunablesOf,
  type TunableTable,
  tunable,
} from "./sysctl/node.ts";
export { type SysctlChange, SysctlTree } from "./sysctl/tree.ts";
export { decodeText } from "./text-file.ts";
