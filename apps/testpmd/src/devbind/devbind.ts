// The entry of `testpmd devbind`. Its lines start as those of dpdk-devbind.py do.
import { BurstlineError } from "@burstline/config";
import { printable, printableMessage } from "@burstline/config/internal";
import { Devbind, type HostDevice } from "@burstline/pci";
import { help, parseRequest, type Request } from "./options.ts";
import { statusLines } from "./status.ts";

const Exit = { Failed: 1, WrongOptions: 2 } as const;

const devbind = new Devbind();
const say = (text: string): void => console.error(printableMessage(text));

function fail(error: unknown, status: number): void {
  if (!(error instanceof BurstlineError)) throw error;
  say(`Error: ${error.message}`);
  process.exitCode = status;
}

/** All are looked up before any is touched. */
function devicesOf({ devices, driver }: Request): HostDevice[] {
  const found = devices.flatMap((name) => {
    if (name === "dpdk" && driver === "none")
      return devbind.list().filter((device) => devbind.userSpaceDrivers().includes(device.driver ?? ""));
    const named = devbind.find(name);
    if (named.length > 0) return named;
    throw new BurstlineError("ENODEV", `Unknown device: ${printable(name)}. See testpmd devbind --status`);
  });
  return [...new Map(found.map((device) => [device.address, device])).values()];
}

async function move({ address, name = "Device" }: HostDevice, driver: string, request: Request): Promise<void> {
  if (driver === "none") {
    const changed = await devbind.unbind(address, request);
    if (!changed) say(`Notice: ${address} ${name} is not currently managed by any driver`);
    return;
  }
  const wasOn = devbind.noIommuIsOn;
  const changed = await devbind.bind(address, driver, request).finally(() => {
    if (devbind.noIommuIsOn && !wasOn) say("Warning: enabling unsafe no IOMMU mode for VFIO drivers");
  });
  if (!changed) say(`Notice: ${address} already bound to driver ${driver}, skipping`);
}

async function moveAll(driver: string, request: Request): Promise<void> {
  if (devbind.find(driver).length > 0)
    throw new BurstlineError("EINVAL", `'${driver}' is a device: name a driver first, as in --bind=vfio-pci ${driver}`);
  for (const device of devicesOf(request)) {
    await move(device, driver, request).catch((error) => {
      // The other devices would meet the same.
      if (["ENOENT", "EPERM"].includes(error.code)) throw error;
      const isGuarded = error.code === "EBUSY" && !request.force && (device.use || device.kinds.length === 0);
      if (!isGuarded) return fail(error, Exit.Failed);
      say(`Warning: ${error.message}. ${driver === "none" ? "Skipping unbind" : "Not modifying"} without --force`);
      process.exitCode = Exit.Failed;
    });
  }
}

async function serve(request: Request): Promise<void> {
  if (request.help) return console.log(help());
  if (request.driver !== undefined) await moveAll(request.driver, request);
  if (request.kinds.length === 0) return;
  const [devices, userSpace] = [devbind.list(), devbind.userSpaceDrivers()];
  const lines = request.kinds.flatMap((kind) => statusLines(kind, devices, userSpace));
  console.log(lines.map(printable).join("\n"));
}

try {
  await serve(parseRequest(process.argv.slice(3))).catch((error) => fail(error, Exit.Failed));
} catch (error) {
  fail(error, Exit.WrongOptions);
}
