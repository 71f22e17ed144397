import { LOG_MODULES, LogLevel, MODEL_MARK } from "@burstline/ice-registers";

export type LogModule = (typeof LOG_MODULES)[number];

export const Output = { UART: 1 << 0, ADMIN_QUEUE: 1 << 1 } as const;

const MAX_WAITING = 1024;
const MAX_TEXT = 300;
const MAX_EVENT = 4096;
const LEVEL_NAMES = Object.keys(LogLevel).map((name) => name.toLowerCase());

/** What the firmware says of its work. Entries wait here until a driver that has registered has room for them. */
export class FirmwareLog {
  /** By module id. */
  readonly levels = new Uint8Array(LOG_MODULES.length);
  /** Nothing is attached to the model's UART. */
  outputs = 0;
  /** The most entries in one event. */
  resolution = 1;
  private readonly poweredAt = performance.now();
  /** It outlasts a reset, which ends a registration, so that the driver hears of the reset once it is back. */
  private listening = false;
  private waiting: string[] = [];
  private lost = 0;

  get isOn(): boolean {
    return this.listening && (this.outputs & Output.ADMIN_QUEUE) !== 0;
  }

  get hasEntries(): boolean {
    return this.waiting.length > 0;
  }

  wants(module: LogModule, level: number): boolean {
    return this.isOn && level <= this.levels[LOG_MODULES.indexOf(module)];
  }

  note(module: LogModule, level: number, text: string): void {
    if (!this.wants(module, level)) return;
    if (this.waiting.length < MAX_WAITING) this.waiting.push(this.entry(module, level, text));
    else this.lost++;
  }

  takeEvent(): Buffer {
    let text = MODEL_MARK;
    let count = 0;
    for (const entry of this.waiting.slice(0, this.resolution)) {
      if (Buffer.byteLength(text + entry) > MAX_EVENT) break;
      text += entry;
      count++;
    }
    this.waiting.splice(0, count);
    if (this.lost > 0) this.waiting.push(this.entry("general", LogLevel.WARNING, `${this.lost} entries were lost`));
    this.lost = 0;
    return Buffer.from(text);
  }

  setListener(listening: boolean): void {
    this.listening = listening;
    if (listening) return;
    this.waiting = [];
    this.lost = 0;
  }

  private entry(module: LogModule, level: number, text: string): string {
    const seconds = ((performance.now() - this.poweredAt) / 1000).toFixed(6);
    return `[${seconds.padStart(12)}] ${module} ${LEVEL_NAMES[level]}: ${text.slice(0, MAX_TEXT)}\n`;
  }
}
