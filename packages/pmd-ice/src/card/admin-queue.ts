import { BurstlineError } from "@burstline/config";
import { Opcode, Register, ReturnCode } from "@burstline/ice-registers";
import type { BitField } from "@burstline/pci/kit";
import { ControlQueue, Descriptor, describe, type Message } from "./control-queue.ts";
import { type Hardware, log } from "./hardware.ts";

export { MAX_BUFFER } from "./control-queue.ts";

export type Command = keyof typeof Opcode;
type Result = keyof typeof ReturnCode;

/** The ICE_DBG_ bit of each kind of command. The first match decides, and the rest are ICE_DBG_INIT. */
const DEBUG_BITS: readonly (readonly [RegExp, number])[] = [
  [/LINK|_AN|EVENT_MASK/, 1 << 4],
  [/PHY/, 1 << 5],
  [/TXQS/, 1 << 6],
  [/NVM/, 1 << 7],
  [/RSS/, 1 << 9],
  [/SW_|VSI|VLAN/, 1 << 13],
  [/SCHED|TOPO|_RL_/, 1 << 14],
  [/PKG/, 1 << 16],
  [/_RES$/, 1 << 17],
];
const DEBUG_INIT = 1 << 1;
const DEBUG_ALL_COMMANDS = 0xf << 24;

export interface Request {
  /** Fields of the descriptor's 16 bytes of parameters. */
  readonly parameters?: readonly BitField[];
  /** A buffer for the firmware to read, or the size of one for it to fill. */
  readonly data?: Uint8Array | number;
  /** Refusals that the caller deals with. */
  readonly tolerate?: readonly Result[] | "any";
}

export interface Reply {
  readonly result: string;
  readonly parameters: Buffer;
  readonly data: Buffer;
  /** How much of `data` the firmware says that it has filled. */
  readonly length: number;
}

export interface FirmwareEvent extends Omit<Reply, "result" | "length"> {
  readonly opcode: number;
}

export function encodeCommand(command: Command, { parameters = [], data = 0 }: Request): Message {
  const fields = parameters.map(([first, width, value]): BitField => [8 * Descriptor.Parameters + first, width, value]);
  return describe(Opcode[command], data, fields);
}

export function replyOf({ descriptor, data }: Message): Reply {
  const code = descriptor[Descriptor.Result];
  const result = Object.entries(ReturnCode).find(([, value]) => value === code)?.[0] ?? `error ${code}`;
  const length = descriptor.readUInt16LE(Descriptor.Length);
  return { result, parameters: descriptor.subarray(Descriptor.Parameters), data, length };
}

/** Throws for a refusal that the request does not tolerate. */
export function accept(command: Command, { tolerate = [] }: Request, reply: Reply): Reply {
  const { result } = reply;
  if (result === "OK" || tolerate === "any" || tolerate.includes(result as Result)) return reply;
  throw new BurstlineError(result === "ENOSPC" ? "ENOSPC" : "EIO", `the firmware refused ${command} with ${result}`);
}

/** The PF's way to the firmware. Its user sends one command at a time. */
export class AdminQueue extends ControlQueue<Hardware> {
  /** The firmware's API: major, minor and patch. It is known once the first command has been sent. */
  api: readonly number[] = [];
  private readonly debugMask: number;

  constructor(hardware: Hardware, debugMask: number) {
    super(hardware, (name) => Register[`PF_FW_${name}`]);
    this.debugMask = debugMask;
  }

  async send(command: Command, request: Request = {}): Promise<Reply> {
    const reply = replyOf(await this.execute(command, encodeCommand(command, request)));
    this.trace(command, reply);
    return accept(command, request, reply);
  }

  /** See `ice_is_fw_api_min_ver`. */
  hasApi(least: readonly number[]): boolean {
    const place = least.findIndex((number, at) => number !== this.api[at]);
    return place < 0 || this.api[place] > least[place];
  }

  /** Those that have come since the last call. */
  takeEvents(): FirmwareEvent[] {
    return this.takeMessages().map(({ descriptor, data }) => ({
      opcode: descriptor.readUInt16LE(Descriptor.Opcode),
      parameters: descriptor.subarray(Descriptor.Parameters),
      data,
    }));
  }

  private trace(command: Command, { result, parameters, data }: Reply): void {
    const bit = DEBUG_BITS.find(([pattern]) => pattern.test(command))?.[1] ?? DEBUG_INIT;
    if (!(this.debugMask & (bit | DEBUG_ALL_COMMANDS))) return;
    log.debug(
      `${this.hardware.pci.address}: ${command}: ${result} ${parameters.toString("hex")} ${data.toString("hex", 0, 64)}`,
    );
  }
}
