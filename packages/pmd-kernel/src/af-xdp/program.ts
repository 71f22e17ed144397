// The XDP program that steers an interface's frames to its sockets.

import { BurstlineError } from "@burstline/config";
import { checkCall, Errno, type ErrnoHints, errno, type LinkState, sys } from "@burstline/linux/kit";
import { type BpfInstruction, bpf } from "./bpf.ts";
import { NEEDS_CAPABILITIES } from "./socket.ts";

const NAME = "burstline_xsk";
const BPF_MAP_TYPE_XSKMAP = 17;
const BPF_F_XDP_HAS_FRAGS = 1 << 5;
const BPF_PSEUDO_MAP_FD = 1;
const BPF_FUNC_REDIRECT_MAP = 51;
const XDP_PASS = 2;
/** In struct xdp_md. */
const RX_QUEUE_INDEX = 16;

enum Opcode {
  LoadWord = 0x61,
  /** It takes two instructions, of which the second holds the upper half. */
  LoadWide = 0x18,
  UpperHalf = 0x00,
  Move = 0xb7,
  Call = 0x85,
  Exit = 0x95,
}

/** XDP_FLAGS_DRV_MODE and XDP_FLAGS_SKB_MODE. */
const ATTACH_FLAGS = { native: 4, generic: 2 } as const;

export type AttachMode = keyof typeof ATTACH_FLAGS;

const HINTS: ErrnoHints = {
  EPERM: NEEDS_CAPABILITIES,
  ENOSYS: "this kernel has no CONFIG_BPF_SYSCALL",
  EINVAL: "it needs Linux 5.10 or later, with CONFIG_XDP_SOCKETS",
};

/** Sends each frame to the socket of its queue, or on to the host's stack if that queue has none. */
function redirectTo(map: number): BpfInstruction[] {
  return [
    { code: Opcode.LoadWord, destination: 2, source: 1, offset: RX_QUEUE_INDEX },
    { code: Opcode.LoadWide, destination: 1, source: BPF_PSEUDO_MAP_FD, immediate: map },
    { code: Opcode.UpperHalf },
    { code: Opcode.Move, destination: 3, immediate: XDP_PASS },
    { code: Opcode.Call, immediate: BPF_FUNC_REDIRECT_MAP },
    { code: Opcode.Exit },
  ];
}

function createMap(queues: number): number {
  return checkCall(bpf.createMap(NAME, BPF_MAP_TYPE_XSKMAP, queues), "make a map of XDP sockets", HINTS);
}

function load(map: number): number {
  const program = bpf.loadXdp(NAME, redirectTo(map), BPF_F_XDP_HAS_FRAGS);
  // Before Linux 5.18 a program cannot take frames in several pieces.
  return program >= 0 ? program : checkCall(bpf.loadXdp(NAME, redirectTo(map), 0), "load the XDP program", HINTS);
}

function attach(program: number, host: LinkState, wanted: AttachMode | undefined): [number, AttachMode] {
  const { index, name } = host;
  const mode = wanted ?? "native";
  const link = bpf.attachXdp(program, index, ATTACH_FLAGS[mode]);
  if (link < 0 && wanted === undefined && errno() !== Errno.EBUSY && errno() !== Errno.EEXIST) {
    return attach(program, host, "generic");
  }
  const taken = `it has an XDP program already. End the process that owns that, or run \`ip link set dev ${name} xdp off\``;
  const unable = "its driver has no native XDP, or none at this MTU. Leave mode=drv out";
  const native = mode === "native" ? { ENOTSUP: unable, ERANGE: unable, EINVAL: unable } : {};
  const hints = { ...HINTS, EBUSY: taken, EEXIST: taken, ...native };
  return [checkCall(link, `attach an XDP program to ${name} in ${mode} mode`, hints), mode];
}

/** Throws if a privilege or a part of the kernel is missing. */
export function requireBpf(): void {
  const map = createMap(1);
  try {
    sys.close(load(map));
  } finally {
    sys.close(map);
  }
}

/** By the index of the interface, which holds one program however many ports use its queues. */
const attached = new Map<number, XdpProgram>();

export class XdpProgram {
  readonly mode: AttachMode;
  private readonly index: number;
  private readonly map: number;
  private readonly link: number;
  private users = 0;

  private constructor(host: LinkState, wanted: AttachMode | undefined) {
    this.index = host.index;
    this.map = createMap(host.rxQueues);
    let program: number | undefined;
    try {
      program = load(this.map);
      [this.link, this.mode] = attach(program, host, wanted);
    } catch (error) {
      sys.close(this.map);
      throw error;
    } finally {
      if (program !== undefined) sys.close(program);
    }
  }

  /** With no mode, it is native if the interface's driver allows. Each call needs its `release`. */
  static acquire(host: LinkState, wanted: AttachMode | undefined): XdpProgram {
    const program = attached.get(host.index) ?? new XdpProgram(host, wanted);
    if (wanted !== undefined && wanted !== program.mode) {
      throw new BurstlineError("EBUSY", `mode: another port already uses ${host.name} in ${program.mode} mode`);
    }
    attached.set(host.index, program);
    program.users++;
    return program;
  }

  /** The kernel takes the socket out again when it closes. */
  steer(queue: number, socket: number): void {
    checkCall(bpf.updateMap(this.map, queue, socket), `steer queue ${queue} to its socket`, HINTS);
  }

  release(): void {
    if (--this.users > 0) return;
    attached.delete(this.index);
    sys.close(this.link);
    sys.close(this.map);
  }
}
