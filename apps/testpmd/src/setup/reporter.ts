import { printable } from "@burstline/config/internal";
import type { Port } from "@burstline/ethdev";
import { closePort } from "../commands/port-actions.ts";
import type { AppOptions, EVENTS } from "../options/app-options.ts";
import { idleOptionsOn } from "../options/idle-options.ts";
import { terminal } from "../output.ts";
import { describeError } from "../shell/interpreter.ts";
import type { Testpmd } from "../testpmd.ts";

type PortEvent = (typeof EVENTS)[number];

const EVENT_TEXT: Record<PortEvent, string> = {
  intr_lsc: "link state change",
  intr_rmv: "device removal",
  dev_probed: "device probed",
  dev_released: "device released",
};

const warn = (error: unknown): void => terminal.warn(`testpmd: ${describeError(error)}`);

/** Prints what happens in the background, and keeps the exit status that follows from it. */
export class Reporter {
  exitCode = 0;
  private readonly options: AppOptions;

  constructor({ runtime, options }: Testpmd) {
    this.options = options;
    runtime.events
      .on("attached", (port) => this.watch(port))
      .on("reloaded", (name) => terminal.print(`Reloaded ${printable(name)}`))
      .on("warning", warn)
      .on("failure", ({ message }) => {
        this.exitCode = 1;
        terminal.warn(`testpmd: ${message}`);
      })
      .on("captureEnded", ({ error }) => {
        if (error) this.exitCode = 1;
      })
      .on("stageError", ({ message }) => {
        // At a prompt, the user has seen it and can mend it.
        if (!options.interactive) this.exitCode = 1;
        terminal.warn(`testpmd: ${message}`);
      });
  }

  readonly fail = (error: unknown): void => {
    this.exitCode = 1;
    warn(error);
  };

  private watch(port: Port): void {
    // A fail-safe port that has taken this one over speaks for it.
    const whileOurs = (event: "link" | "removed" | "closed", listener: () => void): unknown =>
      port.on(event, () => port.visible && listener());
    const idle = idleOptionsOn(port, this.options);
    if (idle.length > 0) terminal.warn(`testpmd: these options have no effect on ${port.name}: ${idle.join(", ")}`);
    this.announce(port, "dev_probed");
    whileOurs("closed", () => this.announce(port, "dev_released"));
    if (!this.options["no-lsc-interrupt"]) whileOurs("link", () => this.announce(port, "intr_lsc"));
    const interrupts = !this.options["no-rmv-interrupt"];
    if (!interrupts && !(this.options["hot-plug"] && port.devargs.bus === "pci")) return;
    whileOurs("removed", () => {
      if (interrupts) this.announce(port, "intr_rmv");
      closePort(port, terminal).catch(this.fail);
    });
  }

  private announce(port: Port, event: PortEvent): void {
    const named = (names: readonly string[]): boolean => names.includes(event) || names.includes("all");
    const byDefault = event.startsWith("intr_") && !named(this.options["mask-event"]);
    const asked = named(this.options["print-event"]) && !this.options["mask-event"].includes(event);
    if (byDefault || asked) terminal.print(`\nPort ${port.id}: ${EVENT_TEXT[event]} event`);
  }
}
