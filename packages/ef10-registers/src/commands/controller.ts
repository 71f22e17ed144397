// The controller itself, and what holds for the whole card.

export const GET_VERSION = {
  name: "GET_VERSION",
  code: 0x8,
  sizes: { EXT_IN: 4, V0_OUT: 4, OUT: 32, EXT_OUT: 48 },
  request: { EXT_FLAGS: [0, 32] },
  response: { PCOL: [32, 32], SUPPORTED_FUNCS: [64, 128], VERSION: [192, 64], EXTRA: [256, 128] },
  values: {
    GET_VERSION_OUT_FIRMWARE_OFST: 0,
    GET_VERSION_OUT_FIRMWARE_ANY: 0xffffffff,
    GET_VERSION_OUT_FIRMWARE_SIENA_BOOTROM: 0xb0070000,
    GET_VERSION_OUT_FIRMWARE_HUNT_BOOTROM: 0xb0070001,
    GET_VERSION_OUT_FIRMWARE_MEDFORD2_BOOTROM: 0xb0070002,
  },
} as const;

export const GET_BOOT_STATUS = {
  name: "GET_BOOT_STATUS",
  code: 0x5,
  sizes: { OUT: 8 },
  response: {
    BOOT_OFFSET: [0, 32],
    FLAGS: [32, 32],
    FLAGS_WATCHDOG: [32, 1],
    FLAGS_PRIMARY: [33, 1],
    FLAGS_BACKUP: [34, 1],
  },
  values: { BOOT_OFFSET_NULL: 0xdeadbeef },
} as const;

export const GET_ASSERTS = {
  name: "GET_ASSERTS",
  code: 0x6,
  sizes: { IN: 4, OUT: 140, OUT_V2: 240, OUT_V3: 360 },
  request: { CLEAR: [0, 32] },
  response: {
    GLOBAL_FLAGS: [0, 32],
    SAVED_PC_OFFS: [32, 32],
    GP_REGS_OFFS: [64, 32],
    THREAD_OFFS: [1056, 32],
    RESERVED: [1088, 32],
    SF_REGS_OFFS: [1088, 32],
    MC_FW_BUILD_ID: [1920, 160],
    MC_FW_BUILD_TIMESTAMP: [2080, 64],
    MC_FW_VERSION: [2144, 64],
    MC_FW_SECURITY_LEVEL: [2208, 32],
    MC_FW_EXTRA_INFO: [2240, 128],
    MC_FW_BUILD_NAME: [2368, 512],
  },
  values: {
    GET_ASSERTS_FLAGS_NO_FAILS: 0x1,
    GET_ASSERTS_FLAGS_SYS_FAIL: 0x2,
    GET_ASSERTS_FLAGS_THR_FAIL: 0x3,
    GET_ASSERTS_FLAGS_WDOG_FIRED: 0x4,
    GET_ASSERTS_FLAGS_ADDR_TRAP: 0x5,
    GET_ASSERTS_REG_NO_DATA: 0xda7a1057,
  },
} as const;

export const LOG_CTRL = {
  name: "LOG_CTRL",
  code: 0x7,
  sizes: { IN: 8 },
  request: { LOG_DEST: [0, 32], LOG_DEST_EVQ: [32, 32] },
  values: { LOG_DEST_UART: 0x1, LOG_DEST_EVQ: 0x2 },
} as const;

export const REBOOT = {
  name: "REBOOT",
  code: 0x3d,
  sizes: { IN: 4 },
  request: { FLAGS: [0, 32] },
  values: { REBOOT_FLAGS_AFTER_ASSERTION: 0x1 },
} as const;

