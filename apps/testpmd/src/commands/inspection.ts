// What a port's device can show of itself. One that cannot gets DPDK's answer for that.
import { BurstlineError, uint, within } from "@burstline/config";
import { showEeprom } from "@burstline/control/internal";
import { PacketType, packetTypeNames } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import { each, lines } from "../display/format.ts";
import { offloadFeatures, showOffloadFeatures } from "../display/offload-features.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, fileNames, port, ports, restOfLine } from "../shell/tokens.ts";

const [display, config] = [section("display"), section("ports")];

const word = uint({ max: 2 ** 32 - 1 });

const LAYERS = {
  L2: PacketType.L2_MASK,
  L3: PacketType.L3_MASK,
  L4: PacketType.L4_MASK,
  Tunnel: PacketType.TUNNEL_MASK,
  "Inner L2": PacketType.INNER_L2_MASK,
  "Inner L3": PacketType.INNER_L3_MASK,
  "Inner L4": PacketType.INNER_L4_MASK,
};

function unsupported(message: string): never {
  throw new BurstlineError("ENOTSUP", message);
}

/** Their names, by layer. */
function packetTypesOf({ inspection }: Port): Record<string, string[]> {
  const types = inspection.packetTypes?.() ?? [];
  const namesIn = (mask: number): string[] =>
    [...new Set(types.map((type) => type & mask))].sort((one, other) => one - other).flatMap(packetTypeNames);
  return Object.fromEntries(Object.entries(LAYERS).map(([layer, mask]) => [layer, namesIn(mask)]));
}

/** DPDK ends each name with a space. */
const showPacketTypes = (layers: Record<string, string[]>): string =>
  lines(
    Object.entries(layers).flatMap(([layer, names]) =>
      names.length === 0
        ? `${layer} ptypes unsupported`
        : [`Supported ${layer} ptypes:`, ...names.map((it) => `${it} `)],
    ),
  );

export const inspectionCommands: Command[] = [
  display(
    ["show port cap", ports],
    "The offloads that a port has, and which of them are on",
    (_, chosen) => chosen.map(offloadFeatures),
    each(showOffloadFeatures),
  ),
  display(
    ["show port", port, "ptypes"],
    "The packet types that a port recognizes",
    (_, one) => packetTypesOf(one),
    showPacketTypes,
  ),
  config(
    ["set port", port, "ptype_mask", value("mask", word)],
    "Say which layers' packet types are of interest. It is only a hint, and no driver here takes it",
    ({ output }, { id, inspection }) => {
      if (!inspection.packetTypes?.().length) unsupported(`Port ${id} doesn't support any ptypes.`);
      output.print(`Successfully set following ptypes for Port ${id}`);
      output.warn(`The mask has no effect: port ${id} goes on reporting every packet type`);
    },
  ),
  display(
    ["show port", port, choice({ eeprom: false, module_eeprom: true })],
    "The contents of a card's flash, or of the module in its cage",
    async (_, { id, inspection }, module) => {
      const reading = (module ? inspection.readModuleEeprom : inspection.readEeprom)?.call(inspection);
      if (!reading) unsupported("operation not supported by device");
      return { port: id, module, bytes: await within(`Unable to get ${module ? "module " : ""}EEPROM`, () => reading) };
    },
    showEeprom,
  ),
  display(
    ["ddp get list", port],
    "The package that a card's parser is running",
    (_, { inspection }) =>
      inspection.parserProfiles?.() ?? unsupported("Failed to get ddp list: not supported by this port"),
    (profiles) =>
      lines(
        `Profile number is: ${profiles.length}\n`,
        profiles.map(
          ({ name, version }, id) => `Profile ${id}:\nVersion:      ${version.join(".")}\nProfile name: ${name}\n`,
        ),
      ),
  ),
  display(
    ["ddp get info", restOfLine("profile_path", (_, partial) => fileNames(partial))],
    "Refused: it reads a profile of Intel's 700 series",
    () => unsupported("Profiles of Intel's 700 series are not supported: there is no driver for those cards"),
  ),
  display(
    ["show port", port, "tx_metadata"],
    "The metadata that sent packets carry for a card's flow rules, which is always 0",
    (_, { id }) => ({ port: id, metadata: 0 }),
    ({ port: id, metadata }) => `Port ${id} tx_metadata: ${metadata}`,
  ),
  config(
    ["port config", port, "tx_metadata", value("value", word)],
    "Refused, but for 0: no card here matches on it",
    (_, { id }, metadata) =>
      void (metadata === 0 || unsupported(`Port ${id}: tx_metadata is not supported by this port`)),
  ),
];
