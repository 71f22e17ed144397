// The common configuration structure: VIRTIO 1.2, 4.1.4.3. Each field must be accessed at its own width (4.1.3.1).
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { Deadline } from "@burstline/core/kit";
import { mmio } from "@burstline/pci";
import { DeviceStatus } from "../net/transport.ts";
import type { RingLayout } from "../ring/driver/ring-layout.ts";

const Field = {
  DEVICE_FEATURE_SELECT: 0,
  DEVICE_FEATURE: 4,
  DRIVER_FEATURE_SELECT: 8,
  DRIVER_FEATURE: 12,
  CONFIG_MSIX_VECTOR: 16,
  DEVICE_STATUS: 20,
  CONFIG_GENERATION: 21,
  QUEUE_SELECT: 22,
  QUEUE_SIZE: 24,
  QUEUE_MSIX_VECTOR: 26,
  QUEUE_ENABLE: 28,
  QUEUE_NOTIFY_OFF: 30,
  QUEUE_DESC: 32,
  QUEUE_DRIVER: 40,
  QUEUE_DEVICE: 48,
} as const;

const DEVICE_NEEDS_RESET = 64;
/** No status has every bit set, so this is the bus's answer for a device that is not there. */
const ALL_ONES = 0xff;
const RESET_MS = 5000;

export class CommonConfig {
  private readonly base: number;

  constructor(address: number) {
    this.base = address;
  }

  get status(): number {
    return mmio.read8(this.base + Field.DEVICE_STATUS);
  }

  set status(status: number) {
    mmio.write8(this.base + Field.DEVICE_STATUS, status);
  }

  get gone(): boolean {
    return this.status === ALL_ONES;
  }

  get needsReset(): boolean {
    return !this.gone && (this.status & DEVICE_NEEDS_RESET) !== 0;
  }

  /** It changes with the device's own configuration. */
  get generation(): number {
    return mmio.read8(this.base + Field.CONFIG_GENERATION);
  }

  get deviceFeatures(): bigint {
    const [low, high] = [0, 1].map((half) => {
      mmio.write(this.base + Field.DEVICE_FEATURE_SELECT, half);
      return BigInt(mmio.read(this.base + Field.DEVICE_FEATURE) >>> 0);
    });
    return low | (high << 32n);
  }

  setDriverFeatures(features: bigint): void {
    for (const half of [0, 1]) {
      mmio.write(this.base + Field.DRIVER_FEATURE_SELECT, half);
      mmio.write(this.base + Field.DRIVER_FEATURE, Number(BigInt.asIntN(32, features >> BigInt(32 * half))));
    }
  }

  /** Resolves when the device has let go of every queue, or has gone. */
  async reset(): Promise<void> {
    this.status = DeviceStatus.Reset;
    for (const deadline = new Deadline(RESET_MS); this.status !== DeviceStatus.Reset && !this.gone; await sleep(1))
      if (deadline.passed()) throw new BurstlineError("ETIMEDOUT", `the device did not reset within ${RESET_MS} ms`);
  }

  /** False if the device cannot spare the vector (4.1.5.1.2). */
  setConfigVector(vector: number): boolean {
    return this.setVector(Field.CONFIG_MSIX_VECTOR, vector);
  }

  setQueueVector(index: number, vector: number): boolean {
    this.select(index);
    return this.setVector(Field.QUEUE_MSIX_VECTOR, vector);
  }

  /** After a reset it is the most that the queue can have. It is 0 if there is no such queue. */
  queueSize(index: number): number {
    this.select(index);
    return mmio.read16(this.base + Field.QUEUE_SIZE);
  }

  notifyOffset(index: number): number {
    this.select(index);
    return mmio.read16(this.base + Field.QUEUE_NOTIFY_OFF);
  }

  /** 4.1.5.1.3. Only a reset takes the queue back. */
  enableQueue(index: number, { size, descriptors, driverArea, deviceArea, dmaOffset }: RingLayout): void {
    this.select(index);
    mmio.write16(this.base + Field.QUEUE_SIZE, size);
    this.writeAddress(Field.QUEUE_DESC, descriptors + dmaOffset);
    this.writeAddress(Field.QUEUE_DRIVER, driverArea + dmaOffset);
    this.writeAddress(Field.QUEUE_DEVICE, deviceArea + dmaOffset);
    mmio.write16(this.base + Field.QUEUE_ENABLE, 1);
  }

  private select(index: number): void {
    mmio.write16(this.base + Field.QUEUE_SELECT, index);
  }

  private setVector(field: number, vector: number): boolean {
    mmio.write16(this.base + field, vector);
    return mmio.read16(this.base + field) === vector;
  }

  private writeAddress(field: number, address: number): void {
    mmio.write(this.base + field, address | 0);
    mmio.write(this.base + field + 4, Math.floor(address / 2 ** 32));
  }
}
