import { BurstlineError } from "@burstline/config";
import { printableMessage } from "@burstline/config/internal";
import { setLogLevel } from "@burstline/core";
import { keepOutputBlocking, takeOverStandardStreams, writeNow } from "@burstline/core/internal";
import { Emulator } from "@burstline/emulator";
import { Ports } from "@burstline/ethdev";
import { isLinux } from "@burstline/linux";
import { MODELS, WIRE_DRIVERS } from "./devices.ts";
import { followFaultPipe, openFaultPipe } from "./fault-pipe.ts";
import { checkFirmwareFolder, offerFolder, offerOwnFirmware } from "./firmware.ts";
import { demandHugePages } from "./huge-pages.ts";
import { options, USAGE } from "./options.ts";
import { Program } from "./program.ts";
import { UioHost } from "./uio-host.ts";

function demandRoot(): void {
  if (isLinux && process.geteuid?.() === 0) return;
  throw new BurstlineError("EPERM", "it needs root on Linux, for a mount namespace and for physical addresses");
}

async function main(argv: string[]): Promise<number> {
  const { values, rest } = options.parse(argv);
  if (values.help) {
    console.log(`${USAGE}\n\n${options.help()}`);
    return 0;
  }
  const firmware = values["firmware-dir"];
  if (values.emulate.length === 0) throw new BurstlineError("EINVAL", "name a card: --emulate 18:00.0,model=e810");
  if (rest.length === 0) throw new BurstlineError("EINVAL", "name a program after --");
  if (firmware !== undefined) checkFirmwareFolder(firmware);
  for (const rule of values["log-level"]) setLogLevel(rule);
  const faults = values.faults === undefined ? undefined : openFaultPipe(values.faults);
  const program = new Program(rest);
  demandRoot();
  demandHugePages();

  const host = new UioHost();
  const emulator = await Emulator.start(values.emulate, MODELS, new Ports(WIRE_DRIVERS), host);
  try {
    for (const each of emulator.functions) host.describe(each);
    if (firmware === undefined) offerOwnFirmware(emulator.cards.map((card) => card.model));
    else offerFolder(firmware);
    if (faults) void followFaultPipe(faults, emulator.cards);
    return await program.run(host.environment);
  } finally {
    await emulator.close();
  }
}

keepOutputBlocking();
takeOverStandardStreams(writeNow);
process.exit(
  await main(process.argv.slice(2)).catch((error) => {
    const foreseen = error instanceof BurstlineError || error?.syscall !== undefined;
    console.error(`nicsim: ${foreseen ? printableMessage(error.message) : `internal error: ${error?.stack ?? error}`}`);
    return 1;
  }),
);
