// The rows of docs/features.md, for ports here and in a guest.
import { RxOffload, TxOffload } from "@burstline/ethdev";

const mark = (has) => (has ? "yes" : "");
const changes = (setting) => (_, device) => mark(device.apply?.[setting]);
const offload = (direction, bit) => (port, device) => {
  const own = device.capabilities[`${direction}Offloads`] & bit;
  return own ? "yes" : port.capabilities[`${direction}Offloads`] & bit ? "soft" : "";
};
const inSoftwareToo = (feature) => (port, device) => feature(port, device) || (device.softwareOffloads ? "soft" : "");

const FEATURES = {
  "Receive queues": ({ capabilities }) => String(capabilities.maxRxQueues),
  "Transmit queues": ({ capabilities }) => String(capabilities.maxTxQueues),
  "Largest MTU": ({ capabilities }) => String(capabilities.maxMtu),
  "Link status": (_, device) => mark(device.link),
  "Link speeds": changes("linkSpeeds"),
  "Flow control": changes("flowControl"),
  Loopback: changes("loopback"),
  "Device reset": (_, device) => mark(device.reset),
  "Firmware version": (port) => mark(port.firmwareVersion),
  "Promiscuous mode": inSoftwareToo(changes("promiscuous")),
  "Multicast filter": inSoftwareToo(changes("multicastAddresses")),
  "RSS key": inSoftwareToo(changes("rssKey")),
  "RSS table": changes("rssTable"),
  "Tunnel ports": changes("udpTunnelPorts"),
  "VLAN TPID": changes("vlanTpids"),
  "Flow rules": inSoftwareToo((_, device) => mark(device.flows)),
  ...Object.fromEntries(Object.entries(RxOffload).map(([name, bit]) => [`Rx \`${name}\``, offload("rx", bit)])),
  ...Object.fromEntries(Object.entries(TxOffload).map(([name, bit]) => [`Tx \`${name}\``, offload("tx", bit)])),
};

/** A port's column, by the names of the rows. */
export const featuresOf = (port) =>
  Object.fromEntries(Object.entries(FEATURES).map(([name, of]) => [name, of(port, port.device)]));
