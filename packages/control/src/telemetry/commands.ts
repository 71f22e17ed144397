// Version 2 of DPDK's telemetry protocol: "/command,parameter" gets {"/command": answer}, and a failure gets null.
import { printable } from "@burstline/config/internal";
import { Mempool } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import { openPorts } from "../statistics/census.ts";
import type { Target } from "../target.ts";
import { infoOf, linkOf, statsOf } from "./ethdev.ts";

const MAX_ANSWER_BYTES = 16_384;
const MAX_COMMAND_LENGTH = 56;
const MBUF_HEADER = 128;
const HEADROOM = 128;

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

/** The arena stands for DPDK's memory zone. What has no counterpart here is 0. */
function poolInfo({ name, address, count, cacheSize, dataRoom, region }: Mempool): object {
  const size = MBUF_HEADER + HEADROOM + dataRoom;
  return {
    name,
    pool_id: address,
    flags: 0,
    socket_id: 0,
    size: count,
    cache_size: cacheSize,
    elt_size: size,
    header_size: 0,
    trailer_size: region.stride - size,
    private_data_size: 0,
    ops_index: 0,
    populated_size: count,
    mz_name: `MP_${name}`,
    mz_len: region.length,
    mz_hugepage_sz: 0,
    mz_socket_id: 0,
    mz_flags: 0,
  };
}

function commandsFor(target: Target, program: Program): Map<string, Command> {
  const { ealParams = [process.argv[1] ?? process.argv0], appParams = process.argv.slice(2) } = program;
  const ofPort = (what: string, answer: (port: Port) => unknown, anyBase = true): Command => ({
    help: `${what}. Parameter: a port's id`,
    answer(parameter = "") {
      const port = openPorts(target).find(({ id }) => id === leadingNumber(parameter, anyBase));
      return port && answer(port);
    },
  });
  const commands: Map<string, Command> = new Map(
    Object.entries<Command>({
      "/": { help: "Every command", answer: () => [...commands.keys()] },
      "/eal/app_params": { help: "The application's options", answer: () => appParams },
      "/eal/params": { help: "The program's name and its EAL options", answer: () => ealParams },
      "/ethdev/info": ofPort("A port's configuration and state", infoOf),
      "/ethdev/link_status": ofPort("A port's link", linkOf),
      "/ethdev/list": { help: "The ports' ids", answer: () => openPorts(target).map(({ id }) => id) },
      "/ethdev/stats": ofPort("A port's basic counters", statsOf, false),
      "/ethdev/xstats": ofPort("Every counter of a port", (port) => port.xstats()),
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
