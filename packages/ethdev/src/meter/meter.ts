import { BurstlineError, type ErrorCode } from "@burstline/config";
import type { Color } from "@burstline/core";
import type { COLOR_NAMES, FlowAction } from "../flow/rule.ts";

/** In the order of the bits of DPDK's `stats_mask`. */
export const METER_COUNTERS = [
  ...(["greenPackets", "yellowPackets", "redPackets", "droppedPackets"] as const),
  ...(["greenBytes", "yellowBytes", "redBytes", "droppedBytes"] as const),
] as const;

/** With the size of each one's table, in the order of the bits of DPDK's `rte_mtr_color_in_protocol`. */
export const COLOR_PROTOCOLS = { outer_vlan: 16, inner_vlan: 16, outer_ip: 64, inner_ip: 64 } as const;

/** A header that can give a packet its input colour. "Inner" is the innermost one, which may be the only one. */
export type ColorProtocol = keyof typeof COLOR_PROTOCOLS;

/** What its policy has passed, by the colour that it left with, and what it has dropped. */
export type MeterStats = { readonly [Counter in (typeof METER_COUNTERS)[number]]?: number };

/** What becomes of each colour's packets. With no actions, they go on as their rule says. */
export type MeterPolicy = { readonly [Name in (typeof COLOR_NAMES)[number]]?: readonly FlowAction[] };

export interface InputColors {
  /** By DSCP, 64 colours; or 16, by the first four bits of a tag, which are its PCP and DEI. The default is all green. */
  readonly table?: readonly Color[] | undefined;
  /** Of the protocols that a packet has, that with the lowest number counts. The default is 0. */
  readonly priority?: number;
}

/** DPDK's `rte_mtr_params`. */
export interface MeterOptions {
  readonly profile: number;
  readonly policy: number;
  /** While it is false, a packet keeps its input colour. The policy and the counters go on. */
  readonly enabled?: boolean;
  /** More than one rule or policy may use it. */
  readonly shared?: boolean;
  /** The default is all of them. */
  readonly counters?: readonly (keyof MeterStats)[];
  /** After another meter of the same rule, the input colour is what that one gave. */
  readonly usePreviousColor?: boolean;
  /** The headers that the input colour comes from. With none, and green as the default, the meter is colour-blind. */
  readonly inputColors?: { readonly [Protocol in ColorProtocol]?: InputColors };
  /** For a packet that has none of those headers. */
  readonly defaultColor?: Color;
}

/** A meter that a port has, with its defaults filled in. */
export interface Meter extends Required<MeterOptions> {
  readonly id: number;
}

/** The limits of a port's meters. Each has all the algorithms, modes, counters and protocols. */
export interface MeterCapabilities {
  /** There can be as many profiles, and as many policies. */
  readonly maxMeters: number;
  readonly maxMetersPerRule: number;
  /** In bytes or packets, and for the rate in a second. */
  readonly maxRate: number;
  readonly maxBurst: number;
}

/** What is at fault, as in DPDK's `rte_mtr_error_type`. A colour stands for its actions in a policy. */
export type MeterFault =
  "port" | "profile-id" | "profile" | "meter-id" | "options" | "policy-id" | "policy" | (typeof COLOR_NAMES)[number];

/** A refused profile, policy or meter. */
export class MeterError extends BurstlineError {
  override readonly name = "MeterError";
  readonly fault: MeterFault;

  constructor(code: ErrorCode, fault: MeterFault, reason: string) {
    super(code, reason);
    this.fault = fault;
  }
}
