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

/** The clusters of a debug dump. Each id is also the cluster's bit in ice(4)'s mask. */
export const DUMP_CLUSTERS: Readonly<Record<number, string>> = {
  0: "Switch",
  1: "ACL",
  2: "Tx Scheduler",
  3: "Profile Configuration",
  5: "Link",
  7: "DCB",
  8: "L2P",
  22: "Manageability Transactions",
};

const RX = 0x09 << 4;
const TX = 0x10 << 4;

/** A lane's equalizer, as DNL_CALL asks for each value: the operation and its input. Intel's `ICE_AQC_?X_EQU_` names. */
export const EQUALIZER: Readonly<Record<string, readonly [operation: number, input: number]>> = {
  rx_pre2: [RX, 0x1000],
  rx_pre1: [RX, 0x1100],
  rx_post1: [RX, 0x1200],
  rx_bflf: [RX, 0x1300],
  rx_bfhf: [RX, 0x1400],
  tx_pre1: [TX, 0x0],
  tx_pre2: [TX, 0xc],
  tx_pre3: [TX, 0x3],
  tx_atten: [TX, 0x4],
  tx_post1: [TX, 0x8],
};
