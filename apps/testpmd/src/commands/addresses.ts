import { BurstlineError, type ErrorCode, isMulticastMac, type MacAddress } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { type Command, type Context, failWithEach, section } from "../shell/grammar.ts";
import { choice, macAddress, onOff, port, ports } from "../shell/tokens.ts";
import { failingAs } from "./failure.ts";
import { setOnEach, toggled } from "./port-config.ts";

const command = section("ports");

const addOrRemove = choice({ add: true, remove: false });

const NO_ADDRESS = "00:00:00:00:00:00";

const asMacAddr = (context: Context, work: () => Promise<void>): Promise<void> =>
  failingAs(context, ({ strerror }) => `mac_addr_cmd error: (${strerror})`, work);

/** DPDK's one table takes groups too. */
const listFor = (mac: MacAddress) => (isMulticastMac(mac) ? "multicastAddresses" : "extraMacAddresses");

async function addAddress(one: Port, mac: MacAddress): Promise<void> {
  const { settings, capabilities } = one;
  const list = listFor(mac);
  if (mac === NO_ADDRESS) throw new BurstlineError("EINVAL", `Port ${one.id}: Cannot add NULL MAC address`);
  if (mac === settings.macAddress || settings[list].includes(mac)) return;
  if (list === "extraMacAddresses" && settings[list].length + 1 >= capabilities.maxMacAddresses)
    throw new BurstlineError("ENOSPC", `Port ${one.id}: MAC address array full`);
  await one.set({ [list]: [...settings[list], mac] });
}

async function removeAddress({ output }: Context, one: Port, mac: MacAddress): Promise<void> {
  const list = listFor(mac);
  if (one.settings[list].includes(mac)) await one.set({ [list]: toggled(one.settings[list], mac, false) });
  else output.warn(`Port ${one.id} does not have the address ${mac}: nothing is removed`);
}

function setGroups(context: Context, one: Port, multicastAddresses: MacAddress[]): Promise<void> {
  return failingAs(
    context,
    ({ diag }) => `rte_eth_dev_set_mc_addr_list(port=${one.id}, nb=${multicastAddresses.length}) failed. diag=${diag}`,
    () => one.set({ multicastAddresses }),
  );
}

async function setMembership(context: Context, one: Port, mac: MacAddress, member: boolean): Promise<void> {
  const groups = one.settings.multicastAddresses;
  if (!isMulticastMac(mac)) throw new BurstlineError("EINVAL", `Invalid multicast addr ${mac}`);
  if (groups.includes(mac) !== member) await setGroups(context, one, toggled(groups, mac, member));
  else
    context.output.warn(`multicast address ${member ? "already filtered by port" : `not filtered by port ${one.id}`}`);
}

function refuseHashTable(context: Context, { driverName }: Port, code: ErrorCode): Promise<void> {
  return failingAs(
    context,
    ({ diag }) => `bad unicast hash table parameter, return code = ${diag}`,
    () => {
      throw new BurstlineError(code, `${driverName} has no unicast hash table: use mac_addr add, or set promisc`);
    },
  );
}

export const addressCommands: Command[] = [
  command(["set promisc", ports, onOff], "Receive frames for any address", (_, chosen, promiscuous) =>
    setOnEach(chosen, () => ({ promiscuous })),
  ),
  command(["set allmulti", ports, onOff], "Receive every multicast frame", (_, chosen, allMulticast) =>
    setOnEach(chosen, () => ({ allMulticast })),
  ),
  command(["mac_addr set", port, macAddress], "Set a port's own address", (context, one, mac) =>
    asMacAddr(context, () => one.set({ macAddress: mac })),
  ),
  command(
    ["mac_addr", addOrRemove, port, macAddress],
    "Receive for another address, or no longer",
    (context, add, one, mac) => {
      if (!add && mac === one.settings.macAddress) {
        const cause = `Port ${one.id}: Cannot remove default MAC address`;
        failWithEach(context, "EBUSY", [cause, "mac_addr_cmd error: (Address already in use)"]);
      }
      return asMacAddr(context, () => (add ? addAddress(one, mac) : removeAddress(context, one, mac)));
    },
  ),
  command(["mcast_addr", addOrRemove, port, macAddress], "Join or leave a multicast group", (context, add, one, mac) =>
    setMembership(context, one, mac, add),
  ),
  command(["mcast_addr flush", port], "Leave every multicast group", (context, one) => setGroups(context, one, [])),
  command(
    ["set port", port, "uta", macAddress, onOff],
    "Refused: no card here filters by a hash",
    (context, one, _, on) =>
      // To DPDK, a table of no entries is full, and lacks every address.
      refuseHashTable(context, one, on ? "ENOSPC" : "EINVAL"),
  ),
  command(["set port", port, "uta all", onOff], "Refused: no card here filters by a hash", (context, one) =>
    refuseHashTable(context, one, "ENOTSUP"),
  ),
];
