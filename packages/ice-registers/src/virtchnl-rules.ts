// How a VF describes a flow rule to its PF.

/** Intel's `VIRTCHNL_PROTO_HDR_` names: each header's number, and its fields in the order of their selector bits. */
export const VirtchnlHeader = {
  ETH: { type: 1, fields: ["SRC", "DST", "ETHERTYPE"] },
  S_VLAN: { type: 2, fields: ["ID"] },
  C_VLAN: { type: 3, fields: ["ID"] },
  IPV4: { type: 4, fields: ["SRC", "DST", "DSCP", "TTL", "PROT", "CHKSUM"] },
  IPV6: {
    type: 5,
    fields: [
      ...["SRC", "DST", "TC", "HOP_LIMIT", "PROT"],
      ...[32, 40, 48, 56, 64, 96].flatMap((bits) => [`PREFIX${bits}_SRC`, `PREFIX${bits}_DST`]),
    ],
  },
  TCP: { type: 6, fields: ["SRC_PORT", "DST_PORT", "CHKSUM"] },
  UDP: { type: 7, fields: ["SRC_PORT", "DST_PORT", "CHKSUM"] },
  SCTP: { type: 8, fields: ["SRC_PORT", "DST_PORT", "CHKSUM"] },
  GTPU_IP: { type: 9, fields: ["TEID"] },
  GTPU_EH: { type: 10, fields: ["PDU", "QFI"] },
  GTPU_EH_PDU_DWN: { type: 11, fields: ["QFI"] },
  GTPU_EH_PDU_UP: { type: 12, fields: ["QFI"] },
  PPPOE: { type: 13, fields: ["SESS_ID"] },
  L2TPV3: { type: 14, fields: ["SESS_ID"] },
  ESP: { type: 15, fields: ["SPI"] },
  AH: { type: 16, fields: ["SPI"] },
  PFCP: { type: 17, fields: ["S_FIELD", "SEID"] },
  GTPC: { type: 18, fields: ["TEID"] },
  L2TPV2: { type: 20, fields: ["SESS_ID", "LEN_SESS_ID"] },
  PPP: { type: 21, fields: [] },
  IPV4_FRAG: { type: 22, fields: ["PKID"] },
  IPV6_EH_FRAG: { type: 23, fields: ["PKID"] },
  GRE: { type: 24, fields: [] },
} satisfies Record<string, { type: number; fields: string[] }>;

export type VirtchnlHeaderName = keyof typeof VirtchnlHeader;

/** Offsets and sizes in bytes. `MOST` is how many of a structure there is room for. */
export const VirtchnlLayout = {
  /** virtchnl_proto_hdrs. A count of 0 says that it has a raw packet, and one above `Header.MOST` masked headers. */
  Headers: { TUNNEL_LEVEL: 0, COUNT: 4, FIRST: 8, SIZE: 2312 },
  Header: { TYPE: 0, SELECTOR: 4, SPEC: 8, SIZE: 72, MOST: 32 },
  MaskedHeader: { TYPE: 0, SPEC: 8, MASK: 72, SIZE: 136, MOST: 16 },
  Raw: { LENGTH: 8, SPEC: 10, MASK: 1034, MOST: 1024 },
  RssConfig: { ALGORITHM: 2312, SIZE: 2444 },
  /** virtchnl_fdir_add and virtchnl_flow_sub. Only the second has a priority. */
  Rule: {
    VSI: 0,
    VALIDATE_ONLY: 2,
    PRIORITY: 3,
    ID: 4,
    HEADERS: 8,
    ACTION_COUNT: 2320,
    ACTIONS: 2324,
    STATUS: 2612,
    SIZE: 2616,
  },
  /** virtchnl_fdir_del and virtchnl_flow_unsub. */
  Removal: { VSI: 0, ID: 4, STATUS: 8, SIZE: 12 },
  Action: { TYPE: 0, QUEUE: 4, MARK: 4, REGION: 6, SIZE: 36, MOST: 8 },
} as const;

/** Intel's `VIRTCHNL_ACTION_` names. */
export const VirtchnlAction = { DROP: 0, PASSTHRU: 2, QUEUE: 3, Q_REGION: 4, MARK: 5 } as const;

/** Intel's `VIRTCHNL_RSS_ALG_` names. */
export const VirtchnlRssAlgorithm = {
  TOEPLITZ_ASYMMETRIC: 0,
  XOR_ASYMMETRIC: 1,
  TOEPLITZ_SYMMETRIC: 2,
  XOR_SYMMETRIC: 3,
} as const;

/** Intel's `VIRTCHNL_FDIR_` and `VIRTCHNL_FDIR_FAILURE_RULE_` names. */
export const VirtchnlFdirStatus = {
  SUCCESS: 0,
  NORESOURCE: 1,
  EXIST: 2,
  CONFLICT: 3,
  NONEXIST: 4,
  INVALID: 5,
} as const;
