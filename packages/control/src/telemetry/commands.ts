// Version 2 of DPDK's telemetry protocol: "/command,parameter" gets {"/command": answer}, and a failure gets null.

import { printable } from "@burstline/config/internal";
import { Mempool, Ring } from "@burstline/core";
import type { Direction, Port } from "@burstline/ethdev";
import { openPorts } from "../statistics/census.ts";
import type { Target } from "../target.ts";
import { flowControlOf, infoOf, linkOf, macsOf, queueOf, rssOf, statsOf, vlansOf, xstatsOf } from "./ethdev.ts";
import { lcoreIds, lcoreInfo, lcoreUsage } from "./lcores.ts";
import { poolInfo, ringInfo } from "./memory.ts";

const MAX_ANSWER_BYTES = 16_384;
const MAX_COMMAND_LENGTH = 56;

export interface Program {
  /** What the greeting and `/info` give. The default is "Burstline". */
  readonly version?: string;
  /** What `/eal/params` and `/eal/app_params` give. The defaults are the program's name, and its arguments. */
  readonly ealParams?: readonly string[];
  readonly appParams?: readonly string[];
}

interface Command {
  readonly help: string;
  answer(parameter: string | undefined): unknown;
}

export const greetingOf = ({ version = "Burstline" }: Program): object => ({
  version,
  pid: process.pid,
  max_output_len: MAX_ANSWER_BYTES,
});

/** As C reads it: whatever follows the number is ignored. DPDK takes no base but 10 for /ethdev/stats alone. */
function leadingNumber(text: string, anyBase: boolean): number {
  if (!/^\d/.test(text)) return Number.NaN;
  if (anyBase && /^0x[\da-f]/i.test(text)) return Number.parseInt(text, 16);
  return Number.parseInt(text, anyBase && text.startsWith("0") ? 8 : 10);
}

function commandsFor(target: Target, program: Program): Map<string, Command> {
  const { ealParams = [process.argv[1] ?? process.argv0], appParams = process.argv.slice(2) } = program;
  const ofPort = (what: string, answer: (port: Port, more: string[]) => unknown, anyBase = true): Command => ({
    help: `${what}. Its first parameter is a port's id`,
    answer(parameter = "") {
      const port = openPorts(target).find(({ id }) => id === leadingNumber(parameter, anyBase));
      return port && answer(port, parameter.split(",").slice(1));
    },
  });
  const ofQueue = (what: string, direction: Direction): Command =>
    ofPort(`${what}, by its id unless it is the only one`, (port, [id]) => {
      const isOnly = id === undefined && port.setup?.[direction].length === 1;
      return queueOf(port, direction, isOnly ? 0 : leadingNumber(id ?? "", true));
    });
  const commands: Map<string, Command> = new Map(
    Object.entries<Command>({
      "/": { help: "Every command", answer: () => [...commands.keys()] },
      "/eal/app_params": { help: "The application's options", answer: () => appParams },
      "/eal/lcore/info": {
        help: "An lcore's CPUs and cycles. Parameter: its id",
        answer: (id = "") => lcoreInfo(target, id),
      },
      "/eal/lcore/list": { help: "The lcores' ids", answer: () => lcoreIds(target) },
      "/eal/lcore/usage": { help: "The lcores' cycles, while they are recorded", answer: () => lcoreUsage(target) },
      "/eal/params": { help: "The program's name and its EAL options", answer: () => ealParams },
      "/ethdev/flow_ctrl": ofPort("A port's flow control", flowControlOf),
      "/ethdev/info": ofPort("A port's configuration and state", infoOf),
      "/ethdev/link_status": ofPort("A port's link", linkOf),
      "/ethdev/list": { help: "The ports' ids", answer: () => openPorts(target).map(({ id }) => id) },
      "/ethdev/macs": ofPort("A port's unicast addresses", macsOf),
      "/ethdev/rss_info": ofPort("What a port hashes, and its key", rssOf),
      "/ethdev/rx_queue": ofQueue("A receive queue", "rx"),
      "/ethdev/stats": ofPort("A port's basic counters", statsOf, false),
      "/ethdev/tx_queue": ofQueue("A transmit queue", "tx"),
      "/ethdev/vlan": ofPort("A port's VLAN offloads and filter", vlansOf),
      "/ethdev/xstats": ofPort("Every counter of a port, or with hide_zero=true those that have counted", xstatsOf),
      "/help": {
        help: "What a command gives. Parameter: the command",
        answer: (name) =>
          name === undefined
            ? commands.get("/help")?.help
            : commands.has(name)
              ? { [name]: commands.get(name)?.help }
              : null,
      },
      "/info": { help: "The version, the process's id, and the longest answer", answer: () => greetingOf(program) },
      "/mempool/info": {
        help: "A mempool's sizes. Parameter: its name",
        answer(name) {
          const pool = Mempool.list().find((one) => one.name === name);
          return name && (pool ? poolInfo(pool) : {});
        },
      },
      "/mempool/list": { help: "The mempools' names", answer: () => Mempool.list().map(({ name }) => name) },
      "/ring/info": {
        help: "A ring's size and use. Parameter: its name",
        answer(name) {
          const ring = Ring.list().find((one) => one.name === name);
          return name && (ring ? ringInfo(ring) : {});
        },
      },
      "/ring/list": { help: "The rings' names", answer: () => Ring.list().map(({ name }) => name) },
    }),
  );
  return commands;
}

const jsonOf = (value: unknown): Buffer => Buffer.from(printable(JSON.stringify(value)));

/** A client reads no more than the greeting has promised, so a long answer loses its last entries, as in DPDK. */
function encode(name: string, answer: unknown): Buffer {
  const wrap = (value: unknown): Buffer => jsonOf({ [name]: value });
  const whole = wrap(answer);
  if (whole.length <= MAX_ANSWER_BYTES) return whole;
  const isList = Array.isArray(answer);
  let room = MAX_ANSWER_BYTES - wrap({}).length;
  const kept = Object.entries(answer as object).filter(([key, value]) => {
    room -= jsonOf(isList ? [value] : { [key]: value }).length - 1;
    return room >= 0;
  });
  return wrap(isList ? kept.map(([, value]) => value) : Object.fromEntries(kept));
}

export function answererFor(target: Target, program: Program): (request: string) => Buffer {
  const commands = commandsFor(target, program);
  return (request) => {
    // A client in C may send the zero that ends its string.
    const [, name, parameter] = /^,*([^,\0]*),?([^\0]*)/.exec(request) ?? [];
    const answer = commands.get(name)?.answer(parameter || undefined);
    return encode(name.slice(0, MAX_COMMAND_LENGTH) || "(null)", answer ?? null);
  };
}
