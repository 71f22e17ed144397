import { BurstlineError, quote, uint } from "@burstline/config";
import type { Direction, Port } from "@burstline/ethdev";
import { formatDcbInfo } from "../display/dcb.ts";
import { lines } from "../display/format.ts";
import { type Command, type Context, failWithEach, section, type Token, value } from "../shell/grammar.ts";
import { onOff, port, ports } from "../shell/tokens.ts";
import { requireIdle, requireStopped } from "./guards.ts";

const command = section("ports");

/** There are as many traffic classes. */
const PRIORITIES = [0, 1, 2, 3, 4, 5, 6, 7];
const ALL = 0xff;
const ENOTSUP = -95;

const byte = (label: string): Token<number> => value(label, uint({ max: 0xff }));
const half = (label: string): Token<number> => value(label, uint({ max: 0xffff }));
const word = (label: string): Token<number> => value(label, uint({ max: 0xffff_ffff }));

function refuse(message: string): never {
  throw new BurstlineError("EINVAL", message);
}

interface DcbOptions {
  /** A priority that it leaves out is in class 0. */
  readonly map?: readonly number[];
  readonly keepQueues?: boolean;
}

function readOptions(text: string): DcbOptions {
  const words = text.toLowerCase().split(/\s+/);
  const [first, ...pairs] = words.filter((each) => each !== "keep-qnum");
  const keepQueues = words.includes("keep-qnum");
  if (first === undefined) return { keepQueues };
  if (first !== "prio-tc") refuse(`${quote(first)} is neither prio-tc nor keep-qnum`);
  if (pairs.length === 0) refuse("prio-tc needs pairs such as 3:1, a priority and its traffic class");
  const map = PRIORITIES.map(() => 0);
  for (const pair of pairs) {
    const match = /^([0-7]):([0-7])$/.exec(pair) ?? refuse(`${quote(pair)} is not PRIO:TC, with each from 0 to 7`);
    map[Number(match[1])] = Number(match[2]);
  }
  return { map, keepQueues };
}

const dcbOptions: Token<DcbOptions> = {
  label: "[prio-tc PRIO:TC ...] [keep-qnum]",
  greedy: true,
  read(text) {
    const options = readOptions(text);
    return () => options;
  },
  complete: () => ["prio-tc", "keep-qnum"],
};

/** RSS spreads a class over a power of two of queues, and a stream keeps its class if there are as many each way. */
function fitQueues({ output }: Context, one: Port): void {
  const { rx, tx } = one.nextConfig;
  const { length } = one.dcb.info.classes;
  const most = Math.min(one.capabilities.maxRxQueues, one.capabilities.maxTxQueues);
  const power = Math.min(
    Math.ceil(Math.log2(Math.max(rx.count, tx.count) / length)),
    Math.floor(Math.log2(most / length)),
  );
  const count = Math.min(length * 2 ** Math.max(power, 0), most);
  if (length === 1 || (count === rx.count && count === tx.count)) return;
  one.editConfig({ rx: { count }, tx: { count } });
  output.print(`Port ${one.id} will have ${count} queues each way, for its ${length} traffic classes`);
}

async function configure(
  context: Context,
  one: Port,
  virtual: boolean,
  classes: number,
  pfc: boolean,
  { map = PRIORITIES.map((priority) => priority % classes), keepQueues }: DcbOptions = {},
): Promise<void> {
  requireStopped(one);
  if (classes < 1 || classes > PRIORITIES.length) refuse("The invalid number of traffic class, only 1~8 allowed.");
  if (!one.dcb.supported) throw new BurstlineError("ENOTSUP", "rte_eth_dev_get_dcb_info not supported.");
  if (virtual)
    failWithEach(context, "ENOTSUP", [
      `Port ${one.id} has no VMDq pools: use vt off`,
      "Cannot initialize network ports.",
    ]);
  if (Math.max(...map) >= classes)
    refuse(`prio-tc names class ${Math.max(...map)}, and the classes are 0 to ${classes - 1}`);
  await one.dcb.configure({ classOfPriority: map, pfc: pfc ? ALL : 0 });
  if (!keepQueues) fitQueues(context, one);
  context.forwarding.selection.forwardByClass();
}

