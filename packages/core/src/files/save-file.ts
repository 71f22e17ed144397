import { closeSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { quote } from "@burstline/config";
import { onFile } from "./failures.ts";
import { isPipeOrDevice, writePipe } from "./pipes.ts";

/** These are links to what the process has open, which may be a file. Neither the link nor that file is to be replaced. */
const OWN_DESCRIPTOR = /^\/(dev\/(std(in|out|err)|fd\/\d+)|proc\/self\/fd\/\d+)$/;

async function replace(path: string, produce: () => Promise<Uint8Array>): Promise<void> {
  const temporary = `${path}.${process.pid}~`;
  // What a killed process has left under this name may be anything.
  rmSync(temporary, { force: true });
  const fd = openSync(temporary, "wx");
  try {
    writeFileSync(fd, await produce());
    renameSync(temporary, path);
  } finally {
    closeSync(fd);
    rmSync(temporary, { force: true });
  }
}

/**
 * Writes a file, which replaces an old one only when it is whole, or a pipe or a device, for which it waits until `signal`
 * fires. It asks for the bytes once the file is open.
 */
export function saveFile(path: string, produce: () => Promise<Uint8Array>, signal?: AbortSignal): Promise<void> {
  const inPlace = isPipeOrDevice(path) || OWN_DESCRIPTOR.test(resolve(path));
  return onFile(`cannot write ${quote(path)}`, () =>
    inPlace ? writePipe(path, produce, signal) : replace(path, produce),
  );
}
