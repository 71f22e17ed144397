import { LogType } from "@burstline/core";
import type { SfcArgs } from "./arguments.ts";

export const driverLog = new LogType("pmd.net.sfc.driver");

/** The two log types that each port has. */
export class PortLogs {
  readonly main: LogType;
  private readonly mcdi: LogType;
  private readonly address: string;
  private readonly args: Pick<SfcArgs, "debug_init" | "mcdi_logging">;

  constructor(address: string, args: PortLogs["args"]) {
    this.main = new LogType(`pmd.net.sfc.main.${address}`, "pmd.net.sfc.main");
    this.mcdi = new LogType(`pmd.net.sfc.mcdi.${address}`, "pmd.net.sfc.mcdi");
    this.address = address;
    this.args = args;
  }

  notice(message: string): void {
    this.main.notice(`${this.address}: ${message}`);
  }

  warning(message: string): void {
    this.main.warning(`${this.address}: ${message}`);
  }

  step(message: string): void {
    this.main.log(this.args.debug_init ? "notice" : "info", `${this.address}: ${message}`);
  }

  /** In the form that Solarflare's netlogdecode reads: words in hexadecimal, and a backslash where a line goes on. */
  command(kind: "REQ" | "RESP", message: Buffer): void {
    const level = this.args.mcdi_logging ? "notice" : "info";
    if (!this.mcdi.enabled(level)) return;
    const padded = Buffer.concat([message], Math.ceil(message.length / 4) * 4);
    const lines = padded.swap32().toString("hex").match(WORDS_OF_A_LINE) ?? [];
    for (const [index, line] of lines.entries()) {
      const end = index + 1 < lines.length ? " \\" : "";
      this.mcdi.log(level, `PMD: sfc_efx ${this.address}: MCDI RPC ${kind}:${line.replace(/.{8}/g, " $&")}${end}`);
    }
  }
}

const WORDS_OF_A_LINE = /(.{8}){1,12}/g;
