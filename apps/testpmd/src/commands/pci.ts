import { BurstlineError, formatPciAddress, parsePciAddress } from "@burstline/config";
import type { EmulatedCard } from "@burstline/pci";
import { type Command, section, type Token } from "../shell/grammar.ts";

const command = section("ports");

const card: Token<EmulatedCard> = {
  label: "pci_address",
  read(word) {
    const address = formatPciAddress(parsePciAddress(word));
    return ({ pci }) => {
      const found = pci.bus.card(address);
      if (!found)
        throw new BurstlineError("ENODEV", `No modelled card is at ${address}: only those of --emulate can be pulled`);
      return found;
    };
  },
  complete: ({ pci }) => pci.emulator.cards.map(({ address }) => address),
};

export const pciCommands: Command[] = [
  command(["pci unplug", card], "Pull a modelled card out, with no warning to its driver", (_, one) => one.unplug()),
  command(
    ["pci plug", card],
    "Put a modelled card back. A fail-safe port finds it, and port attach takes it",
    (_, one) => one.plug(),
  ),
];
