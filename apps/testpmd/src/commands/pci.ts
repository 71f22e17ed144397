import { BurstlineError, formatPciAddress, parsePciAddress } from "@burstline/config";
import type { EmulatedFunction } from "@burstline/pci";
import { type Command, section, type Token } from "../shell/grammar.ts";

const command = section("ports");

const modelled: Token<EmulatedFunction> = {
  label: "pci_address",
  read(word) {
    const address = formatPciAddress(parsePciAddress(word));
    return ({ pci }) => {
      const found = pci.bus.modelled(address);
      if (found) return found;
      throw new BurstlineError(
        "ENODEV",
        `No modelled card is at ${address}: this is for those of --emulate, and their VFs`,
      );
    };
  },
  complete: ({ pci }) => pci.emulator.functions.map(({ address }) => address),
};

export const pciCommands: Command[] = [
  command(["pci unplug", modelled], "Pull a modelled card or VF out, with no warning to its driver", (_, one) =>
    one.unplug(),
  ),
  command(
    ["pci plug", modelled],
    "Put a modelled card or VF back. A fail-safe port finds it, and port attach takes it",
    (_, one) => one.plug(),
  ),
  command(["pci reset", modelled], "Reset a modelled card or VF, with no warning to its driver", (_, one) =>
    one.reset(),
  ),
];
