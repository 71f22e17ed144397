import { bool, custom, defineArgs, isMulticastMac, type MacAddress, macFromBytes, parseMac } from "@burstline/config";
import { defineDriver } from "@burstline/ethdev";
import { log } from "../host/log.ts";
import { TapDevice } from "./device.ts";

const MAX_NAME = 15;
const NO_ADDRESS = "00:00:00:00:00:00";
/** A locally administered byte, then "dtap". The last byte counts up from the digit 0. */
const FIXED_PREFIX = [0x02, ...Buffer.from("dtap")];
const FIRST_FIXED = 0x30;

let fixedAddresses = 0;

/** The kernel's rules. It puts the lowest free number in the place of one %d. */
const interfaceName = {
  expects: `an interface name of up to ${MAX_NAME} bytes, without slashes, colons or spaces`,
  parse(text: string): string | undefined {
    const legal = /^(?!\.\.?$)[^\s/:\0%]+$/.test(text.replace("%d", "0")) && Buffer.byteLength(text) <= MAX_NAME;
    return legal ? text : undefined;
  },
};

function parseAddress(text: string): MacAddress | "fixed" | undefined {
  if (text.trim().toLowerCase() === "fixed") return "fixed";
  try {
    const mac = parseMac(text);
    return isMulticastMac(mac) ? undefined : mac;
  } catch {
    return undefined;
  }
}

function resolveAddress(mac: MacAddress | "fixed" | undefined): MacAddress | undefined {
  if (mac === "fixed") return macFromBytes([...FIXED_PREFIX, FIRST_FIXED + fixedAddresses++]);
  return mac === NO_ADDRESS ? undefined : mac;
}

const iface = (name: string) =>
  custom({ ...interfaceName, default: name, help: "The interface to make, or a persistent one to attach to" });
const persist = bool({ default: false, help: "Leave the interface behind, and up, when the port is closed" });
const io_uring = bool({ help: "Batch reads and writes through io_uring; by default, wherever the kernel allows it" });

/** A port whose far end is a new Ethernet interface of the host. */
export const tapDriver = defineDriver({
  name: "net_tap",
  aliases: ["eth_tap"],
  args: defineArgs({
    iface: iface("dtap%d"),
    mac: custom({
      expects: 'a unicast MAC address such as 02:00:00:00:00:01, or "fixed"',
      parse: parseAddress,
      help: "The address of the port and its interface; random by default. Fixed ones count up from 02:64:74:61:70:30",
    }),
    persist,
    remote: custom({ ...interfaceName, help: "An interface whose frames the port receives, and by which it sends" }),
    io_uring,
  }),
  probe({ name, events, args: { iface, mac, persist, remote, io_uring } }) {
    if (remote !== undefined && mac !== undefined)
      log.notice(`${name}: mac has no effect: it takes ${remote}'s address`);
    const address = remote === undefined ? resolveAddress(mac) : undefined;
    return new TapDevice({ mode: "tap", name: iface, mac: address, persist, remote, ioUring: io_uring }, events);
  },
});

/** The same without Ethernet: each packet begins with its IP header. */
export const tunDriver = defineDriver({
  name: "net_tun",
  aliases: ["eth_tun"],
  args: defineArgs({ iface: iface("dtun%d"), persist, io_uring }),
  probe: ({ events, args: { iface, persist, io_uring } }) =>
    new TapDevice({ mode: "tun", name: iface, persist, ioUring: io_uring }, events),
});
