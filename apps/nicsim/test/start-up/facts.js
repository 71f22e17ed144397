// A model's trace as a set of facts, with what may differ between two good runs left out: order, repeats, addresses, and
// the numbers that the card hands out. A command or a register that has no entry here counts with all of its bytes.
import { createHash } from "node:crypto";

const hex = (bytes) => bytes.toString("hex").replace(/(00)+$/, "") || "0";
const brief = (bytes) =>
  hex(bytes).length > 64 ? createHash("sha1").update(bytes).digest("hex").slice(0, 8) : hex(bytes);
const number = (value) => `0x${value.toString(16)}`;
const nameOnly = () => [""];

/** Each field is its first bit and its width. One whose name starts with _ is left out, and `other` has all the rest. */
function fieldsOf(bytes, fields) {
  let bits = BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
  const facts = Object.entries(fields).flatMap(([name, [first, width]]) => {
    const value = BigInt.asUintN(width, bits >> BigInt(first));
    bits ^= value << BigInt(first);
    return name.startsWith("_") || value === 0n ? [] : [`${name}=${number(value)}`];
  });
  return bits === 0n ? facts : [...facts, `other=${number(bits)}`];
}

const inBytes = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, at]) => [name, at.map((n) => 8 * n)]));

const VSI = inBytes({
  valid: [0, 2],
  sw_flags: [3, 1],
  sw_flags2: [4, 1],
  inner_vlan_flags: [12, 1],
  ingress_table: [16, 4],
  egress_table: [20, 4],
  outer_vlan_flags: [26, 1],
  _first_queue: [30, 2],
  queues: [32, 2],
  tc_mapping: [62, 16],
  q_opt_rss: [78, 1],
  q_opt_tc: [79, 1],
  outer_up_table: [84, 4],
  fd_options: [90, 2],
  fd_dedicated: [92, 2],
  fd_shared: [94, 2],
});
const PROGRAMS_DIRECTOR = 0x8;

/** An element of Add Tx Queues, whose context starts at bit 128. */
const TX_QUEUE = {
  _parent: [0, 32],
  count: [32, 8],
  _id: [64, 16],
  _base: [128, 57],
  vmvf_type: [206, 2],
  src_vsi: [208, 10],
  tsyn_ena: [218, 1],
  qlen: [263, 13],
  tso_ena: [280, 1],
  _tso_qnum: [281, 11],
  legacy_int: [292, 1],
  scheduling: [320, 128],
};

const FIRST_CUSTOM_RECIPE = 10;
const BOOST_TCAM = 56;
const QUEUE_IN_ACTION = 0x7ff << 4;

function switchRule(_, rule) {
  const [type, recipe, action] = [rule.readUInt16LE(0), rule.readUInt16LE(4), rule.readUInt32LE(8)];
  const direction = ["rx", "tx"][type] ?? `type ${type}`;
  if (recipe >= FIRST_CUSTOM_RECIPE) return [`${direction} custom action=${number(action & ~QUEUE_IN_ACTION)}`];
  const header = `dst=${rule.toString("hex", 16, 22)} type=${rule.toString("hex", 28, 30)}`;
  return [`${direction} recipe=${recipe} ${header} action=${number(action)}`];
}

/** Each driver lays profiles out in its own way, and the tests of flow rules show that both act alike. */
function packageUpdate(_, buffer) {
  const types = Array.from({ length: buffer.readUInt16LE(0) }, (_, at) => buffer.readUInt32LE(4 + 8 * at));
  return types.includes(BOOST_TCAM) ? [brief(buffer)] : types.map((type) => `section ${type}`);
}

const resource = (_, buffer) => [`type=${number(buffer.readUInt16LE(0))} count=${buffer.readUInt16LE(2)}`];

const COMMANDS = {
  REQ_RES: (parameters) => [`lock=${parameters[0]} access=${parameters[2]}`],
  NVM_READ: nameOnly,
  GET_LINK_STATUS: nameOnly,
  FW_LOGS_CONFIG: nameOnly,
  LLDP_SET_LOCAL_MIB: nameOnly,
  DRIVER_VER: nameOnly,
  ALLOC_RES: resource,
  FREE_RES: (_, buffer) => [`type=${number(buffer[0] & 0x7f)}`],
  GET_SCHED_ELEMS: nameOnly,
  DELETE_SCHED_ELEMS: nameOnly,
  ADD_SCHED_ELEMS: (_, buffer) => [hex(buffer.subarray(16, 32))],
  ADD_VSI(parameters, context) {
    const role = context[90] & PROGRAMS_DIRECTOR ? "control" : "main";
    return [hex(parameters), ...fieldsOf(context, VSI)].map((fact) => `${role} ${fact}`);
  },
  UPDATE_VSI: (_, context) =>
    fieldsOf(context, VSI).filter((fact) => /^(valid|sw_flags|\w+_vlan_flags|other)/.test(fact)),
  ADD_TXQS: (_, buffer) => fieldsOf(buffer, TX_QUEUE),
  DIS_TXQS: (parameters) => [hex(parameters)],
  ADD_SW_RULES: switchRule,
  REMOVE_SW_RULES: nameOnly,
  GET_RECIPE: nameOnly,
  GET_RECIPE_TO_PROFILE: nameOnly,
  RECIPE_TO_PROFILE: nameOnly,
  ADD_RECIPE: (_, recipe) => [recipe[0] < FIRST_CUSTOM_RECIPE ? hex(recipe) : "custom"],
  UPDATE_PKG: packageUpdate,
  SET_RSS_KEY: (parameters, key) => [`${hex(parameters)} of ${key.length} bytes`],
  SET_RSS_LUT: (parameters, table) => (table.some(Boolean) ? [`${hex(parameters)} ${brief(table)}`] : []),
};

