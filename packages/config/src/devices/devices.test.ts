import fc from "fast-check";
import { expect, test } from "vitest";
import { DevargsList, formatDevargs, matchesDevice, parseDevargs, parseDeviceFilter, parseMac } from "../index.ts";

test.each([
  ["08:00.1", "pci", "0000:08:00.1", ""],
  ["af:00.0,arg=val", "pci", "0000:af:00.0", "arg=val"],
  ["pci:0000:05.00.0,arg=val", "pci", "0000:05:00.0", "arg=val"],
  ["vdev:net_ring0", "vdev", "net_ring0", ""],
  ["vdev/net_ring0", "vdev", "net_ring0", ""],
  ["vdev_netvsc0", "vdev", "vdev_netvsc0", ""],
  ["net_pmdAnything,arg=0:arg2=1", "vdev", "net_pmdAnything", "arg=0:arg2=1"],
  ["net_failsafe0,dev(84:00.0,a=1),dev(net_ring0)", "vdev", "net_failsafe0", "dev(84:00.0,a=1),dev(net_ring0)"],
  ["bus=pci,addr=5:0.0/class=eth,representor=[0,1]/driver=ice,a=1", "pci", "0000:05:00.0", "representor=[0,1],a=1"],
  ["bus=vdev,name=net_pcap0/driver=pcap,rx_pcap=/data/in.pcap", "vdev", "net_pcap0", "rx_pcap=/data/in.pcap"],
])("reads %s", (text, bus, name, args) => {
  const devargs = parseDevargs(text);
  expect(devargs).toMatchObject({ bus, name, args });
  expect(parseDevargs(formatDevargs(devargs))).toEqual(devargs);
});

test.each([
  ["", '"" is not a device name'],
  ["net_null0 size=64", "is not a device name"],
  ["0000:05:00", '"0000:05:00" is not a PCI address'],
  ["pci:net_null0", "is not a PCI address"],
  ["auxiliary:mlx5_core.sf.2", 'unknown bus "auxiliary". Valid: pci, vdev'],
  ["class=eth", "names no device"],
  ["bus=pci,adr=05:00.0", 'did you mean "addr"?'],
  ["bus=pci/bus=vdev", "two bus layers"],
  ["bus=pci,addr=05:00.0/class=crypto", 'unknown class "crypto"'],
  ["n".repeat(64), "longer than 63"],
])("refuses %j", (text, message) => {
  expect(() => parseDevargs(text)).toThrow(message);
});

test("formatted devargs parse back", () => {
  const name = fc.oneof(fc.stringMatching(/^[a-z][\w.-]{0,20}$/), fc.constantFrom("ab.0", "pci-x", "vdev.1"));
  fc.assert(
    fc.property(name, fc.stringMatching(/^[\w=,:/()]*$/), (name, args) => {
      expect(parseDevargs(formatDevargs({ bus: "vdev", name, args }))).toEqual({ bus: "vdev", name, args });
    }),
  );
});

const card = { bus: "pci", name: "0000:05:00.0", driver: "net_ice", mac: parseMac("02:00:00:00:00:0a") };
const ring = { bus: "vdev", name: "net_ring0", driver: "net_ring" };

test.each([
  ["class=eth", [card, ring]],
  ["bus=pci", [card]],
  ["bus=pci,addr=05:00.0/class=eth", [card]],
  ["bus=pci,addr=05:00.1", []],
  ["bus=vdev,name=net_ring0", [ring]],
  ["class=eth,mac=02-00-00-00-00-0A", [card]],
  ["driver=ice", [card]],
  ["bus=vdev/driver=net_ice", []],
  ["net_ring0,any=1", [ring]],
])("the filter %s", (text, expected) => {
  expect([card, ring].filter((device) => matchesDevice(parseDeviceFilter(text), device))).toEqual(expected);
});

test("the list adds, replaces in place, counts, iterates and removes", () => {
  const list = new DevargsList();
  list.add("allowed", "05:00.0");
  list.add("virtual", "net_null0");
  list.add("allowed", "06:00.0");
  list.insert("blocked", parseDevargs("0000:05:00.0,a=1"));
  expect([...list].map(formatDevargs)).toEqual(["0000:05:00.0,a=1", "net_null0", "0000:06:00.0"]);
  expect([...list.entries("pci")].map(({ type }) => type)).toEqual(["blocked", "allowed"]);
  expect([list.count("allowed"), list.count()]).toEqual([1, 3]);
  expect(() => list.add("virtual", "vdev:net_null0")).toThrow('"net_null0" is given twice');
  expect([list.remove("pci", "5:00.0"), list.remove("pci", "5:00.0"), list.count()]).toEqual([true, false, 2]);
});
