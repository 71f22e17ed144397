/** The firmware's log modules in the order of their ids, by ice(4)'s names. */
export const LOG_MODULES = [
  "general",
  "ctrl",
  "link",
  "link_topo",
  "dnl",
  "i2c",
  "sdp",
  "mdio",
  "adminq",
  "hdma",
  "lldp",
  "dcbx",
  "dcb",
  "xlr",
  "nvm",
  "auth",
  "vpd",
  "iosf",
  "parser",
  "sw",
  "scheduler",
  "txq",
  "acl",
  "post",
  "watchdog",
  "task_dispatch",
  "mng",
  "synce",
  "health",
  "tsdrv",
  "pfreg",
  "mdlver",
] as const;

/** Intel's `ICE_FWLOG_LEVEL_` names. Each level includes those below it. */
export const LogLevel = { NONE: 0, ERROR: 1, WARNING: 2, NORMAL: 3, VERBOSE: 4 } as const;

/** Not Intel's: what Burstline's model puts in a log event or a dump's table starts with this, and is UTF-8 text. */
export const MODEL_MARK = "burstline-model 1\n";
