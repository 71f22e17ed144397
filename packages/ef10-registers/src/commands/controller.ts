// The controller itself, and what a function is given.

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

export const DRV_ATTACH = {
  name: "DRV_ATTACH",
  code: 0x1c,
  sizes: { IN: 12, IN_V2: 32, OUT: 4, EXT_OUT: 8 },
  request: {
    NEW_STATE: [0, 32],
    ATTACH: [0, 1],
    PREBOOT: [1, 1],
    SUBVARIANT_AWARE: [2, 1],
    WANT_VI_SPREADING: [3, 1],
    WANT_V2_LINKCHANGES: [4, 1],
    WANT_RX_VI_SPREADING_INHIBIT: [5, 1],
    WANT_TX_ONLY_SPREADING: [5, 1],
    UPDATE: [32, 32],
    FIRMWARE_ID: [64, 32],
    DRIVER_VERSION: [96, 160],
  },
  response: { OLD_STATE: [0, 32], FUNC_FLAGS: [32, 32] },
  values: {
    DRV_ATTACH_OFST: 0,
    DRV_ATTACH_LBN: 0,
    DRV_PREBOOT_OFST: 0,
    DRV_PREBOOT_LBN: 1,
    FW_FULL_FEATURED: 0x0,
    FW_LOW_LATENCY: 0x1,
    FW_PACKED_STREAM: 0x2,
    FW_HIGH_TX_RATE: 0x3,
    FW_PACKED_STREAM_HASH_MODE_1: 0x4,
    FW_RULES_ENGINE: 0x5,
    FW_DPDK: 0x6,
    FW_L3XUDP: 0x7,
    FW_KEEP_CURRENT_EFTEST_ONLY: 0xfffffffe,
    FW_DONT_CARE: 0xffffffff,
    FLAG_PRIMARY: 0x0,
    FLAG_LINKCTRL: 0x1,
    FLAG_TRUSTED: 0x2,
    FLAG_NO_ACTIVE_PORT: 0x3,
    FLAG_VI_SPREADING_ENABLED: 0x4,
    FLAG_RX_VI_SPREADING_INHIBITED: 0x5,
    FLAG_TX_ONLY_VI_SPREADING_ENABLED: 0x5,
  },
} as const;

