import { BurstlineError } from "@burstline/config";
import { printableMessage } from "@burstline/config/internal";
import { setLogLevel } from "@burstline/core";
import { keepOutputBlocking, takeOverStandardStreams, writeNow } from "@burstline/core/internal";
import { Emulator } from "@burstline/emulator";
import { Ports } from "@burstline/ethdev";
import { isLinux } from "@burstline/linux";
import { MODELS, WIRE_DRIVERS } from "./devices.ts";
import { followFaultPipe, openFaultPipe } from "./fault-pipe.ts";
import { checkFirmwareFolder } from "./firmware.ts";
import { demandHugePages } from "./huge-pages.ts";
import { options, USAGE } from "./options.ts";
import { Program } from "./program.ts";
import { isQemu } from "./qemu/command-line.ts";
import { QemuHost } from "./qemu/qemu-host.ts";
import { UioHost } from "./uio-host.ts";

function uioHost(firmware: string | undefined): UioHost {
  if (!isLinux || process.geteuid?.() !== 0)
    throw new BurstlineError("EPERM", "it needs root on Linux, for a mount namespace and for physical addresses");
  demandHugePages();
  return new UioHost(firmware);
}

function qemuHost(line: readonly string[], cards: readonly string[], firmware: string | undefined): QemuHost {
  if (firmware !== undefined)
    throw new BurstlineError("EINVAL", "--firmware-dir has no effect on a guest, which has its own /lib/firmware");
  const policy = /,\s*(iovctl|trust|pf_driver|vlan_mode)\s*[=(]/.exec(cards.join("\n"))?.[1];
  if (policy)
    throw new BurstlineError(
      "EINVAL",
      `${policy} has no effect on a guest, whose PF driver sets its VFs up. Give vfs=N`,
    );
  return new QemuHost(line);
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
  const host = isQemu(rest[0]) ? qemuHost(rest, values.emulate, firmware) : uioHost(firmware);
  const emulator = await Emulator.start(values.emulate, MODELS, new Ports(WIRE_DRIVERS), host);
  try {
    const additions = await host.present(emulator);
    if (faults) void followFaultPipe(faults, emulator.cards);
    return await program.run(additions);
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
