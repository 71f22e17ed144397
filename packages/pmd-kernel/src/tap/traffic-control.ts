// Filters that send an interface's incoming frames out of another. See tc-u32(8) and tc-mirred(8).
import { type MacAddress, macBytes } from "@burstline/config";
import type { LinkState } from "@burstline/linux/kit";
import { netlink } from "@burstline/linux/kit";

const { attribute, parseAttributes, textOf } = netlink;

enum Rtm {
  NewQdisc = 36,
  DeleteQdisc = 37,
  GetQdisc = 38,
  NewFilter = 44,
  DeleteFilter = 45,
  GetFilter = 46,
}

/** struct tcmsg. */
enum Message {
  Index = 4,
  Parent = 12,
  Info = 16,
  Size = 20,
}

const TCA_KIND = 1;
const TCA_OPTIONS = 2;
const TCA_U32_SEL = 5;
const TCA_U32_ACT = 7;
const TCA_U32_FLAGS = 11;
const TCA_CLS_FLAGS_SKIP_HW = 1;
const TC_U32_TERMINAL = 1;
const FIRST_ACTION = 1;
const TCA_ACT_KIND = 1;
const TCA_ACT_OPTIONS = 2;
const TCA_ACT_STATS = 4;
const TCA_ACT_COOKIE = 6;
const TCA_STATS_QUEUE = 3;
/** In struct gnet_stats_queue. Mirred counts there what it could not pass on. */
const OVERLIMITS = 16;
const TCA_MIRRED_PARMS = 2;
/** In struct tc_mirred. */
const MIRRED_TARGET = 24;
const TCA_EGRESS_REDIR = 1;
const TCA_EGRESS_MIRROR = 2;
const TC_ACT_UNSPEC = -1;
const TC_ACT_STOLEN = 4;

const CLSACT_HANDLE = 0xffff_0000;
/** The place of a clsact qdisc, and of the older ingress qdisc, which takes the same filters. */
const TC_H_CLSACT = 0xffff_fff1;
const HOOKS = { ingress: 0xffff_fff2, egress: 0xffff_fff3 } as const;
/** In network byte order. */
const ETH_P_ALL = 0x0300;

type Interface = Pick<LinkState, "index" | "name">;

export interface MirredRule {
  /** Without it, every frame matches. */
  readonly destination?: MacAddress;
  /** A mirrored frame also goes on to later filters, and to the host's stack. */
  readonly action: "redirect" | "mirror";
  /** The index of the interface that the frame leaves by. */
  readonly target: number;
  /** Up to 16 bytes, which the kernel keeps with the filter. */
  readonly cookie: Uint8Array;
}

/** A filter of any kind. Only one like those that `addFilter` makes has more than a priority. */
export interface TrafficFilter {
  readonly priority: number;
  /** Zero once that interface has gone. */
  readonly target?: number;
  readonly cookie?: Buffer;
  /** The frames that its target has refused. */
  readonly refused?: number;
}

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const message = ({ index }: Interface, parent: number, handle = 0, info = 0): Buffer =>
  words(0, index, handle, parent, info);
const inside = (value: Buffer | undefined): Map<number, Buffer> => parseAttributes(value ?? Buffer.alloc(0));

function hasQdisc(link: Interface): boolean {
  const attempt = `list the qdiscs of ${link.name}`;
  return netlink
    .request({ type: Rtm.GetQdisc, flags: netlink.Flag.DUMP, body: [message(link, 0)], attempt })
    .some(
      (reply) => reply.readInt32LE(Message.Index) === link.index && reply.readUInt32LE(Message.Parent) === TC_H_CLSACT,
    );
}

function addQdisc(link: Interface): void {
  netlink.request({
    type: Rtm.NewQdisc,
    flags: netlink.Flag.CREATE | netlink.Flag.EXCL,
    body: [message(link, TC_H_CLSACT, CLSACT_HANDLE), attribute(TCA_KIND, "clsact")],
    attempt: `add a clsact qdisc to ${link.name}`,
    hints: { ENOENT: "this kernel has no CONFIG_NET_SCH_INGRESS; try `modprobe sch_ingress`" },
  });
}

function removeQdisc(link: Interface): void {
  const attempt = `remove the clsact qdisc of ${link.name}`;
  netlink.request({ type: Rtm.DeleteQdisc, body: [message(link, TC_H_CLSACT)], attempt });
}

