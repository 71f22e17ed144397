import { arena } from "@burstline/core";
import {
  FILTER_OP,
  GET_PARSER_DISP_INFO,
  RSS_CONTEXT_ALLOC,
  RSS_CONTEXT_FREE,
  RSS_CONTEXT_SET_FLAGS,
  RSS_CONTEXT_SET_KEY,
  RSS_CONTEXT_SET_TABLE,
  SET_TUNNEL_ENCAP_UDP_PORTS,
  TunnelPortEntry,
} from "@burstline/ef10-registers";
import { valueIn } from "../bits.ts";
import type { Device } from "../device.ts";
import { MAX_MARK } from "../firmware.ts";
import { Tunnel } from "../headers.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { DROP, NO_MARK, type Recipient } from "../steering/filters.ts";
import { FrameFields } from "../steering/frame-fields.ts";
import { plainMatches, tunnelMatches } from "../steering/matches.ts";
import { LAST_OLD_FLAGS, type RssContext } from "../steering/rss.ts";
import { type Command, command } from "./command.ts";

const MAX_RSS_QUEUES = 64;
const MAX_TUNNEL_PORTS = 16;
/** In the high half of each filter's handle, so that a driver which keeps only the low half is found out. */
const HANDLE_BASE = 0xf1n << 32n;

function actionOf({ firmware }: Device, request: Message): Pick<Recipient, "flag" | "mark"> {
  const { request: fields, values } = FILTER_OP;
  const action = request.has(fields.MATCH_ACTION) ? request.get(fields.MATCH_ACTION) : values.MATCH_ACTION_NONE;
  if (action === values.MATCH_ACTION_NONE) return { flag: false, mark: NO_MARK };
  demand(action <= values.MATCH_ACTION_MARK, "EINVAL", `there is no action ${action}`);
  const marks = action === values.MATCH_ACTION_MARK;
  demand(firmware.has(marks ? "FILTER_ACTION_MARK" : "FILTER_ACTION_FLAG"), "ENOTSUP", "this firmware marks no frames");
  const mark = marks ? request.get(fields.MATCH_MARK_VALUE) : NO_MARK;
  demand(mark <= MAX_MARK, "EINVAL", `a mark is at most ${MAX_MARK}`);
  return { flag: true, mark };
}

function recipientOf(device: Device, request: Message): Recipient {
  const { request: fields, values } = FILTER_OP;
  device.demandVadaptor(request.get(fields.PORT_ID));
  const { flag, mark } = actionOf(device, request);
  const destination = request.get(fields.RX_DEST);
  if (destination === values.RX_DEST_DROP) return { queue: DROP, rss: undefined, flag, mark };
  demand(destination === values.RX_DEST_HOST, "ENOTSUP", "the model sends frames only to the host");
  const mode = request.get(fields.RX_MODE);
  demand(mode <= values.RX_MODE_RSS, "ENOTSUP", `the model lacks receive mode ${mode}`);
  const queue = request.get(fields.RX_QUEUE);
  device.vis.demand(queue);
  const rss = mode === values.RX_MODE_RSS ? device.datapath.rss.demand(request.get(fields.RX_CONTEXT)) : undefined;
  return { queue, rss, flag, mark };
}

/** Returns the handle for the response. */
function changeFilters(device: Device, request: Message, operation: number): number {
  const { request: fields, values } = FILTER_OP;
  const { filters } = device.datapath;
  if (operation === values.OP_INSERT || operation === values.OP_SUBSCRIBE) {
    const match = request.get(fields.MATCH_FIELDS) | 0;
    return filters.add(
      match,
      FrameFields.ofFilter(request.buffer),
      operation === values.OP_INSERT,
      recipientOf(device, request),
    );
  }
  demand(operation <= values.OP_REPLACE, "EINVAL", `there is no operation ${operation}`);
  const handle = Number(request.address(fields.HANDLE) - HANDLE_BASE);
  if (operation === values.OP_REPLACE) return filters.replace(handle, recipientOf(device, request));
  filters.remove(handle, operation === values.OP_REMOVE);
  return handle;
}

function filterOperation(device: Device, request: Message): Message {
  const operation = request.get(FILTER_OP.request.OP);
  const handle = changeFilters(device, request, operation);
  const response = Message.of(FILTER_OP.sizes.OUT, FILTER_OP.response, { OP: operation });
  response.bytes(FILTER_OP.response.HANDLE).writeBigUInt64LE(HANDLE_BASE + BigInt(handle));
  return response;
}

function listMatches({ firmware }: Device, request: Message): Message {
  const { request: fields, response, values, sizes } = GET_PARSER_DISP_INFO;
  const operation = request.get(fields.OP);
  const tunnelled = operation === values.OP_GET_SUPPORTED_ENCAP_RX_MATCHES ? tunnelMatches(firmware) : [];
  const matches = operation === values.OP_GET_SUPPORTED_RX_MATCHES ? plainMatches(firmware) : tunnelled;
  demand(matches.length > 0, "EINVAL", `this firmware has no list ${operation}`);
  const list = Message.of(sizes.OUT + 4 * matches.length, response, {
    OP: operation,
    NUM_SUPPORTED_MATCHES: matches.length,
  });
  for (const [index, match] of matches.entries()) list.set(response.SUPPORTED_MATCHES, match, index);
  return list;
}

