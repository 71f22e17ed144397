// A device in another process, by QEMU's docs/interop/vhost-user.rst.
import { DeviceStatus, type QueueSignals, type SharedMemory } from "../net/transport.ts";
import type { RingLayout } from "../ring/driver/ring-layout.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import {
  memoryRegion,
  memoryTable,
  ProtocolFeature,
  Request,
  vringAddresses,
  vringState,
  word,
} from "../vhost-user/messages.ts";
import { type BackEnd, MAX_QUEUE_SIZE } from "./back-ends.ts";
import { Requests } from "./requests.ts";
import { Descriptors, shareFile } from "./sharing.ts";

/** Both positions of a packed ring begin at 0, with their wrap counters set. */
const PACKED_BASE = 0x8000_8000;

export class VhostUserBackEnd implements BackEnd {
  readonly ownFeatures: bigint;
  private readonly requests: Requests;
  private readonly descriptors = new Descriptors();
  private readonly rings: number[] = [];
  private offered: bigint | undefined;
  private pairs = 1;
  /**
   * Where the back end is told that the arena lies, which is not where it does. It moves with each table, because DPDK
   * takes a table with the same numbers for the same memory.
   */
  private userBase = 0n;

  constructor(fd: number, multiQueue: boolean, ended: (fault: string | undefined) => void) {
    this.ownFeatures = featureMask("PROTOCOL_FEATURES") | (multiQueue ? featureMask("MQ") : 0n);
    this.requests = new Requests(fd, ended);
  }

  async setStatus(status: number): Promise<void> {
    if (status === DeviceStatus.Reset) await this.stopRings();
    if ((status & DeviceStatus.DriverOk) === 0) return;
    this.enableRings(true);
    await this.catchUp();
  }

  async deviceFeatures(): Promise<bigint> {
    this.offered ??= await this.introduce();
    return this.offered;
  }

  setFeatures(features: bigint): void {
    this.requests.tell(Request.SET_FEATURES, word.encode({ value: features }));
  }

  maxPairs(features: bigint): number {
    return hasFeature(features, "MQ") ? this.pairs : 1;
  }

  maxQueueSize(): number {
    return MAX_QUEUE_SIZE;
  }

  share(length: number): SharedMemory {
    const file = shareFile(length);
    this.userBase += 1n << 32n;
    const region = memoryRegion.encode({
      guestAddress: BigInt(file.address),
      size: BigInt(file.length),
      userAddress: this.userAddress(file.address),
      fileOffset: 0n,
    });
    const table = Buffer.concat([memoryTable.encode({ regions: 1, padding: 0 }), region]);
    this.requests.tell(Request.SET_MEM_TABLE, table, [file.fd]);
    return file;
  }

  async setUpQueue(index: number, ring: RingLayout): Promise<QueueSignals> {
    const { requests } = this;
    const [call, kick] = [this.descriptors.newEvent(), this.descriptors.newEvent()];
    const [descriptors, available, used] = [ring.descriptors, ring.driverArea, ring.deviceArea].map((at) =>
      this.userAddress(at),
    );
    this.rings.push(index);
    requests.tell(Request.SET_VRING_CALL, word.encode({ value: BigInt(index) }), [call]);
    requests.tell(Request.SET_VRING_NUM, vringState.encode({ index, num: ring.size }));
    requests.tell(Request.SET_VRING_BASE, vringState.encode({ index, num: ring.packed ? PACKED_BASE : 0 }));
    requests.tell(
      Request.SET_VRING_ADDR,
      vringAddresses.encode({ index, flags: 0, descriptors, used, available, log: 0n }),
    );
    requests.tell(Request.SET_VRING_KICK, word.encode({ value: BigInt(index) }), [kick]);
    await this.catchUp();
    return { notifier: { eventfd: kick }, interrupt: call };
  }

  close(): void {
    this.requests.close();
  }

  private async introduce(): Promise<bigint> {
    const { requests } = this;
    requests.tell(Request.SET_OWNER);
    const { value: features } = await requests.ask(Request.GET_FEATURES, word);
    if (!hasFeature(features, "PROTOCOL_FEATURES")) return features;
    const protocol = (await requests.ask(Request.GET_PROTOCOL_FEATURES, word)).value & ProtocolFeature.MQ;
    requests.tell(Request.SET_PROTOCOL_FEATURES, word.encode({ value: protocol }));
    if (protocol !== 0n) this.pairs = Number((await requests.ask(Request.GET_QUEUE_NUM, word)).value);
    return features;
  }

  /** Without protocol features, a ring is enabled from the start. */
  private enableRings(enabled: boolean): void {
    if (!hasFeature(this.offered ?? 0n, "PROTOCOL_FEATURES")) return;
    for (const index of this.rings) {
      this.requests.tell(Request.SET_VRING_ENABLE, vringState.encode({ index, num: Number(enabled) }));
    }
  }

  private async stopRings(): Promise<void> {
    try {
      this.enableRings(false);
      for (const index of this.rings.splice(0)) {
        await this.requests.ask(Request.GET_VRING_BASE, vringState, vringState.encode({ index, num: 0 }));
      }
    } catch {
      // A back end that has gone has stopped too, and its going is reported by itself.
    } finally {
      this.descriptors.close();
    }
  }

  /** An answer shows that all before it was accepted, and keeps the socket from filling up. */
  private async catchUp(): Promise<void> {
    await this.requests.ask(Request.GET_FEATURES, word);
  }

  private userAddress(address: number): bigint {
    return this.userBase + BigInt(address);
  }
}
