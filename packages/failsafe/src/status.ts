import { EventEmitter } from "node:events";
import type { Port } from "@burstline/ethdev";
import type { Policy } from "./policy.ts";

export interface SubDeviceStatus {
  /** Its place in the order of preference, from 0. */
  readonly index: number;
  /** As it was given: `dev(...)`, `exec(...)` or `fd(...)`. */
  readonly definition: string;
  /** Of the device that is here, or was last. */
  readonly name: string | undefined;
  readonly port: number | undefined;
  /** "active" transmits. "standby" is present, and is received from. */
  readonly state: "absent" | "standby" | "active";
  readonly linkUp: boolean;
  readonly lastError: string | undefined;
}

export interface Failover {
  readonly time: Date;
  /** Indices of sub-devices. Undefined is none. */
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly reason: "removal" | "link down" | "failback";
}

export interface FailsafeStatus extends Policy {
  readonly subDevices: readonly SubDeviceStatus[];
  /** How often transmission has moved, and the last 16 times. */
  readonly failovers: number;
  readonly history: readonly Failover[];
}

interface FailsafeEvents {
  plugged: [subDevice: SubDeviceStatus];
  unplugged: [subDevice: SubDeviceStatus];
  /** A sub-device has a new `lastError`. */
  failed: [subDevice: SubDeviceStatus];
  /** Another name for `failed`. */
  trouble: [subDevice: SubDeviceStatus];
  failover: [failover: Failover];
}

/** What a program can see of a fail-safe port beyond the port contract. */
export class Failsafe extends EventEmitter<FailsafeEvents> {
  readonly status: () => FailsafeStatus;

  constructor(status: () => FailsafeStatus) {
    super();
    this.status = status;
  }
}

/** Undefined for any other kind of port. */
export function failsafeOf(port: Port): Failsafe | undefined {
  return port.extras instanceof Failsafe ? port.extras : undefined;
}