/** `unused` names the fields that the port decides for itself. */
async function setPfc(
  { output }: Context,
  one: Port,
  rx: boolean,
  tx: boolean,
  bits: number,
  unused: string,
): Promise<void> {
  if (rx !== tx) refuse(`port ${one.id} has priority flow control both ways or neither: give rx and tx the same value`);
  const { pfc } = one.dcb.info;
  await one.dcb.configure({ pfc: rx ? pfc | bits : pfc & ~bits });
  if (rx) output.warn(`testpmd: ${unused} no effect: port ${one.id} chooses for itself`);
}

/** The priorities of a class, which the queue must be in. */
function prioritiesOf(one: Port, direction: Direction, queue: number, trafficClass: number): number {
  const { classes, classOfPriority } = one.dcb.info;
  const queues = classes.find((each) => each.trafficClass === trafficClass)?.[direction];
  if (!queues || queue < queues.base || queue >= queues.base + queues.count)
    refuse(`${direction} queue ${queue} is not in traffic class ${trafficClass}: see show port dcb_tc ${one.id}`);
  return PRIORITIES.reduce((bits, each) => bits | (Number(classOfPriority[each] === trafficClass) << each), 0);
}

const listOf = (mask: number): string => PRIORITIES.map((each) => (mask & (1 << each) ? ` ${each}` : "")).join("");

const DCB = ["port config", port, "dcb vt", onOff, byte("num_tcs"), "pfc", onOff] as const;

export const dcbCommands: Command[] = [
  command(DCB, "Divide a stopped port's queues among traffic classes, and forward by class", configure),
  command([...DCB, dcbOptions], "Set up DCB with each priority's class, or with the queues as they are", configure),
  command(
    [
      "set pfc_ctrl rx",
      onOff,
      "tx",
      onOff,
      word("high_water"),
      word("low_water"),
      half("pause_time"),
      byte("priority"),
      port,
    ],
    "Turn flow control of one priority on or off",
    (context, rx, tx, _high, _low, _time, priority, one) => {
      if (!one.dcb.supported) throw new BurstlineError("ENOTSUP", `${one.driverName} cannot set priority flow control`);
      if (priority >= PRIORITIES.length) refuse("Invalid priority, only 0-7 allowed");
      return setPfc(context, one, rx, tx, 1 << priority, "high_water, low_water, pause_time have");
    },
  ),
  command(
    [
      "set pfc_queue_ctrl",
      port,
      "rx",
      onOff,
      half("tx_qid"),
      byte("tx_tc"),
      "tx",
      onOff,
      half("rx_qid"),
      byte("rx_tc"),
      half("pause_time"),
    ],
    "Turn flow control on or off for all priorities of the queues' traffic classes",
    (context, one, rx, txQueue, txClass, tx, rxQueue, rxClass) => {
      if (!one.dcb.supported)
        throw new BurstlineError("ENOTSUP", `bad queue priority flow control parameter, rc = ${ENOTSUP}`);
      const bits = prioritiesOf(one, "tx", txQueue, txClass) | prioritiesOf(one, "rx", rxQueue, rxClass);
      return setPfc(context, one, rx, tx, bits, "pause_time has");
    },
  ),
  section("config")(
    ["set dcb fwd_tc", byte("tc_mask")],
    "Forward only these traffic classes",
    (context, classes) => {
      requireIdle(context);
      context.forwarding.selection.forwardByClass({ classes });
      return classes;
    },
    (classes) => `Enabled DCB forwarding TC list:${listOf(classes)}`,
  ),
  section("config")(
    ["set dcb fwd_tc_cores", byte("tc_cores")],
    "Divide each traffic class's queues among so many lcores",
    (context, lcores) => {
      requireIdle(context);
      context.forwarding.selection.forwardByClass({ lcores });
      return lcores;
    },
    (lcores) => `Set cores-per-TC: ${lcores}`,
  ),
  section("display")(
    ["show config dcbfwdtc"],
    "Show which traffic classes are forwarded",
    ({ forwarding }) => forwarding.selection.classForwarding ?? { classes: ALL, lcores: 1 },
    ({ classes, lcores }) =>
      lines(`DCB forwarding TC list:${listOf(classes)}`, `DCB forwarding cores per-TC: ${lcores}`),
  ),
  section("display")(
    ["show port dcb_tc", ports],
    "Show a port's traffic classes and their queues",
    (_, chosen) => chosen.map(({ id, dcb }) => ({ port: id, dcb: dcb.supported ? dcb.info : undefined })),
    (all) =>
      lines(
        all.map(({ port: id, dcb }) =>
          dcb ? formatDcbInfo(id, dcb) : `\n Failed to get dcb infos on port ${String(id).padEnd(2)}`,
        ),
      ),
  ),
];
