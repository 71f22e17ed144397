// Debian's kernel, as guest/fetch-kernel unpacks it, and the first file system that it needs.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { ROOT } from "../testpmd.ts";

const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const FOLDER = process.env.BURSTLINE_GUEST_KERNEL || join(CACHE, "burstline/guest-kernel");
/** What it takes to see this machine's files. All other modules are loaded from there. */
const EARLY_MODULES = ["virtio_pci", "9pnet_virtio", "9p", "overlay"];
const [DIRECTORY, PROGRAM] = [0o40_755, 0o100_755];

export const KERNEL: string = join(FOLDER, "vmlinuz");
export const MODULES: string = join(FOLDER, "modules");
export const BUSYBOX = "/bin/busybox";
export const HAS_KERNEL: boolean = existsSync(KERNEL);

/** The early modules' files, each after those that it needs. */
function earlyModules(): string[] {
  const folder = join(MODULES, readdirSync(MODULES)[0]);
  const lines = readFileSync(join(folder, "modules.dep"), "utf8").split("\n");
  const needs = new Map(
    lines.map((line) => line.split(/:? +|:/).filter(Boolean)).map(([file, ...rest]) => [file, rest]),
  );
  const withNeeds = (file: string): string[] => [...(needs.get(file) ?? []).flatMap(withNeeds), file];
  const wanted = [...needs.keys()].filter((file) => file && EARLY_MODULES.includes(basename(file).split(".")[0]));
  return [...new Set(wanted.flatMap(withNeeds))].map((file) => join(folder, file));
}

/** An entry of a cpio archive in the "newc" format. */
function entry(name: string, mode: number, content: Buffer = Buffer.alloc(0)): Buffer {
  const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
  const fields = [0, mode, 0, 0, 1, 0, content.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = `070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}${name}\0`;
  return Buffer.concat([padded(Buffer.from(header)), padded(content)]);
}

export function initramfs(): Buffer {
  return Buffer.concat([
    entry("bin", DIRECTORY),
    entry("bin/busybox", PROGRAM, readFileSync(BUSYBOX)),
    entry("init", PROGRAM, readFileSync(`${ROOT}tools/harness/guest/init`)),
    entry("early", DIRECTORY),
    ...earlyModules().map((file, index) => entry(`early/${10 + index}-${basename(file)}`, PROGRAM, readFileSync(file))),
    entry("TRAILER!!!", 0),
  ]);
}
