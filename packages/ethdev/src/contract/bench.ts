import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Burst, Mempool, mbuf } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import { type Port, type PortConfig, TxStatus } from "@burstline/ethdev";

/** A freshly attached port, and whatever the test can do from the far end of its wire. */
export interface PortUnderTest {
  readonly port: Port;
  /** Puts frames on the wire to the port. */
  inject?(frames: readonly Uint8Array[]): void | Promise<void>;
  /** Waits for `count` frames that the port has sent. */
  collect?(count: number): Uint8Array[] | Promise<Uint8Array[]>;
  /** Takes the device away. */
  unplug?(): void | Promise<void>;
  /** The largest frame that the wire carries as it is set up. The default is 1,514 bytes. */
  readonly maxFrame?: number;
  /** Runs after the port is closed. */
  cleanUp?(): void | Promise<void>;
}

const PATIENCE_MS = 5000;
const EXPERIMENTAL_TYPE = [0x88, 0xb5];

let pools = 0;

/** Frames that differ in every way that a driver could get wrong: in length, in number, and in each byte. */
export function numberedFrames(
  sizes: readonly number[],
  destination: ArrayLike<number> = [2, 0, 0, 0, 0, 1],
): Uint8Array[] {
  return sizes.map((size, number) => {
    const frame = Uint8Array.from({ length: size }, (_, at) => at * 7 + number + (at >> 8));
    frame.set([...Array.from(destination), 2, 0, 0, 0, 0, 2, ...EXPERIMENTAL_TYPE, number >> 8, number]);
    return frame;
  });
}

export async function until(what: string, condition: () => boolean): Promise<void> {
  const deadline = new Deadline(PATIENCE_MS);
  while (!condition()) {
    assert.ok(!deadline.passed(), `timed out waiting for ${what}`);
    await sleep(1);
  }
}

/** What one check works with. */
export class Bench {
  readonly subject: PortUnderTest;
  readonly port: Port;
  readonly pool: Mempool = Mempool.create(`contract_${pools++}`, { count: 8192, ops: "bucket" });
  readonly burst: Burst = new Burst(32);

  constructor(subject: PortUnderTest) {
    this.subject = subject;
    this.port = subject.port;
  }

  async start(config: Partial<PortConfig> = {}): Promise<void> {
    await this.port.configure({ pool: this.pool, ...config });
    await this.port.set({ promiscuous: true });
    await this.port.start();
    await until("the link", () => this.port.link.up);
  }

  async receive(count: number): Promise<Uint8Array[]> {
    const { burst, port } = this;
    const rx = await port.openRx();
    const frames: Uint8Array[] = [];
    await until(`${count} frames`, () => {
      rx.receive(burst);
      for (let index = 0; index < burst.count; index++) {
        assert.ok(port.capabilities.opaque || mbuf.port(burst.at(index)) === port.id, "a packet names its port");
        frames.push(mbuf.toBytes(burst.at(index)));
      }
      burst.free();
      return frames.length >= count;
    });
    return frames;
  }

  async transmit(frames: readonly Uint8Array[]): Promise<void> {
    const { burst } = this;
    const tx = await this.port.openTx();
    const waiting = [...frames];
    await until("room to transmit", () => {
      for (const frame of waiting.splice(0, burst.room)) burst.push(this.pool.fromBytes(frame));
      const status = tx.transmit(burst);
      assert.equal(status, burst.count === 0 ? TxStatus.Sent : TxStatus.Full);
      return burst.count + waiting.length === 0;
    });
    tx.flush?.();
  }

  /** As plain arrays, since a Buffer is not equal to one with the same bytes. */
  async collect(count: number): Promise<Uint8Array[]> {
    const frames = (await this.subject.collect?.(count)) ?? [];
    return frames.map((frame) => new Uint8Array(frame));
  }

  /** Fails if the port has kept an mbuf. */
  async finish(): Promise<void> {
    this.burst.destroy();
    await this.port.close();
    await this.subject.cleanUp?.();
    this.pool.destroy();
  }
}
