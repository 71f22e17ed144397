import { type Command, section } from "../shell/grammar.ts";
import { choice, macAddress, onOff, port, ports } from "../shell/tokens.ts";
import { setOnEach, toggled } from "./port-config.ts";

const command = section("ports");

const addOrRemove = choice({ add: true, remove: false });

export const addressCommands: Command[] = [
  command(["set promisc", ports, onOff], "Receive frames for any address", (_, chosen, promiscuous) =>
    setOnEach(chosen, () => ({ promiscuous })),
  ),
  command(["set allmulti", ports, onOff], "Receive every multicast frame", (_, chosen, allMulticast) =>
    setOnEach(chosen, () => ({ allMulticast })),
  ),
  command(["mac_addr set", port, macAddress], "Set a port's own address", (_, one, mac) =>
    one.set({ macAddress: mac }),
  ),
  command(
    ["mac_addr", addOrRemove, port, macAddress],
    "Receive for another address, or no longer",
    (_, add, one, mac) => one.set({ extraMacAddresses: toggled(one.settings.extraMacAddresses, mac, add) }),
  ),
  command(["mcast_addr", addOrRemove, port, macAddress], "Join or leave a multicast group", (_, add, one, mac) =>
    one.set({ multicastAddresses: toggled(one.settings.multicastAddresses, mac, add) }),
  ),
];