const QUEUE_PAIR = inBytes({
  _tx_names: [0, 4],
  tx_ring_len: [4, 2],
  _tx_ring: [8, 8],
  _rx_names: [24, 4],
  rx_ring_len: [28, 4],
  databuffer_size: [36, 4],
  max_pkt_size: [40, 4],
  rxdid: [45, 1],
  _rx_ring: [48, 8],
});

/** The first two bytes of most are the VSI. */
const MESSAGES = {
  GET_VF_RESOURCES: (data) =>
    Array.from({ length: 32 }, (_, bit) => bit).flatMap((bit) =>
      (data.readUInt32LE(0) >>> bit) & 1 ? `bit ${bit}` : [],
    ),
  CONFIG_VSI_QUEUES: (data) =>
    Array.from({ length: data.readUInt16LE(2) }, (_, at) =>
      fieldsOf(data.subarray(8 + 64 * at, 72 + 64 * at), QUEUE_PAIR),
    ).flat(),
  CONFIG_RSS_KEY: (data) => [`of ${data.readUInt16LE(2)} bytes`],
  CONFIG_RSS_LUT: (data) => (data.subarray(4).some(Boolean) ? [brief(data)] : []),
  // DPDK sends the reserved bytes as its stack has them.
  "1588_PTP_GET_CAPS": (data) => [`${data.readUInt32LE(24)}`],
  ADD_ETH_ADDR: nameOnly,
  DEL_ETH_ADDR: nameOnly,
  ADD_RSS_CFG: nameOnly,
  DEL_RSS_CFG: nameOnly,
};

/** What the card changes when traffic or events come, and where each ring has got to. */
const MOVING = /^(GLPRT_|GLV_|PRTRPB_|GLTSYN_|PFINT_OICR$|VFINT_ICR01$|QTX_COMM_|Q[RT]X_TAIL|\w+_A[RT]Q[HT]1?$)/;
/** The bits that count, by the start of a register's name and indexes. */
const MASKS = [
  [/_A[RT]QBA[LH]|^QRX_CONTEXT\([01],/, 0],
  // The rest is the ring's address.
  [/^QRX_CONTEXT\(2,/, 0xfe00_0000],
  // An interrupt clears INTENA.
  [/INT_DYN_CTL/, ~0x3],
  // Where the words of a profile lie is each driver's choice.
  [/^GLQF_(FDINSET|FDSWAP|HSYMM)/, 0],
];

function registerFact(name, value) {
  const mask = MASKS.find(([pattern]) => pattern.test(name))?.[1] ?? -1;
  // Queues and vectors are numbered differently, but the words of a context are not.
  const plain = name.replace(/^(QRX_CONTEXT\(\d),\d+\)/, "$1)").replace(/^(?!QRX_CONTEXT)(\w+)\(.*/, "$1");
  if (mask === 0) return [plain.replace(/^QRX_CONTEXT.*/, "QRX_CONTEXT")];
  return value & mask ? [`${plain} = ${number((value & mask) >>> 0)}`] : [];
}

function linesOf(trace, who) {
  return trace
    .split("\n")
    .map((line) => line.split(" "))
    .filter(([first]) => first === who)
    .map(([, kind, name, ...values]) => ({ kind, name, values }));
}

/** The names of a function's commands or messages, in the order in which each first comes. */
export const orderOf = (trace, who) => [
  ...new Set(linesOf(trace, who).flatMap(({ kind, name }) => (kind === "register" ? [] : name))),
];

/** `running` is the part of `trace` up to a moment when the port ran. Registers count as they were then. */
export function factsOf(trace, running, who) {
  const facts = linesOf(trace, who).flatMap(({ kind, name, values }) => {
    if (kind === "register") return [];
    const [first, second] = [0, 1].map((at) => Buffer.from(values[at] ?? "", "hex"));
    const describe = (kind === "command" ? COMMANDS : MESSAGES)[name];
    const details = describe?.(first, second) ?? [
      [first, second].flatMap((each) => (each.length ? brief(each) : [])).join(" "),
    ];
    return details.map((detail) => `${name} ${detail}`.trim());
  });
  const registers = new Map(
    linesOf(running, who)
      .filter(({ kind, name }) => kind === "register" && !MOVING.test(name))
      .map(({ name, values }) => [name, Number.parseInt(values[0], 16)]),
  );
  return new Set([...facts, ...[...registers].flatMap(([name, value]) => registerFact(name, value))]);
}
