import { readFileSync } from "node:fs";
import { BurstlineError, type EalOptions, within } from "@burstline/config";
import { type MetricsServer, serveMetrics, serveTelemetry, type Target } from "@burstline/control";
import { isLinux } from "@burstline/linux";
import { terminal } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";

/** It comes before the ports, so that a bad address ends the run before a file is written. */
export async function startMetrics(target: Target, address: string | undefined): Promise<MetricsServer | undefined> {
  if (address === undefined) return undefined;
  const server = await within("--metrics", () => serveMetrics(target, address));
  terminal.warn(`testpmd: metrics are at ${server.url}/metrics`);
  return server;
}

/** As in DPDK, forwarding does not depend on it. */
async function startTelemetry(
  target: Target,
  { filePrefix, rest }: EalOptions,
): Promise<{ close(): Promise<void> } | undefined> {
  const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
  const words = process.argv.slice(2, process.argv.length - rest.length);
  if (rest.length > 0 || words.at(-1) === "--") words.pop();
  try {
    return await serveTelemetry(target, {
      filePrefix,
      version: `Burstline ${version}`,
      ealParams: ["testpmd", ...words],
      appParams: rest,
    });
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    terminal.warn(`testpmd: there is no telemetry socket: ${error.message}`);
    return undefined;
  }
}

/** Returns what ends them. */
export async function startObservers({ target, metrics }: Testpmd, eal: EalOptions): Promise<() => Promise<void>> {
  const telemetry = eal.telemetry && isLinux ? await startTelemetry(target, eal) : undefined;
  return async () => {
    target.bitRates?.close();
    await Promise.all([telemetry?.close(), metrics?.close()]);
  };
}