function parseFilter(reply: Buffer): TrafficFilter {
  const priority = reply.readUInt32LE(Message.Info) >>> 16;
  const attributes = inside(reply.subarray(Message.Size));
  if (textOf(attributes.get(TCA_KIND)) !== "u32") return { priority };
  const action = inside(inside(inside(attributes.get(TCA_OPTIONS)).get(TCA_U32_ACT)).get(FIRST_ACTION));
  if (textOf(action.get(TCA_ACT_KIND)) !== "mirred") return { priority };
  const target = inside(action.get(TCA_ACT_OPTIONS)).get(TCA_MIRRED_PARMS)?.readUInt32LE(MIRRED_TARGET);
  const refused = inside(action.get(TCA_ACT_STATS)).get(TCA_STATS_QUEUE)?.readUInt32LE(OVERLIMITS);
  return { priority, target, cookie: action.get(TCA_ACT_COOKIE), refused };
}

function filters(link: Interface, hook: keyof typeof HOOKS = "ingress"): TrafficFilter[] {
  const request = { type: Rtm.GetFilter, flags: netlink.Flag.DUMP, body: [message(link, HOOKS[hook])] };
  return netlink.request({ ...request, attempt: `list the filters of ${link.name}` }).map(parseFilter);
}

/** struct tc_u32_sel. Each key is a mask, a value and an offset, which counts from the end of the Ethernet header. */
function selector(destination: MacAddress | undefined): Buffer {
  const header = (keys: number): Buffer => words(TC_U32_TERMINAL | (keys << 16), 0, 0, 0);
  if (destination === undefined) return header(0);
  const [a, b, ...rest] = macBytes(destination);
  return Buffer.concat([
    header(2),
    Uint8Array.of(0, 0, 0xff, 0xff, 0, 0, a, b),
    words(-16, 0),
    Uint8Array.of(0xff, 0xff, 0xff, 0xff, ...rest),
    words(-12, 0),
  ]);
}

function addFilter(link: Interface, priority: number, { destination, action, target, cookie }: MirredRule): void {
  const [verdict, way] = action === "redirect" ? [TC_ACT_STOLEN, TCA_EGRESS_REDIR] : [TC_ACT_UNSPEC, TCA_EGRESS_MIRROR];
  const mirred = attribute(FIRST_ACTION, [
    attribute(TCA_ACT_KIND, "mirred"),
    attribute(TCA_ACT_OPTIONS, [attribute(TCA_MIRRED_PARMS, words(0, 0, verdict, 0, 0, way, target))]),
    attribute(TCA_ACT_COOKIE, cookie),
  ]);
  const options = [
    attribute(TCA_U32_SEL, selector(destination)),
    attribute(TCA_U32_FLAGS, TCA_CLS_FLAGS_SKIP_HW),
    attribute(TCA_U32_ACT, [mirred]),
  ];
  netlink.request({
    type: Rtm.NewFilter,
    flags: netlink.Flag.CREATE | netlink.Flag.EXCL,
    body: [
      message(link, HOOKS.ingress, 0, (priority << 16) | ETH_P_ALL),
      attribute(TCA_KIND, "u32"),
      attribute(TCA_OPTIONS, options),
    ],
    attempt: `add a filter to ${link.name}`,
    hints: {
      ENOENT: "this kernel lacks CONFIG_NET_CLS_U32 or CONFIG_NET_ACT_MIRRED; try `modprobe -a cls_u32 act_mirred`",
    },
  });
}

function removeFilters(link: Interface, priority: number): void {
  // To the kernel, zero would mean all of them.
  if (priority === 0) return;
  const body = [message(link, HOOKS.ingress, 0, priority << 16)];
  netlink.request({ type: Rtm.DeleteFilter, body, attempt: `remove a filter of ${link.name}` });
}

export const trafficControl = {
  /** True if the interface has a qdisc that takes filters for incoming frames. */
  hasQdisc,
  addQdisc,
  /** With all its filters. */
  removeQdisc,
  filters,
  /** For incoming frames. The filters of one priority are tried in the order in which they were added. */
  addFilter,
  /** All those for incoming frames that have this priority. */
  removeFilters,
} as const;