export const ENTITY_RESET = {
  name: "ENTITY_RESET",
  code: 0x20,
  sizes: { IN: 4 },
  request: { FLAG: [0, 32], FUNCTION_RESOURCE_RESET: [0, 1] },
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

export const GET_CAPABILITIES = {
  name: "GET_CAPABILITIES",
  code: 0xbe,
  sizes: { OUT: 20, V2_OUT: 72, V3_OUT: 76, V4_OUT: 78, V5_OUT: 84 },
  response: {
    FLAGS1: [0, 32],
    VPORT_RECONFIGURE: [3, 1],
    TX_STRIPING: [4, 1],
    VADAPTOR_QUERY: [5, 1],
    EVB_PORT_VLAN_RESTRICT: [6, 1],
    DRV_ATTACH_PREBOOT: [7, 1],
    RX_FORCE_EVENT_MERGING: [8, 1],
    SET_MAC_ENHANCED: [9, 1],
    UNKNOWN_UCAST_DST_FILTER_ALWAYS_MULTI_RECIPIENT: [10, 1],
    VADAPTOR_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED: [11, 1],
    TX_MAC_SECURITY_FILTERING: [12, 1],
    ADDITIONAL_RSS_MODES: [13, 1],
    QBB: [14, 1],
    RX_PACKED_STREAM_VAR_BUFFERS: [15, 1],
    RX_RSS_LIMITED: [16, 1],
    RX_PACKED_STREAM: [17, 1],
    RX_INCLUDE_FCS: [18, 1],
    TX_VLAN_INSERTION: [19, 1],
    RX_VLAN_STRIPPING: [20, 1],
    TX_TSO: [21, 1],
    RX_PREFIX_LEN_0: [22, 1],
    RX_PREFIX_LEN_14: [23, 1],
    RX_TIMESTAMP: [24, 1],
    RX_BATCHING: [25, 1],
    MCAST_FILTER_CHAINING: [26, 1],
    PM_AND_RXDP_COUNTERS: [27, 1],
    RX_DISABLE_SCATTER: [28, 1],
    TX_MCAST_UDP_LOOPBACK: [29, 1],
    EVB: [30, 1],
    VXLAN_NVGRE: [31, 1],
    RX_DPCPU_FW_ID: [32, 16],
    TX_DPCPU_FW_ID: [48, 16],
    RXPD_FW_VERSION: [64, 16],
    RXPD_FW_VERSION_REV: [64, 12],
    RXPD_FW_VERSION_TYPE: [76, 4],
    TXPD_FW_VERSION: [80, 16],
    TXPD_FW_VERSION_REV: [80, 12],
    TXPD_FW_VERSION_TYPE: [92, 4],
    HW_CAPABILITIES: [96, 32],
    LICENSE_CAPABILITIES: [128, 32],
    FLAGS2: [160, 32],
    TX_TSO_V2: [160, 1],
    TX_TSO_V2_ENCAP: [161, 1],
    EVQ_TIMER_CTRL: [162, 1],
    EVENT_CUT_THROUGH: [163, 1],
    RX_CUT_THROUGH: [164, 1],
    TX_VFIFO_ULL_MODE: [165, 1],
    MAC_STATS_40G_TX_SIZE_BINS: [166, 1],
    INIT_EVQ_TYPE_SUPPORTED: [167, 1],
    INIT_EVQ_V2: [167, 1],
    TX_MAC_TIMESTAMPING: [168, 1],
    TX_TIMESTAMP: [169, 1],
    RX_SNIFF: [170, 1],
    TX_SNIFF: [171, 1],
    NVRAM_UPDATE_REPORT_VERIFY_RESULT: [172, 1],
    MCDI_BACKGROUND: [173, 1],
    MCDI_DB_RETURN: [174, 1],
    CTPIO: [175, 1],
    TSA_SUPPORT: [176, 1],
    TSA_BOUND: [177, 1],
    SF_ADAPTER_AUTHENTICATION: [178, 1],
    FILTER_ACTION_FLAG: [179, 1],
    FILTER_ACTION_MARK: [180, 1],
    EQUAL_STRIDE_SUPER_BUFFER: [181, 1],
    EQUAL_STRIDE_PACKED_STREAM: [181, 1],
    L3XUDP_SUPPORT: [182, 1],
    FW_SUBVARIANT_NO_TX_CSUM: [183, 1],
    VI_SPREADING: [184, 1],
    RXDP_HLB_IDLE: [185, 1],
    INIT_RXQ_NO_CONT_EV: [186, 1],
    INIT_RXQ_WITH_BUFFER_SIZE: [187, 1],
    BUNDLE_UPDATE: [188, 1],
    TX_TSO_V3: [189, 1],
    DYNAMIC_SENSORS: [190, 1],
    NVRAM_UPDATE_POLL_VERIFY_RESULT: [191, 1],
    TX_TSO_V2_N_CONTEXTS: [192, 16],
    PFS_TO_PORTS_ASSIGNMENT: [208, 128],
    NUM_VFS_PER_PF: [336, 128],
    NUM_VIS_PER_PORT: [464, 16],
    RX_DESC_CACHE_SIZE: [528, 8],
    TX_DESC_CACHE_SIZE: [536, 8],
    NUM_PIO_BUFFS: [544, 16],
    SIZE_PIO_BUFF: [560, 16],
    VI_WINDOW_MODE: [576, 8],
    VFIFO_STUFFING_NUM_VFIFOS: [584, 8],
    VFIFO_STUFFING_NUM_CP_BUFFERS: [592, 16],
    MAC_STATS_NUM_STATS: [608, 16],
    FILTER_ACTION_MARK_MAX: [640, 32],
  },
  values: {
    RXDP: 0x0,
    RXDP_LOW_LATENCY: 0x1,
    RXDP_PACKED_STREAM: 0x2,
    RXDP_RULES_ENGINE: 0x5,
    RXDP_DPDK: 0x6,
    RXDP_BIST: 0x10a,
    RXDP_TEST_FW_TO_MC_CUT_THROUGH: 0x101,
    RXDP_TEST_FW_TO_MC_STORE_FORWARD: 0x102,
    RXDP_TEST_FW_TO_MC_STORE_FORWARD_FIRST: 0x103,
    RXDP_TEST_EVERY_EVENT_BATCHABLE: 0x104,
    RXDP_TEST_BACKPRESSURE: 0x105,
    RXDP_TEST_FW_PACKET_EDITS: 0x106,
    RXDP_TEST_FW_RX_HDR_SPLIT: 0x107,
    RXDP_TEST_FW_DISABLE_DL: 0x108,
    RXDP_TEST_FW_DOORBELL_DELAY: 0x10b,
    RXDP_TEST_FW_SLOW: 0x10c,
    TXDP: 0x0,
    TXDP_LOW_LATENCY: 0x1,
    TXDP_HIGH_PACKET_RATE: 0x3,
    TXDP_RULES_ENGINE: 0x5,
    TXDP_DPDK: 0x6,
    TXDP_BIST: 0x12d,
    TXDP_TEST_FW_TSO_EDIT: 0x101,
    TXDP_TEST_FW_PACKET_EDITS: 0x102,
    TXDP_TEST_FW_CSR: 0x103,
    RXPD_FW_TYPE_RESERVED: 0x0,
    RXPD_FW_TYPE_FIRST_PKT: 0x1,
    RXPD_FW_TYPE_TESTFW_TELEMETRY: 0x1,
    RXPD_FW_TYPE_SIENA_COMPAT: 0x2,
    RXPD_FW_TYPE_FULL_FEATURED: 0x3,
    RXPD_FW_TYPE_VSWITCH: 0x3,
    RXPD_FW_TYPE_SIENA_COMPAT_PM: 0x4,
    RXPD_FW_TYPE_LOW_LATENCY: 0x5,
    RXPD_FW_TYPE_PACKED_STREAM: 0x6,
    RXPD_FW_TYPE_LAYER2_PERF: 0x7,
    RXPD_FW_TYPE_RULES_ENGINE: 0x8,
    RXPD_FW_TYPE_L3XUDP: 0x9,
    RXPD_FW_TYPE_DPDK: 0xa,
    RXPD_FW_TYPE_TESTFW_GUE_PROTOTYPE: 0xe,
    RXPD_FW_TYPE_TESTFW_ENCAP_PARSING_ONLY: 0xf,
    TXPD_FW_TYPE_RESERVED: 0x0,
    TXPD_FW_TYPE_FIRST_PKT: 0x1,
    TXPD_FW_TYPE_TESTFW_TELEMETRY: 0x1,
    TXPD_FW_TYPE_SIENA_COMPAT: 0x2,
    TXPD_FW_TYPE_FULL_FEATURED: 0x3,
    TXPD_FW_TYPE_VSWITCH: 0x3,
    TXPD_FW_TYPE_SIENA_COMPAT_PM: 0x4,
    TXPD_FW_TYPE_LOW_LATENCY: 0x5,
    TXPD_FW_TYPE_LAYER2_PERF: 0x7,
    TXPD_FW_TYPE_RULES_ENGINE: 0x8,
    TXPD_FW_TYPE_L3XUDP: 0x9,
    TXPD_FW_TYPE_DPDK: 0xa,
    TXPD_FW_TYPE_TESTFW_GUE_PROTOTYPE: 0xe,
    ACCESS_NOT_PERMITTED: 0xff,
    PF_NOT_PRESENT: 0xfe,
    PF_NOT_ASSIGNED: 0xfd,
    INCOMPATIBLE_ASSIGNMENT: 0xfc,
    VI_WINDOW_MODE_8K: 0x0,
    VI_WINDOW_MODE_16K: 0x1,
    VI_WINDOW_MODE_64K: 0x2,
  },
} as const;

export const GET_CLOCK = {
  name: "GET_CLOCK",
  code: 0xac,
  sizes: { OUT: 8 },
  response: { SYS_FREQ: [0, 32], DPCPU_FREQ: [32, 32] },
} as const;

export const GET_FUNCTION_INFO = {
  name: "GET_FUNCTION_INFO",
  code: 0xec,
  sizes: { OUT: 8, OUT_V2: 12 },
  response: { PF: [0, 32], VF: [32, 32], INTF: [64, 32] },
} as const;

export const GET_PF_COUNT = {
  name: "GET_PF_COUNT",
  code: 0xb6,
  sizes: { OUT: 1 },
  response: { PF_COUNT: [0, 8] },
} as const;

export const GET_PORT_ASSIGNMENT = {
  name: "GET_PORT_ASSIGNMENT",
  code: 0xb8,
  sizes: { OUT: 4 },
  response: { PORT: [0, 32] },
  values: { NULL_PORT: 0xffffffff },
} as const;

export const GET_PORT_MODES = {
  name: "GET_PORT_MODES",
  code: 0xff,
  sizes: { OUT: 12, OUT_V2: 16 },
  response: { MODES: [0, 32], DEFAULT_MODE: [32, 32], CURRENT_MODE: [64, 32], ENGINEERING_MODES: [96, 32] },
} as const;

export const GET_MAC_ADDRESSES = {
  name: "GET_MAC_ADDRESSES",
  code: 0x55,
  sizes: { OUT: 16 },
  response: { MAC_ADDR_BASE: [0, 48], RESERVED: [48, 16], MAC_COUNT: [64, 32], MAC_STRIDE: [96, 32] },
} as const;

export const GET_CLIENT_MAC_ADDRESSES = {
  name: "GET_CLIENT_MAC_ADDRESSES",
  code: 0x1c4,
  sizes: { IN: 4 },
  request: { CLIENT_HANDLE: [0, 32] },
  values: { CLIENT_HANDLE_SELF: 0xfffffffe },
} as const;

export const GET_RXDP_CONFIG = {
  name: "GET_RXDP_CONFIG",
  code: 0xc2,
  sizes: { OUT: 4 },
  response: { DATA: [0, 32], PAD_HOST_DMA: [0, 1], PAD_HOST_LEN: [1, 2] },
} as const;

export const GET_VECTOR_CFG = {
  name: "GET_VECTOR_CFG",
  code: 0xbf,
  sizes: { OUT: 12 },
  response: { VEC_BASE: [0, 32], VECS_PER_PF: [32, 32], VECS_PER_VF: [64, 32] },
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

export const PRIVILEGE_MASK = {
  name: "PRIVILEGE_MASK",
  code: 0x5a,
  sizes: { IN: 8, OUT: 4 },
  request: { FUNCTION: [0, 32], FUNCTION_PF: [0, 16], FUNCTION_VF: [16, 16], NEW_MASK: [32, 32] },
  response: { OLD_MASK: [0, 32] },
  values: {
    VF_NULL: 0xffff,
    GRP_ADMIN: 0x1,
    GRP_LINK: 0x2,
    GRP_ONLOAD: 0x4,
    GRP_PTP: 0x8,
    GRP_INSECURE_FILTERS: 0x10,
    GRP_MAC_SPOOFING: 0x20,
    GRP_UNICAST: 0x40,
    GRP_MULTICAST: 0x80,
    GRP_BROADCAST: 0x100,
    GRP_ALL_MULTICAST: 0x200,
    GRP_PROMISCUOUS: 0x400,
    GRP_MAC_SPOOFING_TX: 0x800,
    GRP_CHANGE_MAC: 0x1000,
    GRP_UNRESTRICTED_VLAN: 0x2000,
    GRP_INSECURE: 0x4000,
    GRP_ADMIN_TSA_UNBOUND: 0x8000,
    GRP_MAE: 0x10000,
    GRP_ALLOC_CLIENT: 0x20000,
    GRP_FUNC_DMA: 0x40000,
    GRP_ARBITRARY_DMA: 0x80000,
    DO_CHANGE: 0x80000000,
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

export const ALLOC_VIS = {
  name: "ALLOC_VIS",
  code: 0x8b,
  sizes: { IN: 8, OUT: 8, EXT_OUT: 12 },
  request: { MIN_VI_COUNT: [0, 32], MAX_VI_COUNT: [32, 32] },
  response: { VI_COUNT: [0, 32], VI_BASE: [32, 32], VI_SHIFT: [64, 32] },
} as const;

export const FREE_VIS = {
  name: "FREE_VIS",
  code: 0x8c,
} as const;

export const ALLOC_PIOBUF = {
  name: "ALLOC_PIOBUF",
  code: 0x8f,
  sizes: { OUT: 4 },
  response: { PIOBUF_HANDLE: [0, 32] },
} as const;

/** The vendor's `EVB_PORT_ID_` names, for the PORT_ID of a command. */
export const EvbPort = { NULL: 0x0, ASSIGNED: 0x1000000 } as const;

export const VADAPTOR_ALLOC = {
  name: "VADAPTOR_ALLOC",
  code: 0x98,
  sizes: { IN: 30 },
  request: {
    UPSTREAM_PORT_ID: [0, 32],
    FLAGS: [64, 32],
    FLAG_AUTO_VADAPTOR: [64, 1],
    FLAG_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED: [65, 1],
    NUM_VLANS: [96, 32],
    NUM_VLAN_TAGS: [128, 32],
    VLAN_TAGS: [160, 32],
    VLAN_TAG_0: [160, 16],
    VLAN_TAG_1: [176, 16],
    MACADDR: [192, 48],
  },
  values: { AUTO_MAC: 0x0 },
} as const;

export const VADAPTOR_FREE = {
  name: "VADAPTOR_FREE",
  code: 0x99,
  sizes: { IN: 4 },
  request: { UPSTREAM_PORT_ID: [0, 32] },
} as const;

export const VADAPTOR_SET_MAC = {
  name: "VADAPTOR_SET_MAC",
  code: 0x5d,
  sizes: { IN: 10 },
  request: { UPSTREAM_PORT_ID: [0, 32], MACADDR: [32, 48] },
} as const;

export const V2_EXTN = {
  name: "V2_EXTN",
  code: 0x7f,
  sizes: { IN: 4 },
  request: { EXTENDED_CMD: [0, 15], UNUSED: [15, 1], ACTUAL_LEN: [16, 10], UNUSED2: [26, 2], MESSAGE_TYPE: [28, 4] },
  values: { MCDI_MESSAGE_TYPE_MC: 0x0, MCDI_MESSAGE_TYPE_TSA: 0x1 },
} as const;
