// A PCI function: attaching to it, and what it is given.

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

export const GET_FUNCTION_INFO = {
  name: "GET_FUNCTION_INFO",
  code: 0xec,
  sizes: { OUT: 8, OUT_V2: 12 },
  response: { PF: [0, 32], VF: [32, 32], INTF: [64, 32] },
} as const;

export const GET_PORT_ASSIGNMENT = {
  name: "GET_PORT_ASSIGNMENT",
  code: 0xb8,
  sizes: { OUT: 4 },
  response: { PORT: [0, 32] },
  values: { NULL_PORT: 0xffffffff },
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

export const GET_VECTOR_CFG = {
  name: "GET_VECTOR_CFG",
  code: 0xbf,
  sizes: { OUT: 12 },
  response: { VEC_BASE: [0, 32], VECS_PER_PF: [32, 32], VECS_PER_VF: [64, 32] },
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
