import { LogLevel, Opcode } from "@burstline/ice-registers";
import type { FirmwareLog, LogModule } from "./firmware-log.ts";

const NAMES = new Map<number, string>(Object.entries(Opcode).map(([name, opcode]) => [opcode, name]));

/** Which module carries a command out. The first match decides. */
const MODULES: readonly (readonly [RegExp, LogModule])[] = [
  [/NVM/, "nvm"],
  [/HEALTH/, "health"],
  [/LINK_TOPO|PORT_OPTION|PHY_CAPS/, "link_topo"],
  [/DNL/, "dnl"],
  [/NEIGHBOUR/, "iosf"],
  [/LINK|PHY|_AN$|MAC_CFG|MAC_LB|EVENT_MASK/, "link"],
  [/CEE|SPECIFIC_AGENT/, "dcbx"],
  [/PFC|DCB|_ETS|LOCAL_MIB/, "dcb"],
  [/LLDP/, "lldp"],
  [/SCHED|TOPO|RL_PROFILES/, "scheduler"],
  [/TXQS/, "txq"],
  [/PKG/, "parser"],
  [/SW_|VSI|VLAN|RECIPE|_RULE|PF_CFG|PORT_PARAMS/, "sw"],
  [/_RES$/, "ctrl"],
];
const ONLY_READS = /(^|_)(GET|QUERY|LIST|READ)(_|$)/;

/** `parameters` are as the driver gave them, in hexadecimal. */
export function noteCommand(log: FirmwareLog, opcode: number, parameters: string, refusal?: string): void {
  // A driver that waits for the end of the log asks with this command.
  if (opcode === Opcode.FW_LOGS_QUERY) return;
  const name = NAMES.get(opcode) ?? `0x${opcode.toString(16).padStart(4, "0")}`;
  const module = MODULES.find(([pattern]) => pattern.test(name))?.[1] ?? "general";
  log.note("adminq", LogLevel.VERBOSE, `${name} with ${parameters}`);
  if (refusal === undefined)
    log.note(module, ONLY_READS.test(name) ? LogLevel.VERBOSE : LogLevel.NORMAL, `${name} is done`);
  else
    log.note(
      log.wants(module, LogLevel.WARNING) ? module : "adminq",
      LogLevel.WARNING,
      `${name} is refused with ${refusal}`,
    );
}
