// What Linux's PF checks of every message before it looks inside: `virtchnl_vc_validate_vf_msg`, and the allowlist of
// `ice_vc_is_opcode_allowed`.
import { VirtchnlCap, VirtchnlLayout, type VirtchnlOp, VirtchnlPtp, VirtchnlQos } from "@burstline/ice-registers";
import { demand } from "../refusal.ts";

const { RssConfig, Rule, Removal } = VirtchnlLayout;
const { Class, ClassMap, Queue } = VirtchnlQos;

export type Operation = keyof typeof VirtchnlOp;

/** The count is at `countAt`. The old structures end in an array of one, so most have `spare` bytes to the end. */
interface List {
  readonly countAt: number;
  readonly countBytes?: 1;
  readonly header: number;
  readonly element: number;
  readonly spare: number;
}

type Length = number | List | "any";

const list = (header: number, element: number, spare = element, countAt = 2): List => ({
  countAt,
  header,
  element,
  spare,
});
const [ADDRESSES, VLANS, VLANS_V2, BYTES] = [list(4, 8), list(4, 2), list(8, 32, 0), list(4, 1)];

/** Each message's exact length, under the capability that lets a VF send it. Every session has L2. */
const MESSAGES: Partial<Record<keyof typeof VirtchnlCap | "ALWAYS", Partial<Record<Operation, Length>>>> = {
  ALWAYS: { VERSION: 8, RESET_VF: 0, GET_VF_RESOURCES: "any" },
  L2: {
    CONFIG_VSI_QUEUES: list(8, 64),
    CONFIG_IRQ_MAP: list(2, 12, 12, 0),
    ENABLE_QUEUES: 12,
    DISABLE_QUEUES: 12,
    GET_STATS: 12,
    ADD_ETH_ADDR: ADDRESSES,
    DEL_ETH_ADDR: ADDRESSES,
    CONFIG_PROMISCUOUS_MODE: 4,
  },
  VLAN: { ADD_VLAN: VLANS, DEL_VLAN: VLANS, ENABLE_VLAN_STRIPPING: 0, DISABLE_VLAN_STRIPPING: 0 },
  VLAN_V2: {
    GET_OFFLOAD_VLAN_V2_CAPS: 0,
    ADD_VLAN_V2: VLANS_V2,
    DEL_VLAN_V2: VLANS_V2,
    ENABLE_VLAN_STRIPPING_V2: 16,
    DISABLE_VLAN_STRIPPING_V2: 16,
    ENABLE_VLAN_INSERTION_V2: 16,
    DISABLE_VLAN_INSERTION_V2: 16,
  },
  RSS_PF: { CONFIG_RSS_KEY: BYTES, CONFIG_RSS_LUT: BYTES, GET_RSS_HENA_CAPS: 0, SET_RSS_HENA: 8 },
  RX_FLEX_DESC: { GET_SUPPORTED_RXDIDS: 0 },
  ADV_RSS_PF: { ADD_RSS_CFG: RssConfig.SIZE, DEL_RSS_CFG: RssConfig.SIZE },
  FDIR_PF: { ADD_FDIR_FILTER: Rule.SIZE, DEL_FDIR_FILTER: Removal.SIZE },
  FSUB_PF: { FLOW_SUBSCRIBE: Rule.SIZE, FLOW_UNSUBSCRIBE: Removal.SIZE },
  PTP: { "1588_PTP_GET_CAPS": VirtchnlPtp.CAPS_SIZE, "1588_PTP_GET_TIME": VirtchnlPtp.TIME_SIZE },
  QOS: {
    GET_QOS_CAPS: 0,
    CONFIG_QUEUE_TC_MAP: list(ClassMap.HEADER, ClassMap.SIZE, 0),
    CONFIG_QUEUE_BW: list(Queue.HEADER, Queue.SIZE, 0),
  },
  DCF: {
    DCF_CONFIG_BW: { ...list(Class.HEADER, Class.SIZE, 0), countBytes: 1 },
    DCF_VLAN_OFFLOAD: 16,
    DCF_CMD_DESC: "any",
    DCF_CMD_BUFF: "any",
    DCF_DISABLE: 0,
    DCF_GET_VSI_MAP: 0,
    DCF_GET_PKG_INFO: 0,
  },
};

const RULES = new Map(
  Object.entries(MESSAGES).flatMap(([needs, messages]) =>
    Object.entries(messages).map(([name, length]) => [name, { needs: needs as keyof typeof MESSAGES, length }]),
  ),
);

/** The elements of a message that is a list, and none of any other. */
function split(data: Buffer, length: Length): Buffer[] {
  if (length === "any") return [];
  const { countAt, countBytes = 2, header, element, spare } = typeof length === "number" ? list(length, 0) : length;
  const count = element === 0 || data.length < header ? 0 : data.readUIntLE(countAt, countBytes);
  const expected = header + count * element + spare;
  demand(element === 0 || count > 0, "EINVAL", "its list is empty");
  demand(data.length === expected, "EINVAL", `it has ${data.length} bytes, not ${expected}`);
  return Array.from({ length: count }, (_, index) => data.subarray(header + index * element).subarray(0, element));
}

/** Returns the elements of its list, if it has one. */
export function checkMessage(name: Operation | undefined, data: Buffer, capabilities: number): Buffer[] {
  const rule = name && RULES.get(name);
  demand(rule, "ENOSYS", "the model does not have it");
  const elements = split(data, rule.length);
  const { needs } = rule;
  demand(needs === "ALWAYS" || capabilities & VirtchnlCap[needs], "ENOSYS", `the VF has not been granted ${needs}`);
  return elements;
}
