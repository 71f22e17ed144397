import { BurstlineError, formatPciAddress, parsePciAddress } from "@burstline/config";
import type { EmulatedCard, EmulatedFunction } from "@burstline/pci";
import { type Command, section, type Token } from "../shell/grammar.ts";

const command = section("ports");

const modelled: Token<EmulatedFunction> = {
  label: "pci_address",
  read(word) {
    const address = formatPciAddress(parsePciAddress(word));
    return ({ runtime }) => {
      const found = runtime.bus.modelled(address);
      if (found) return found;
      throw new BurstlineError(
        "ENODEV",
        `No modelled card is at ${address}: this is for those of --emulate, and their VFs`,
      );
    };
  },
  complete: ({ runtime }) => runtime.cards.flatMap(({ functions }) => functions).map(({ address }) => address),
};

const card: Token<EmulatedCard> = {
  label: "pci_address",
  read(word) {
    const find = modelled.read(word);
    return (testpmd) => {
      const { address } = find(testpmd);
      const found = testpmd.runtime.bus.card(address);
      if (found) return found;
      throw new BurstlineError("EINVAL", `${address} is a VF, and faults are its card's`);
    };
  },
  complete: ({ runtime }) => runtime.cards.map(({ address }) => address),
};

const faultOf = (label: string, offer: (card: EmulatedCard) => string[]): Token<string> => ({
  label,
  read: (word) => () => word,
  complete: ({ runtime }) => [...new Set(runtime.cards.flatMap(offer))],
});

const listFaults = ({ model, faults }: EmulatedCard) =>
  Object.entries(model.faults ?? {}).map(([name, { help, value }]) => ({
    name,
    help,
    injected: faults.has(name),
    value: value && faults.get(name),
  }));

function showFaults(faults: ReturnType<typeof listFaults>): string {
  const rows = faults.map(({ name, help, injected, value }) => {
    const label = value === undefined ? name : `${name}=${value}`;
    return `${injected ? "*" : " "} ${label.padEnd(20)} ${help}`;
  });
  return [...rows, "A * marks those that have been injected"].join("\n");
}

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
  command(
    ["pci inject", card, faultOf("fault[=value]", ({ model }) => Object.keys(model.faults ?? {}))],
    "Give a modelled card a fault, until it is cleared or the card is pulled",
    (_, one, fault) => one.inject(fault),
  ),
  command(
    ["pci clear", card, faultOf("fault|all", ({ faults }) => [...faults.keys(), "all"])],
    "Take a fault away from a modelled card",
    (_, one, fault) => one.clear(fault === "all" ? undefined : fault),
  ),
  command(
    ["pci faults", card],
    "List the faults that a modelled card can have",
    (_, one) => listFaults(one),
    showFaults,
  ),
];
