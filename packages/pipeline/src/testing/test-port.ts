import { macFromBytes } from "@burstline/config";
import { type Burst, type Mempool, mbuf } from "@burstline/core";
import { type Port, type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";

/** As much of a port as a graph looks at. Its queues are in its recipes, ready made. */
export class TestPort {
  readonly id: number;
  /** The frames that it is to receive, the next one last. */
  readonly waiting: Uint8Array[] = [];
  private readonly mtu: number;
  private readonly pool: Mempool;

  constructor(id: number, mtu: number, pool: Mempool) {
    this.id = id;
    this.mtu = mtu;
    this.pool = pool;
  }

  asPort(sent?: (frame: Buffer) => void): Port {
    const rx: RxQueue = { receive: (burst) => this.receive(burst) };
    const tx: TxQueue = {
      transmit(burst) {
        for (let index = 0; index < burst.count; index++) sent?.(Buffer.from(mbuf.toBytes(burst.at(index))));
        burst.free();
        return TxStatus.Sent;
      },
    };
    return {
      id: this.id,
      settings: { macAddress: macFromBytes([2, 0, 0, 0, 0, this.id]), mtu: this.mtu },
      capabilities: { lossless: false },
      rxQueue: () => ({ args: rx }),
      txQueue: () => ({ args: tx }),
    } as unknown as Port;
  }

  private receive(burst: Burst): void {
    while (burst.room > 0 && this.waiting.length > 0) {
      const m = this.pool.fromBytes(this.waiting.pop() as Uint8Array);
      if (m === 0) throw new Error(`the stages hold all ${this.pool.count} mbufs, or have leaked them`);
      mbuf.setPort(m, this.id);
      burst.push(m);
    }
  }
}