function allocateContext(device: Device, request: Message): Message {
  const { request: fields, response, values, sizes } = RSS_CONTEXT_ALLOC;
  device.demandVadaptor(request.get(fields.UPSTREAM_PORT_ID));
  const type = request.get(fields.TYPE);
  const queues = request.get(fields.NUM_QUEUES);
  const exclusive = type === values.TYPE_EXCLUSIVE;
  demand(exclusive || type === values.TYPE_SHARED, "EINVAL", `there is no type ${type} of RSS context`);
  demand(queues >= 1 && queues <= MAX_RSS_QUEUES, "EINVAL", `a context spans from 1 to ${MAX_RSS_QUEUES} queues`);
  demand(exclusive || (queues > 1 && (queues & (queues - 1)) === 0), "EINVAL", "a shared context spans a power of two");
  return Message.of(sizes.OUT, response, { RSS_CONTEXT_ID: device.datapath.rss.add(exclusive, queues) });
}

function freeContext({ datapath: { rss, filters } }: Device, request: Message): void {
  const id = request.get(RSS_CONTEXT_FREE.request.RSS_CONTEXT_ID);
  demand(!filters.uses(rss.demand(id)), "EBUSY", "a filter still uses the context");
  rss.remove(id);
}

/** Each command that changes one names it first. */
function contextToChange({ datapath }: Device, request: Message): RssContext {
  const context = datapath.rss.demand(request.get(RSS_CONTEXT_FREE.request.RSS_CONTEXT_ID));
  demand(context.exclusive, "EPERM", "a shared context cannot be changed");
  return context;
}

function setKey(device: Device, request: Message): void {
  arena.u8.set(request.bytes(RSS_CONTEXT_SET_KEY.request.TOEPLITZ_KEY), contextToChange(device, request).key);
}

function setTable(device: Device, request: Message): void {
  const { table, queues } = contextToChange(device, request);
  const entries = request.bytes(RSS_CONTEXT_SET_TABLE.request.INDIRECTION_TABLE);
  demand(Math.max(...entries) < queues, "EINVAL", `the context spans only ${queues} queues`);
  table.set(entries);
}

function setFlags(device: Device, request: Message): void {
  const flags = request.get(RSS_CONTEXT_SET_FLAGS.request.FLAGS);
  demand(
    flags <= LAST_OLD_FLAGS || device.firmware.has("ADDITIONAL_RSS_MODES"),
    "EINVAL",
    "this firmware has no RSS modes",
  );
  contextToChange(device, request).setFlags(flags);
}

/** A change takes a reset of all functions, which a driver that is leaving can spare them. */
function setTunnelPorts(device: Device, request: Message): Message {
  const { request: fields, response, sizes } = SET_TUNNEL_ENCAP_UDP_PORTS;
  const { fields: entryFields, values } = TunnelPortEntry;
  demand(device.firmware.has("VXLAN_NVGRE"), "ENOSYS", "this firmware knows no tunnels");
  const count = request.get(fields.NUM_ENTRIES);
  demand(count <= MAX_TUNNEL_PORTS, "EINVAL", `the card has room for ${MAX_TUNNEL_PORTS} ports`);
  const ports = Buffer.alloc(device.datapath.udpPorts.length);
  for (let index = 0; index < count; index++) {
    const entry = request.get(fields.ENTRIES, index);
    const port = valueIn(entry, entryFields.UDP_PORT);
    const protocol = valueIn(entry, entryFields.PROTOCOL);
    demand(protocol <= values.GENEVE, "EINVAL", `there is no tunnel protocol ${protocol}`);
    demand(ports[port] === Tunnel.NONE, "EINVAL", `port ${port} is there twice`);
    ports[port] = protocol === values.GENEVE ? Tunnel.GENEVE : Tunnel.VXLAN;
  }
  const resetting = !ports.equals(device.datapath.udpPorts) && request.get(fields.UNLOADING) === 0;
  device.datapath.udpPorts.set(ports);
  if (resetting) device.mcdi.afterReply = () => device.resetAllFunctions();
  return Message.of(sizes.OUT, response, { RESETTING: resetting });
}

export const STEERING_COMMANDS: readonly Command[] = [
  command(FILTER_OP, filterOperation),
  command(GET_PARSER_DISP_INFO, listMatches),
  command(RSS_CONTEXT_ALLOC, allocateContext),
  command(RSS_CONTEXT_FREE, freeContext),
  command(RSS_CONTEXT_SET_KEY, setKey),
  command(RSS_CONTEXT_SET_TABLE, setTable),
  command(RSS_CONTEXT_SET_FLAGS, setFlags),
  command(SET_TUNNEL_ENCAP_UDP_PORTS, setTunnelPorts),
];
