// Commands to a network device: VIRTIO 1.2, 5.1.6.5.
import { setTimeout as sleep, setImmediate as yieldNow } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import { Fault } from "../ring/driver/driver-ring.ts";
import { notify } from "../ring/driver/notifier.ts";
import { buffersFor, OutRing } from "../ring/driver/out-ring.ts";
import type { Notifier, RingLayout } from "../ring/driver/ring-layout.ts";
import { RingBuffer } from "../ring/driver/state.ts";

const { u8 } = arena;

/** A class and a command, without the prefix VIRTIO_NET_CTRL_. */
const COMMANDS = {
  RX_PROMISC: [0, 0],
  RX_ALLMULTI: [0, 1],
  MAC_TABLE_SET: [1, 0],
  MAC_ADDR_SET: [1, 1],
  VLAN_ADD: [2, 0],
  VLAN_DEL: [2, 1],
  MQ_VQ_PAIRS_SET: [4, 0],
  MQ_RSS_CONFIG: [4, 1],
} as const;

const Ack = { OK: 0, ERR: 1 } as const;
const PATIENCE_MS = 5000;
/** Most answers come within this, which is shorter than any timer. */
const EAGER_MS = 0.5;

export type Command = keyof typeof COMMANDS;

export const le16 = (value: number): number[] => [value & 0xff, (value >> 8) & 0xff];
export const le32 = (value: number): number[] => [...le16(value), ...le16(value >> 16)];

/** One command at a time, for one life of the device. */
export class Commands {
  private readonly ring: OutRing;
  private readonly notifier: Notifier;
  /** Why no command can be sent any more. */
  private failure: BurstlineError | undefined;

  constructor(ring: RingLayout, notifier: Notifier) {
    this.ring = new OutRing(ring);
    this.notifier = notifier;
  }

  /** It throws ENOTSUP if the device says no, and otherwise only if the device cannot be relied on. */
  async send(command: Command, data: readonly number[]): Promise<void> {
    const { ring } = this;
    const name = `VIRTIO_NET_CTRL_${command}`;
    const bytes = [...COMMANDS[command], ...data];
    const pieces = buffersFor(bytes.length);
    if (this.failure) throw this.failure;
    if (pieces >= ring.room)
      throw new BurstlineError("EINVAL", `${name} of ${bytes.length} bytes does not fit in the control queue`);
    for (let nth = 0; nth < pieces; nth++)
      u8.set(bytes.slice(nth * RingBuffer.Room, (nth + 1) * RingBuffer.Room), ring.nextBuffer(nth));
    const ack = ring.nextBuffer(pieces);
    u8[ack] = Ack.ERR;
    ring.send(bytes.length, 0, 1);
    notify(this.notifier);
    await this.answerTo(name);
    if (u8[ack] !== Ack.OK) throw new BurstlineError("ENOTSUP", `the device refused ${name}`);
  }

  /** The device has gone, or the ring is about to. A command that is waiting ends too. */
  close(): void {
    this.failure ??= new BurstlineError("ENODEV", "the device has gone");
  }

  private async answerTo(name: string): Promise<void> {
    const { ring } = this;
    const [began, deadline] = [performance.now(), new Deadline(PATIENCE_MS)];
    while (!this.failure) {
      const isLastLook = deadline.passed();
      if (ring.reclaim() !== Fault.None) this.fail("EIO", `broke the control queue's rules in answer to ${name}`);
      else if (ring.room === ring.size) return;
      else if (isLastLook) this.fail("ETIMEDOUT", `did not answer ${name} within ${PATIENCE_MS} ms`);
      else await (performance.now() - began < EAGER_MS ? yieldNow() : sleep(1));
    }
    throw this.failure;
  }

  private fail(code: "EIO" | "ETIMEDOUT", what: string): void {
    this.failure = new BurstlineError(code, `the device ${what}. Stop the port and start it again, which resets it`);
  }
}
