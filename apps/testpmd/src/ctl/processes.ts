// Choosing the process to talk to.
import { BurstlineError, quote } from "@burstline/config";
import { type ControlClient, type ControlSocket, connectControl, controlSockets } from "@burstline/control/client";
import type { CtlOptions } from "./options.ts";

export interface Process extends ControlSocket {
  /** Absent if it does not answer. */
  readonly pid?: number;
  readonly args?: readonly string[];
}

async function ask(socket: ControlSocket): Promise<Process> {
  const client = await connectControl(socket);
  const { pid, args } = await client.getInfo().finally(client.close);
  return { ...socket, pid, args };
}

export async function listProcesses(): Promise<Process[]> {
  return Promise.all((await controlSockets()).map((socket) => ask(socket).catch(() => socket)));
}

const word = (text: string): string => (/^[\w@%+=:,./-]+$/.test(text) ? text : quote(text));

export function showProcess({ filePrefix, instance, pid, args = [] }: Process): string {
  const about = pid === undefined ? "no answer" : `pid ${pid}: ${args.map(word).join(" ")}`;
  return `--file-prefix=${word(filePrefix)} --instance=${instance}  (${about})`;
}

/** `tool` has options of its own, among which these would be refused. */
export async function connect(
  { "file-prefix": filePrefix, instance }: CtlOptions,
  tool?: string,
): Promise<ControlClient> {
  const client = await connectControl({ filePrefix, instance }).catch(async (error) => {
    if (error.code !== "ENOENT" && error.code !== "EINVAL") throw error;
    const others = (await listProcesses()).map((each) => `\n  ${showProcess(each)}`).join("");
    const choose = tool ? `Put one of these before ${quote(tool)}` : "Choose from";
    const hint = others ? `${choose}:${others}` : "Is testpmd running, as this user and without --no-control?";
    throw new BurstlineError(error.code, `${error.message}. ${hint}`);
  });
  if (instance === undefined && client.instance > 0) {
    process.stderr.write(`testpmd ctl: talking to instance ${client.instance}, the only one that is running\n`);
  }
  return client;
}
