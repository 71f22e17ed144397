// What our programs do before they load anything else.
import { guardProcess } from "@burstline/core/internal/guard";
import { honourNohup } from "./nohup.ts";

/** A signal that came before the first line of JavaScript has already opened it. */
async function closeUnaskedDebugger(): Promise<void> {
  const { NODE_OPTIONS = "", VSCODE_INSPECTOR_OPTIONS } = process.env;
  const asked =
    VSCODE_INSPECTOR_OPTIONS || /--inspect(-brk|-wait)?(?![\w-])/.test([...process.execArgv, NODE_OPTIONS].join(" "));
  if (asked || !process.features.inspector) return;
  const inspector = await import("node:inspector");
  // Node opens it from the event loop.
  await new Promise((resolve) => setImmediate(resolve));
  if (inspector.url() !== undefined) inspector.close();
}

/** SIGUSR1 and SIGUSR2 then do nothing, and nor does SIGHUP under nohup. */
export async function prepareSignals(): Promise<void> {
  if (process.platform === "win32") return;
  guardProcess();
  process.on("SIGUSR2", () => {});
  honourNohup({ guess: true });
  await closeUnaskedDebugger();
}
