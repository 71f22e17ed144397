// Virtchnl: the messages between a VF's driver and its PF's.

/** The admin opcodes that carry them. The descriptor's two cookies hold the message's own opcode and its status. */
export const MailboxOpcode = { SEND_MSG_TO_PF: 0x0801, SEND_MSG_TO_VF: 0x0802 } as const;

/** Intel's `VIRTCHNL_OP_` names. */
export const VirtchnlOp = {
  VERSION: 1,
  RESET_VF: 2,
  GET_VF_RESOURCES: 3,
  CONFIG_VSI_QUEUES: 6,
  CONFIG_IRQ_MAP: 7,
  ENABLE_QUEUES: 8,
  DISABLE_QUEUES: 9,
  ADD_ETH_ADDR: 10,
  DEL_ETH_ADDR: 11,
  ADD_VLAN: 12,
  DEL_VLAN: 13,
  CONFIG_PROMISCUOUS_MODE: 14,
  GET_STATS: 15,
  EVENT: 17,
  CONFIG_RSS_KEY: 23,
  CONFIG_RSS_LUT: 24,
  GET_RSS_HENA_CAPS: 25,
  SET_RSS_HENA: 26,
  ENABLE_VLAN_STRIPPING: 27,
  DISABLE_VLAN_STRIPPING: 28,
  DCF_CONFIG_BW: 37,
  DCF_VLAN_OFFLOAD: 38,
  DCF_CMD_DESC: 39,
  DCF_CMD_BUFF: 40,
  DCF_DISABLE: 41,
  DCF_GET_VSI_MAP: 42,
  DCF_GET_PKG_INFO: 43,
  GET_SUPPORTED_RXDIDS: 44,
  ADD_RSS_CFG: 45,
  DEL_RSS_CFG: 46,
  ADD_FDIR_FILTER: 47,
  DEL_FDIR_FILTER: 48,
  GET_OFFLOAD_VLAN_V2_CAPS: 51,
  ADD_VLAN_V2: 52,
  DEL_VLAN_V2: 53,
  ENABLE_VLAN_STRIPPING_V2: 54,
  DISABLE_VLAN_STRIPPING_V2: 55,
  ENABLE_VLAN_INSERTION_V2: 56,
  DISABLE_VLAN_INSERTION_V2: 57,
  "1588_PTP_GET_CAPS": 60,
  "1588_PTP_GET_TIME": 61,
  GET_QOS_CAPS: 66,
  CONFIG_QUEUE_TC_MAP: 67,
  CONFIG_QUEUE_BW: 112,
  FLOW_SUBSCRIBE: 114,
  FLOW_UNSUBSCRIBE: 115,
} as const;

/** Intel's `VIRTCHNL_STATUS_` names. */
export const VirtchnlStatus = {
  SUCCESS: 0,
  ERR_PARAM: -5,
  ERR_NO_MEMORY: -18,
  ERR_OPCODE_MISMATCH: -38,
  ERR_ADMIN_QUEUE_ERROR: -53,
  ERR_NOT_SUPPORTED: -64,
} as const;

/** Intel's `VIRTCHNL_VF_OFFLOAD_` and `VIRTCHNL_VF_CAP_` names. */
export const VirtchnlCap = {
  L2: 1 << 0,
  WB_ON_ITR: 1 << 5,
  ADV_LINK_SPEED: 1 << 7,
  CRC: 1 << 10,
  FSUB_PF: 1 << 14,
  VLAN_V2: 1 << 15,
  VLAN: 1 << 16,
  RX_POLLING: 1 << 17,
  RSS_PF: 1 << 19,
  RX_FLEX_DESC: 1 << 26,
  ADV_RSS_PF: 1 << 27,
  FDIR_PF: 1 << 28,
  QOS: 1 << 29,
  DCF: 1 << 30,
  PTP: 1 << 31,
} as const;

/** Intel's `VIRTCHNL_1588_PTP_CAP_` names, and where a virtchnl_ptp_caps has them. */
export const VirtchnlPtp = { RX_TSTAMP: 1 << 1, READ_PHC: 1 << 2, CAPS_AT: 24, CAPS_SIZE: 48, TIME_SIZE: 16 } as const;

/** The messages about traffic classes and rates. `RATES` are a committed and a peak one, in kilobits a second. */
export const VirtchnlQos = {
  /** A virtchnl_qos_cap_list, and a virtchnl_dcf_bw_cfg_list. */
  Class: { HEADER: 4, SIZE: 40, RATES: 8 },
  /** A virtchnl_queue_tc_mapping. */
  ClassMap: { PAIRS: 4, HEADER: 8, SIZE: 4 },
  /** A virtchnl_queues_bw_cfg. */
  Queue: { HEADER: 4, SIZE: 12, RATES: 4 },
  /** Whose rates the DCF sets. */
  Target: { AT: 3, CLASSES: 0, VF: 1 },
  MIN_KILOBITS: 500,
} as const;

/** Intel's `VIRTCHNL_VLAN_` names: what a PF can do with a VF's outer tag, or its inner one. */
export const VirtchnlVlan = {
  ETHERTYPE_8100: 1 << 0,
  ETHERTYPE_88A8: 1 << 1,
  ETHERTYPE_9100: 1 << 2,
  TAG_LOCATION_L2TAG1: 1 << 8,
  TAG_LOCATION_L2TAG2: 1 << 9,
  TAG_LOCATION_L2TAG2_2: 1 << 10,
  ETHERTYPE_AND: 1 << 29,
  ETHERTYPE_XOR: 1 << 30,
  TOGGLE: 1 << 31,
} as const;

/** Intel's `VIRTCHNL_EVENT_` names. */
export const VirtchnlEvent = { LINK_CHANGE: 1, RESET_IMPENDING: 2, DCF_VSI_MAP_UPDATE: 4 } as const;

/** Bits of the hash enable mask (HENA): Intel's `IAVF_FILTER_PCTYPE_` names. */
export const HashEnableBit = {
  NONF_IPV4_UDP: 31,
  NONF_IPV4_TCP: 33,
  NONF_IPV4_SCTP: 34,
  NONF_IPV4_OTHER: 35,
  FRAG_IPV4: 36,
  NONF_IPV6_UDP: 41,
  NONF_IPV6_TCP: 43,
  NONF_IPV6_SCTP: 44,
  NONF_IPV6_OTHER: 45,
  FRAG_IPV6: 46,
} as const;

/** The flags of DCF_VLAN_OFFLOAD: Intel's `VIRTCHNL_DCF_VLAN_` names, each in its place. */
export const DcfVlan = {
  TYPE_OUTER: 0x1,
  INSERT_MODE_M: 0x7 << 1,
  INSERT_DISABLE: 0x1 << 1,
  INSERT_PORT_BASED: 0x2 << 1,
  STRIP_MODE_M: 0x7 << 4,
  STRIP_DISABLE: 0x1 << 4,
  STRIP_INTO_RX_DESC: 0x3 << 4,
} as const;
