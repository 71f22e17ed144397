import { BurstlineError, within } from "@burstline/config";
import { type Shell, serveControl, serveMetrics, serveTelemetry } from "@burstline/control";
import { isLinux } from "@burstline/linux";
import { terminal } from "../output.ts";
import { describeError } from "../shell/interpreter.ts";
import type { Testpmd } from "../testpmd.ts";
import { version } from "../version.ts";

export type Server = { close(): Promise<void> } | undefined;

export async function startMetrics({ runtime, options: { metrics } }: Testpmd): Promise<Server> {
  if (metrics === undefined) return undefined;
  const server = await within("--metrics", () => serveMetrics(runtime, metrics));
  terminal.warn(`testpmd: metrics are at ${server.url}/metrics`);
  return server;
}

/** As in DPDK, forwarding does not depend on it. */
export async function startTelemetry({ runtime }: Testpmd): Promise<Server> {
  const { telemetry, rest } = runtime.eal;
  if (!telemetry || !isLinux) return undefined;
  const words = process.argv.slice(2, process.argv.length - rest.length);
  if (rest.length > 0 || words.at(-1) === "--") words.pop();
  try {
    return await serveTelemetry(runtime, {
      version: `Burstline ${version()}`,
      ealParams: ["testpmd", ...words],
      appParams: rest,
    });
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    terminal.warn(`testpmd: there is no telemetry socket: ${error.message}`);
    return undefined;
  }
}

/** Forwarding matters more than the socket, so a failure is only a warning. */
export async function startControl({ runtime, options }: Testpmd, shell: Shell): Promise<Server> {
  if (!runtime.eal.control || options["no-control"]) return undefined;
  try {
    const service = await serveControl(runtime, { shell });
    if (service.instance > 0)
      terminal.warn(`testpmd: another process has the same --file-prefix: ctl needs --instance=${service.instance}`);
    return service;
  } catch (error) {
    terminal.warn(`testpmd: there is no control socket: ${describeError(error)}`);
    return undefined;
  }
}
