// Which processes there are to talk to.
import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { BurstlineError, quote } from "@burstline/config";
import { probe, socketPath } from "../../sockets/claim.ts";
import {
  DEFAULT_PREFIX,
  failureTo,
  requireOwnFolder,
  runtimeFolder,
  runtimeRoot,
} from "../../sockets/runtime-folder.ts";
import { SOCKET_NAME } from "../limits.ts";

export interface ControlAddress {
  /** The default is "rte". */
  readonly filePrefix?: string;
  /** It may be left out while only one process has the prefix. */
  readonly instance?: number;
}

export interface ControlSocket extends Required<ControlAddress> {
  readonly path: string;
}

function namesIn(folder: string): string[] {
  try {
    const names = readdirSync(folder).sort();
    // Another user could be listening there. Only root has a reason to go to one, and says so in RUNTIME_DIRECTORY.
    if (process.geteuid?.() !== 0) for (const each of [folder, dirname(folder)]) requireOwnFolder(each);
    return names;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT" && !(error instanceof BurstlineError)) return [];
    throw failureTo(`look in ${quote(folder)}`, error);
  }
}

async function liveSockets(filePrefix: string): Promise<ControlSocket[]> {
  const folder = runtimeFolder(filePrefix);
  const instances = namesIn(folder).flatMap((name) => {
    const [stem, number = "0"] = name.split(":");
    return stem === SOCKET_NAME && /^\d+$/.test(number) ? Number(number) : [];
  });
  const live: ControlSocket[] = [];
  for (const instance of instances.sort((one, other) => one - other)) {
    const path = socketPath(folder, SOCKET_NAME, instance);
    if (!["ECONNREFUSED", "ENOENT"].includes((await probe(path)) ?? "")) live.push({ filePrefix, instance, path });
  }
  return live;
}

/** Those of every prefix that have a process behind them. */
export async function controlSockets(): Promise<ControlSocket[]> {
  const prefixes = await Promise.resolve()
    .then(() => readdirSync(runtimeRoot()).sort())
    .catch(() => []);
  return (await Promise.all(prefixes.map((prefix) => liveSockets(prefix).catch(() => [])))).flat();
}

export async function findSocket({ filePrefix = DEFAULT_PREFIX, instance }: ControlAddress): Promise<ControlSocket> {
  const fitting = (await liveSockets(filePrefix)).filter((each) => (instance ?? each.instance) === each.instance);
  if (fitting.length === 1) return fitting[0];
  if (fitting.length > 1) {
    throw new BurstlineError(
      "EINVAL",
      `${fitting.length} processes have the prefix ${quote(filePrefix)}: name an instance`,
    );
  }
  const path = socketPath(runtimeFolder(filePrefix), SOCKET_NAME, instance ?? 0);
  throw new BurstlineError("ENOENT", `no process is listening on ${quote(path)}`);
}