export const GET_BOARD_CFG = {
  name: "GET_BOARD_CFG",
  code: 0x18,
  sizes: { OUT: 96 },
  response: {
    BOARD_TYPE: [0, 32],
    BOARD_NAME: [32, 256],
    CAPABILITIES_PORT0: [288, 32],
    CAPABILITIES_PORT1: [320, 32],
    MAC_ADDR_BASE_PORT0: [352, 48],
    MAC_ADDR_BASE_PORT1: [400, 48],
    MAC_COUNT_PORT0: [448, 32],
    MAC_COUNT_PORT1: [480, 32],
    MAC_STRIDE_PORT0: [512, 32],
    MAC_STRIDE_PORT1: [544, 32],
    FW_SUBTYPE_LIST: [576, 16],
  },
} as const;

export const GET_CLOCK = {
  name: "GET_CLOCK",
  code: 0xac,
  sizes: { OUT: 8 },
  response: { SYS_FREQ: [0, 32], DPCPU_FREQ: [32, 32] },
} as const;

export const GET_PF_COUNT = {
  name: "GET_PF_COUNT",
  code: 0xb6,
  sizes: { OUT: 1 },
  response: { PF_COUNT: [0, 8] },
} as const;

export const GET_PORT_MODES = {
  name: "GET_PORT_MODES",
  code: 0xff,
  sizes: { OUT: 12, OUT_V2: 16 },
  response: { MODES: [0, 32], DEFAULT_MODE: [32, 32], CURRENT_MODE: [64, 32], ENGINEERING_MODES: [96, 32] },
} as const;

export const GET_RXDP_CONFIG = {
  name: "GET_RXDP_CONFIG",
  code: 0xc2,
  sizes: { OUT: 4 },
  response: { DATA: [0, 32], PAD_HOST_DMA: [0, 1], PAD_HOST_LEN: [1, 2] },
} as const;

export const GET_WORKAROUNDS = {
  name: "GET_WORKAROUNDS",
  code: 0x59,
  sizes: { OUT: 8 },
  response: { IMPLEMENTED: [0, 32], ENABLED: [32, 32] },
  values: {
    BUG17230: 0x2,
    BUG35388: 0x4,
    BUG35017: 0x8,
    BUG41750: 0x10,
    BUG42008: 0x20,
    BUG26807: 0x40,
    BUG61265: 0x80,
  },
} as const;

export const WORKAROUND = {
  name: "WORKAROUND",
  code: 0x4a,
  sizes: { IN: 8, EXT_OUT: 4 },
  request: { TYPE: [0, 32], ENABLED: [32, 32] },
  response: { FLAGS: [0, 32], FLR_DONE: [0, 1] },
  values: {
    WORKAROUND_BUG17230: 0x1,
    WORKAROUND_BUG35388: 0x2,
    WORKAROUND_BUG35017: 0x3,
    WORKAROUND_BUG41750: 0x4,
    WORKAROUND_BUG42008: 0x5,
    WORKAROUND_BUG26807: 0x6,
    WORKAROUND_BUG61265: 0x7,
  },
} as const;

export const GET_NIC_GLOBAL = {
  name: "GET_NIC_GLOBAL",
  code: 0x12d,
  sizes: { IN: 4, OUT: 4 },
  request: { KEY: [0, 32] },
  response: { VALUE: [0, 32] },
} as const;

export const SET_NIC_GLOBAL = {
  name: "SET_NIC_GLOBAL",
  code: 0x12e,
  sizes: { IN: 8 },
  request: { KEY: [0, 32], VALUE: [32, 32] },
  values: { FIRMWARE_SUBVARIANT: 0x1, FW_SUBVARIANT_DEFAULT: 0x0, FW_SUBVARIANT_NO_TX_CSUM: 0x1 },
} as const;

export const V2_EXTN = {
  name: "V2_EXTN",
  code: 0x7f,
  sizes: { IN: 4 },
  request: { EXTENDED_CMD: [0, 15], UNUSED: [15, 1], ACTUAL_LEN: [16, 10], UNUSED2: [26, 2], MESSAGE_TYPE: [28, 4] },
  values: { MCDI_MESSAGE_TYPE_MC: 0x0, MCDI_MESSAGE_TYPE_TSA: 0x1 },
} as const;
