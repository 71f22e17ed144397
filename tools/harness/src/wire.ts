import { cFunction, describeLink } from "./network.ts";
import { waitFor } from "./program.ts";

const AF_PACKET = 17;
const SOCK_RAW_CLOEXEC = 3 | 0x8_0000;
const ETH_P_ALL = 0x0300;
const MSG_DONTWAIT = 0x40;
const TP_STATUS_VLAN_VALID = 0x10;
/** Level, name and value: SO_RCVBUFFORCE, PACKET_AUXDATA and PACKET_IGNORE_OUTGOING. */
const OPTIONS = [
  [1, 33, 1 << 26],
  [263, 8, 1],
  [263, 23, 1],
];

/** Sends and receives raw frames on an interface, by the plainest system calls. */
export class Wire {
  private readonly fd: number;
  private readonly buffer = Buffer.alloc(1 << 17);
  private readonly control = Buffer.alloc(64);
  private readonly calls = {
    send: cFunction("int send(int, const void *, size_t, int)"),
    receive: cFunction("int recvmsg(int, void *, int)"),
    // It returns its first argument, which is the plainest way to learn a buffer's address.
    addressOf: cFunction("uintptr_t memset(void *, int, size_t)"),
  };

  /** With no name, it hears every interface and cannot send. */
  constructor(name?: string) {
    this.fd = cFunction("int socket(int, int, int)")(AF_PACKET, SOCK_RAW_CLOEXEC, 0);
    const setOption = cFunction("int setsockopt(int, int, int, const void *, uint32_t)");
    for (const [level, option, value] of OPTIONS) setOption(this.fd, level, option, Int32Array.of(value), 4);
    const address = Int32Array.of(
      AF_PACKET | (ETH_P_ALL << 16),
      name ? (describeLink(name).ifindex as number) : 0,
      0,
      0,
      0,
    );
    if (cFunction("int bind(int, const void *, uint32_t)")(this.fd, address, 20) !== 0)
      throw new Error(`cannot bind to ${name}`);
  }

  /** False if the kernel refused any. */
  send(...frames: readonly Uint8Array[]): boolean {
    return frames.map((frame) => this.calls.send(this.fd, frame, frame.length, 0)).every((sent) => sent >= 0);
  }

  /** The frames that have arrived since the last call, with the tag that the kernel takes off put back. */
  take(): Buffer[] {
    const { buffer, control, calls } = this;
    const pointer = (view: ArrayBufferView): bigint => BigInt(calls.addressOf(view, 0, 0));
    const vector = new BigUint64Array(new SharedArrayBuffer(16));
    vector.set([pointer(buffer), BigInt(buffer.length)]);
    const frames: Buffer[] = [];
    for (;;) {
      const message = BigUint64Array.of(0n, 0n, pointer(vector), 1n, pointer(control), 64n, 0n);
      const length = calls.receive(this.fd, message, MSG_DONTWAIT);
      if (length < 0) return frames;
      const tagged = control.readUInt32LE(16) & TP_STATUS_VLAN_VALID;
      const tag = Buffer.from(tagged ? [control[35], control[34], control[33], control[32]] : []);
      frames.push(Buffer.concat([buffer.subarray(0, 12), tag, buffer.subarray(12, length)]));
    }
  }

  /** Waits until at least this many have arrived. */
  async collect(count: number): Promise<Buffer[]> {
    const frames: Buffer[] = [];
    await waitFor(`${count} frames`, () => frames.push(...this.take()) >= count, 5);
    return frames;
  }

  close(): void {
    cFunction("int close(int)")(this.fd);
  }
}
