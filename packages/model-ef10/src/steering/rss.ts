import { arena, IpProtocol, toeplitzHash } from "@burstline/core";
import { RSS_CONTEXT_SET_FLAGS, RSS_CONTEXT_SET_KEY, RSS_CONTEXT_SET_TABLE } from "@burstline/ef10-registers";
import type { Adapter } from "../adapter.ts";
import { bitOf, valueIn } from "../bits.ts";
import type { Layer } from "../headers.ts";
import { demand } from "../mcdi/refusal.ts";

const { u8, view } = arena;
const { request: flags } = RSS_CONTEXT_SET_FLAGS;

const KEY_LENGTH = RSS_CONTEXT_SET_KEY.request.TOEPLITZ_KEY[1] / 8;
const TABLE_LENGTH = RSS_CONTEXT_SET_TABLE.request.INDIRECTION_TABLE[1] / 8;
const KEY_SPACE = 64;
const LONGEST_INPUT = 36;
/** The firmware has 64 contexts, and keeps six for sharing. */
const MAX_EXCLUSIVE = 58;
const MAX_SHARED = 6;

/** The bits of an RSS_MODE. */
const Mode = { SOURCE: 1, DESTINATION: 2, SOURCE_PORT: 4, DESTINATION_PORT: 8, ADDRESSES: 3, ALL: 15 } as const;
const Kind = { TCP: 0, UDP: 1, OTHER: 2, IPV6: 3 } as const;
/** In the order of `Kind`. */
const MODE_FIELDS = [
  flags.TCP_IPV4_RSS_MODE,
  flags.UDP_IPV4_RSS_MODE,
  flags.OTHER_IPV4_RSS_MODE,
  flags.TCP_IPV6_RSS_MODE,
  flags.UDP_IPV6_RSS_MODE,
  flags.OTHER_IPV6_RSS_MODE,
];
const ALL_ENABLED = 0xf;
export const LAST_OLD_FLAGS = 0xff;

/** The modes that one IP version's two old flags stand for. */
function oldModes(ip: number, tcp: number): number[] {
  const other = ip ? Mode.ADDRESSES : 0;
  return [tcp ? Mode.ALL : other, other, other];
}

export class RssContext {
  readonly exclusive: boolean;
  readonly queues: number;
  readonly table: Uint8Array;
  /** Where the key lies in the arena. */
  readonly key = arena.allocate(KEY_SPACE + LONGEST_INPUT, { purpose: "a modelled card's RSS context" });
  private readonly modes = new Uint8Array(MODE_FIELDS.length);
  private readonly allowed: number;
  /** The packed-stream firmware before X2 hashes one word: the last of each address, combined by XOR. */
  private readonly folds: boolean;

  constructor({ firmware, board }: Adapter, exclusive: boolean, queues: number) {
    const limited = firmware.has("RX_RSS_LIMITED");
    this.exclusive = exclusive;
    this.queues = queues;
    this.allowed = limited ? Mode.ADDRESSES : Mode.ALL;
    this.folds = limited && board.family !== "medford2";
    // An exclusive context spreads nothing until its driver has set it up.
    this.table = Uint8Array.from({ length: TABLE_LENGTH }, (_, index) => (exclusive ? 0 : index % queues));
    for (let at = 0; at < KEY_LENGTH; at++) u8[this.key + at] = exclusive ? 0 : 0x6d + 0x9b * at * at;
    this.setFlags(ALL_ENABLED);
  }

  setFlags(word: number): void {
    const modes =
      word >>> 0 > LAST_OLD_FLAGS
        ? MODE_FIELDS.map((field) => valueIn(word, field))
        : [
            ...oldModes(word & bitOf(flags.TOEPLITZ_IPV4_EN), word & bitOf(flags.TOEPLITZ_TCPV4_EN)),
            ...oldModes(word & bitOf(flags.TOEPLITZ_IPV6_EN), word & bitOf(flags.TOEPLITZ_TCPV6_EN)),
          ];
    this.modes.set(modes.map((mode) => mode & this.allowed));
  }

  /** Which of its fields count. Zero if it is not to be hashed. */
  modeFor({ ip, hasPorts, protocol, isIpv4 }: Layer): number {
    if (ip === 0) return 0;
    const version = isIpv4 ? 0 : Kind.IPV6;
    if (!hasPorts) return this.modes[version + Kind.OTHER] & Mode.ADDRESSES;
    return this.modes[version + (protocol === IpProtocol.TCP ? Kind.TCP : Kind.UDP)];
  }

  hash({ ip, payload, isIpv4 }: Layer, mode: number): number {
    const input = this.key + KEY_SPACE;
    const size = isIpv4 ? 4 : 16;
    const source = ip + (isIpv4 ? 12 : 8);
    let end = input;
    if (this.folds) {
      view.setInt32(input, view.getInt32(source + size - 4) ^ view.getInt32(source + 2 * size - 4));
      return toeplitzHash(this.key, input, 4);
    }
    if (mode & Mode.SOURCE) end = append(end, source, size);
    if (mode & Mode.DESTINATION) end = append(end, source + size, size);
    if (mode & Mode.SOURCE_PORT) end = append(end, payload, 2);
    if (mode & Mode.DESTINATION_PORT) end = append(end, payload + 2, 2);
    return toeplitzHash(this.key, input, end - input);
  }

  offsetFor(hash: number): number {
    return this.table[hash & (TABLE_LENGTH - 1)];
  }
}

function append(to: number, from: number, length: number): number {
  for (let at = 0; at < length; at += 2) view.setUint16(to + at, view.getUint16(from + at, true), true);
  return to + length;
}

export class RssContexts {
  private readonly device: Adapter;
  private readonly contexts = new Map<number, RssContext>();
  private lastId = 0;

  constructor(device: Adapter) {
    this.device = device;
  }

  /** Returns its id. */
  add(exclusive: boolean, queues: number): number {
    const mostExclusive = this.device.firmware.has("RX_RSS_LIMITED") ? 1 : MAX_EXCLUSIVE;
    const most = exclusive ? mostExclusive : MAX_SHARED;
    const taken = [...this.contexts.values()].filter((context) => context.exclusive === exclusive).length;
    demand(taken < most, "ENOSPC", `this firmware has only ${most} such RSS contexts`);
    this.contexts.set(++this.lastId, new RssContext(this.device, exclusive, queues));
    return this.lastId;
  }

  demand(id: number): RssContext {
    const context = this.contexts.get(id);
    demand(context, "ENOENT", `there is no RSS context ${id}`);
    return context;
  }

  remove(id: number): void {
    arena.free(this.demand(id).key);
    this.contexts.delete(id);
  }

  clear(): void {
    for (const id of this.contexts.keys()) this.remove(id);
  }
}
