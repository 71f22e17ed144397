import { bool, custom, sysctlsOn, uint } from "@burstline/config";
import { Field, LOG_MODULES, LogLevel, Opcode, Register } from "@burstline/ice-registers";
import { type FirmwareEvent, MAX_BUFFER } from "../../card/admin-queue.ts";
import { byteAt, halfAt } from "../../card/fields.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { EventBuffer } from "./event-buffer.ts";
import { makeReport } from "./report.ts";

const PREFIX = "debug.fw_log";
const Flag = { TO_ADMIN_QUEUE: 1 << 1, QUERY: 1 << 2, VALID: 1 << 3 } as const;
const DEFAULT_RESOLUTION = 10;
/** A firmware that never stops logging must not keep a reader waiting. */
const MAX_CATCH_UP_ROUNDS = 100;
const LEVELS = Object.keys(LogLevel).map((name) => name.toLowerCase());

const shownLevel = (level: number): string => `${level}<${LEVELS[level]}>`;

const levelType = custom({
  expects: "0 (none), 1 (error), 2 (warning), 3 (normal) or 4 (verbose)",
  parse(text) {
    const wanted = text.trim().toLowerCase();
    const level = LEVELS.findIndex((name, each) => [name, `${each}`, shownLevel(each)].includes(wanted));
    return level < 0 ? undefined : level;
  },
});
const resolutionType = uint({ min: 1, max: 128 });

interface Configuration {
  /** By module id. */
  readonly levels: readonly number[];
  readonly resolution: number;
}

class FirmwareLog implements Feature {
  readonly buffer = new EventBuffer();
  /** Older firmware does not have these commands. */
  supported = false;
  /** The levels are the whole card's, so as on FreeBSD only the first function sets them. */
  configures = false;
  configuration: Configuration;
  onLoad: boolean;
  registered: boolean;
  private readonly host: FeatureHost;

  constructor(host: FeatureHost, early: (name: string) => string | undefined) {
    this.host = host;
    this.configuration = {
      levels: LOG_MODULES.map((module) => levelType.parse(early(`${PREFIX}.severity.${module}`) ?? "0")),
      resolution: resolutionType.parse(early(`${PREFIX}.log_resolution`) ?? `${DEFAULT_RESOLUTION}`),
    };
    this.onLoad = bool().parse(early(`${PREFIX}.on_load`) ?? "0");
    this.registered = this.onLoad;
  }

  async prepare(): Promise<void> {
    const { hardware } = this.host.admin;
    this.supported = await this.query();
    this.configures =
      this.supported && (hardware.read(Register.PF_FUNC_RID) & Field.PF_FUNC_RID_FUNCTION_NUMBER_M) === 0;
    if (this.configures) await this.configure({});
    if (this.supported && this.registered) await this.register(true);
  }

  onEvent({ opcode, data }: FirmwareEvent): void {
    if (opcode === Opcode.FW_LOGS_EVENT) this.buffer.add(data);
  }

  async close(usable: boolean): Promise<void> {
    if (usable && this.supported && this.registered) await this.register(false);
  }

  /** See `ice_aq_fwlog_set`, for Linux. */
  async configure(changes: Partial<Configuration>): Promise<void> {
    const { levels, resolution } = { ...this.configuration, ...changes };
    await this.host.admin.send("FW_LOGS_CONFIG", {
      parameters: [byteAt(0, Flag.VALID | Flag.TO_ADMIN_QUEUE), halfAt(4, resolution), halfAt(6, levels.length)],
      data: Uint8Array.from(levels.flatMap((level, module) => [module, 0, level, 0])),
    });
    this.configuration = { levels, resolution };
  }

  /** See `ice_aq_fwlog_register`, for Linux. */
  async register(wanted: boolean): Promise<void> {
    await this.host.admin.send("FW_LOGS_REGISTER", { parameters: [byteAt(0, Number(wanted))] });
    this.registered = wanted;
  }

  /** Takes what the firmware has yet to hand over, so that the log has the command that came just before. */
  async catchUp(): Promise<void> {
    for (
      let round = 0, seen = -1;
      this.registered && seen !== this.buffer.total && round < MAX_CATCH_UP_ROUNDS;
      round++
    ) {
      seen = this.buffer.total;
      await this.query();
      await this.host.device.takeEvents();
    }
  }

  async report(): Promise<Uint8Array> {
    await this.catchUp();
    const { events, dropped } = this.buffer;
    return makeReport(this.host, { log: { events, dropped } });
  }

  /** See `ice_aq_fwlog_get`, for Linux. */
  private async query(): Promise<boolean> {
    const request = { parameters: [byteAt(0, Flag.QUERY)], data: MAX_BUFFER, tolerate: "any" } as const;
    return (await this.host.admin.send("FW_LOGS_QUERY", request)).result === "OK";
  }
}

const sysctl = sysctlsOn<FirmwareLog>();
const exists = (log: FirmwareLog): boolean => log.supported;

const severities = LOG_MODULES.map((module, id) => [
  `${PREFIX}.severity.${module}`,
  sysctl({
    help: "How much this module of the firmware logs",
    type: levelType,
    exists: (log) => log.configures,
    get: (log) => shownLevel(log.configuration.levels[id]),
    set: (log, level) => log.configure({ levels: log.configuration.levels.with(id, level) }),
  }),
]);

export const firmwareLog = defineFeature({
  basic: false,
  create: (host, _, early) => new FirmwareLog(host, early),
  sysctls: {
    ...Object.fromEntries(severities),
    [`${PREFIX}.log_resolution`]: sysctl({
      help: "How many entries the firmware may put in one event",
      type: resolutionType,
      exists: (log) => log.configures,
      get: (log) => log.configuration.resolution,
      set: (log, resolution) => log.configure({ resolution }),
    }),
    [`${PREFIX}.register`]: sysctl({
      help: "Whether the firmware sends its log to the driver",
      type: bool(),
      exists,
      get: (log) => log.registered,
      async set(log, wanted) {
        await log.catchUp();
        await log.register(wanted);
      },
    }),
    [`${PREFIX}.on_load`]: sysctl({
      help: "Whether the driver registers as soon as the firmware answers. It has an effect only from kenv or a file",
      type: bool(),
      exists,
      get: (log) => log.onLoad,
      set(log, wanted) {
        log.onLoad = wanted;
      },
    }),
    [`${PREFIX}.messages`]: sysctl({
      help: "The last 1 MiB of the log, for testpmd decode. The command dmesg shows it",
      unlisted: true,
      exists,
      get: (log) => log.report(),
    }),
    [`${PREFIX}.clear`]: sysctl({
      help: "Setting it to 1 gives the log as messages does, and empties it",
      type: uint({ min: 1, max: 1 }),
      unlisted: true,
      exists,
      get: () => 0,
      async set(log) {
        const report = await log.report();
        log.buffer.clear();
        return report;
      },
    }),
  },
});
