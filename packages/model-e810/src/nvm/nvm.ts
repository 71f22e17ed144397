import { BurstlineError } from "@burstline/config";
import { LogLevel, ReturnCode } from "@burstline/ice-registers";
import { Refusal } from "@burstline/model-kit";
import type { FirmwareLog } from "../diagnostics/firmware-log.ts";
import { log } from "../log.ts";
import type { NvmChip } from "./chip.ts";
import { writeNvmFile } from "./file.ts";
import { NVM_KEYS, NVM_NAMES, type NvmSettings } from "./settings.ts";

/** The firmware's side of the settings that outlast the card's power. */
export class Nvm {
  private readonly chip: NvmChip;
  private readonly firmwareLog: FirmwareLog;

  constructor(chip: NvmChip, firmwareLog: FirmwareLog) {
    this.chip = chip;
    this.firmwareLog = firmwareLog;
  }

  get version(): number {
    return this.chip.version;
  }

  get settings(): NvmSettings {
    return Object.fromEntries(NVM_KEYS.map((key, index) => [key, this.chip.cells[index] !== 0])) as NvmSettings;
  }

  /** If the file cannot be written, it refuses the command and nothing changes. */
  store(key: keyof NvmSettings, value: boolean): void {
    const { cells, path } = this.chip;
    if (this.settings[key] === value) return;
    try {
      if (path !== undefined) writeNvmFile(path, { ...this.settings, [key]: value });
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      log.error(`nvm: ${error.message}`);
      this.firmwareLog.note("nvm", LogLevel.ERROR, `${NVM_NAMES[key]} could not be stored`);
      throw new Refusal("EIO", ReturnCode.EIO, error.message);
    }
    cells[NVM_KEYS.indexOf(key)] = Number(value);
    this.firmwareLog.note("nvm", LogLevel.NORMAL, `stored ${NVM_NAMES[key]}=${Number(value)}`);
  }
}
